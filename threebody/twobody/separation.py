"""What is left of the pair forces when one particle, or all three, are far away."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

import numpy as np

from threebody.common.arrays import Array
from threebody.model.kinematics import other_orders
from threebody.model.system import Space
from threebody.model.waves import Wave
from threebody.symmetry.spin_isospin import Order, internal_states, recoupling

from .problems import PairProblem


class DistantPairs:
    """The energy of pairs whose forces tend to constants.

    Constants that depend on spin or isospin are operators, and the pairs cannot all be in their
    lowest channel at once. Each energy comes with whether it is exact, or only a lower bound.
    """

    def __init__(self, space: Space, problems: Mapping[Order, list[PairProblem]]) -> None:
        self._space, self._system = space, space.system
        self._lowest = {order: min(p.limit for p in found) for order, found in problems.items()}
        self._constants: dict[Order, dict[tuple[float, float], float]] = {}
        self._uniform, self._by_spin = True, True
        for order, found in problems.items():
            limits = [
                (self._spins(wave), limit)
                for problem in found
                for wave, limit in zip(problem.waves, problem.limits, strict=True)
            ]
            # Of several waves with the same spins, the lowest stays.
            lowest = self._constants[order] = dict(sorted(limits, reverse=True))
            for spins, limit in limits:
                self._uniform &= math.isclose(limit, self._lowest[order], rel_tol=1e-12)
                self._by_spin &= math.isfinite(limit) and math.isclose(limit, lowest[spins])
            self._by_spin &= all(math.isclose(p.limit, min(p.limits)) for p in found)

    def _spins(self, wave: Wave) -> tuple[float, float]:
        """s, and t if it is a degree of freedom."""
        return wave.s, wave.t * (self._system.isospin is not None)

    def least(self, order: Order) -> float:
        """A lower bound for the two pairs other than this one."""
        return sum(self._lowest[self._system.representative(o)] for o in other_orders(order))

    def _others(
        self, order: Order, S: float, T: float | None
    ) -> tuple[list[tuple[float, float]], Array]:
        """The channels (s, t) of a pair, and the constants of the other two pairs among them."""
        system, parts = self._system, []
        own = recoupling(system.spins(), S, T, order)
        for other in other_orders(order):
            constants = self._constants[system.representative(other)]
            values = [constants[state] for state in internal_states(system.spins(other), S, T)]
            overlap = own @ recoupling(system.spins(), S, T, other).T
            parts.append(overlap * values @ overlap.T)
        return list(internal_states(system.spins(order), S, T)), parts[0] + parts[1]

    @property
    def _totals(self) -> set[tuple[float, float | None]]:
        return {(S, T) for _, S, T in self._space.sectors}

    def all_apart(self) -> tuple[float, bool]:
        order = next(iter(self._system.pairs))
        if self._uniform or not self._by_spin:
            return self._lowest[order] + self.least(order), self._uniform
        energies = []
        for S, T in self._totals:
            channels, others = self._others(order, S, T)
            own = np.diag([self._constants[order][channel] for channel in channels])
            energies.append(np.linalg.eigvalsh(own + others)[0])
        return float(min(energies)), True

    def beside(self, order: Order, waves: Sequence[Wave]) -> tuple[float, bool]:
        """Of the other two pairs, while this one is bound in `waves`."""
        if self._uniform or not self._by_spin:
            return self.least(order), self._uniform
        found, held = [], set(map(self._spins, waves))
        for S, T in self._totals:
            channels, others = self._others(order, S, T)
            for n in (n for n, channel in enumerate(channels) if channel in held):
                mixes = np.abs(np.delete(others[n], n)).sum() > 1e-12 * np.abs(others).max()
                found.append((np.linalg.eigvalsh(others)[0] if mixes else others[n, n], not mixes))
        energy, exact = min(found, default=(math.inf, True))
        # A pair with orbital motion that feels its spin shares out the total spin.
        shared = waves[-1].l > 0 and not np.allclose([x for x, _ in found], energy)
        return float(energy), exact and not shared
