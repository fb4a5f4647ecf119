"""The lowest states of the equations at one resolution, counted so that none is missed."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from threebody.common.arrays import Array
from threebody.model.register import FADDEEV
from threebody.numerics.split_operator import Eigenpair, Subspace

from .equations import Equations
from .planes import Values

# Components can cancel, and so solve the equations with no wave function at all. Below this
# |Ψ| / |ψ| a solution is taken for such a one; and below the second, if what is left of it feels
# nothing but repulsion.
_CANCELLED, _NEARLY_CANCELLED = 0.02, 0.25
_MAX_SPURIOUS = 12  # each costs as much as a state
_WINDOW = 0.1  # states up to this share of the depth above the last one asked for are followed too
_MAX_FOLLOWED = 6  # of those; a dense series has no end
_OF_DEPTH = 1e-3  # the largest error of a level over its depth, so that it is surely bound
_SHALLOWER = 0.1  # a guess for the next state's depth, over the last; a poor one costs iterations
_MOVED = 10  # goals of the iteration: a level that moves by more is another one


class Level(NamedTuple):
    energy: float
    error: float  # of the iteration
    values: Values  # with the squares of all components adding up to about one
    terms: dict[str, float]  # as `Equations.inside_forces`
    spurious: bool


class Spectrum:
    """`goal` gives the error that the iteration may leave in an energy."""

    def __init__(self, equations: Equations, goal: Callable[[float], float], limit: int) -> None:
        self.equations, self._goal, self._limit = equations, goal, limit
        pairs = [x.energies[0] for own in equations.pairs.values() for x, _ in own.modes]
        self.top = min(0.0, *pairs)  # the threshold on these grids
        self._subspace = Subspace(equations.diagonal, equations, self.top)
        self._random = np.random.default_rng(len(equations.diagonal))
        self.every: list[Level] = []  # with the spurious ones
        self.strength = 0.0  # of the forces, over what the first unbound state needs to bind

    @property
    def levels(self) -> list[Level]:
        return sorted((level for level in self.every if not level.spurious), key=lambda x: x.energy)

    def _level(self, found: Eigenpair) -> Level:
        terms, share = self.equations.inside_forces(found.vector)
        in_a_core = share < _NEARLY_CANCELLED and sum(terms.values()) > 0
        spurious = (share < _CANCELLED or in_a_core) and found.value < self.top
        return Level(found.value, found.error, self.equations.values(found.vector), terms, spurious)

    def _next(self, depth: float) -> None:
        def goal(value: float) -> float:
            return min(self._goal(value), _OF_DEPTH * (self.top - value))

        self.every.append(self._level(self._subspace.next_eigenpair(depth, goal, self._limit)))
        if len(self.every) - len(self.levels) > _MAX_SPURIOUS:
            raise FADDEEV.refusal(
                "forces on all three particles that bind so many states by themselves"
            )

    def _from_noise(self, depth: float) -> None:
        diagonal = self.equations.diagonal
        self._subspace.add(self.equations.noise(self._random) / (diagonal - self.top + depth))
        self._next(depth)

    def follow(self, vectors: Sequence[Array], depths: Sequence[float]) -> None:
        """Converge states that are known roughly."""
        for vector in vectors:
            self._subspace.add(vector)
        for depth in depths:
            self._next(depth)

    def extend(self, count: int, depth: float) -> None:
        """To so many states. `depth` is a guess for the first."""
        while len(self.levels) < count:
            bound = [self.top - level.energy for level in self.every if level.energy < self.top]
            if len(bound) < len(self.every):
                depth = float(self.equations.diagonal.min() - self.top)
            self._from_noise(
                _SHALLOWER * min(bound) if len(bound) == len(self.every) > 0 else depth
            )

    def complete(self, count: int) -> bool:
        """Count the states up to a little above number `count`, and add any that are missing.

        The value says whether none was.
        """
        before = [level.energy for level in self.every]
        for _ in range(count + _MAX_FOLLOWED):
            depths = [self.top - level.energy for level in self.every]
            depth = max((1 - _WINDOW) * (self.top - self.levels[count - 1].energy), 0)
            known = sum(other > depth for other in depths)
            seed = self.equations.noise(self._random)
            self.strength = self._subspace.strength(known, self.top - depth, seed)
            if self.strength < 1 or len(self.levels) >= count + _MAX_FOLLOWED:
                break
            # The newcomer may lie anywhere, so all are taken again in their order.
            self.every = []
            self._subspace.forget()
            for guess in [
                *(d for d in depths if d > depth),
                depth or _SHALLOWER * min(map(abs, depths)),
            ]:
                self._next(guess)
            self.extend(count, depth)
            if sum(self.top - level.energy > depth for level in self.every) <= known:
                break
        now = [level.energy for level in self.every]
        return len(now) == len(before) and all(
            abs(a - b) <= _MOVED * self._goal(a) or min(a, b) >= self.top
            for a, b in zip(now, before, strict=True)
        )
