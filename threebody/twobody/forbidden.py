"""The Pauli-forbidden states of a pair: to project out, or to remove by a supersymmetric partner.

The partner is V - 2 (ħ²/2μ) d²/dr² ln ∫_0^r u² dr', with u the state to remove (D. Baye, 1987). It
has the same phase shifts and the same other bound states, and a core as if l were larger by two.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial

import numpy as np

from threebody.common.arrays import Array
from threebody.common.errors import InputError
from threebody.model.forbidden import ForbiddenState, Part
from threebody.model.model import Model
from threebody.model.waves import Wave, elements_between, waves_with
from threebody.numerics.polynomials import oscillator
from threebody.potentials.force import Force
from threebody.potentials.kernel_functions import Reduced
from threebody.symmetry.coupling import couplings
from threebody.symmetry.spin_isospin import Order

from .core_spin import projector, without_core_spin
from .levels import checked, levels
from .mesh import Level
from .problems import PairProblem, pair_problems, wave_label

_NEGLIGIBLE = 1e-9  # of a state's largest value
_OSCILLATOR_TAIL = 6  # oscillator lengths beyond the turning point, where as little is left


def _oscillator_state(n: int, l: int, b: float) -> Reduced:
    reach = b * (math.sqrt(4 * n + 2 * l + 3) + _OSCILLATOR_TAIL)
    return Reduced(lambda r: oscillator(n + 1, l + 0.5, r / b)[n] / math.sqrt(b), reach)


def _own_state(problem: PairProblem, level: Level) -> ForbiddenState:
    _, mesh, u = checked(problem, level).level
    size = np.abs(u).max(-1)
    reach = float(mesh.r[size > _NEGLIGIBLE * size.max()].max())
    return tuple(
        Part(wave, Reduced(partial(mesh.grid.interpolated, u[..., n]), reach))
        for n, wave in enumerate(problem.waves)
    )


def _partner(problem: PairProblem, level: Level) -> Force:
    """What the partner adds to the force of a single wave."""
    (wave,), (_, mesh, u) = problem.waves, checked(problem, level).level
    grid, u, start = mesh.grid, u[..., 0], mesh.grid.edges[0]
    power = mesh.chain().start[0, 0] * start  # u ∝ r^power inside the first edge
    norm = u[0, 0] ** 2 * start / (2 * power + 1) + grid.running_integral(u**2)
    # Times r² it is smooth, and finite at the origin.
    smooth = -2 * problem.kinetic * mesh.r**2 * (2 * u * grid.slopes(u) / norm - (u**2 / norm) ** 2)

    def radial(r: Array) -> list[Array]:
        return [grid.interpolated(smooth, r) * (r < grid.edges[-1]) / r**2]

    return Force("forbidden states", radial, lambda e: [wave.projector(e)])


@dataclass(frozen=True)
class Removal:
    """The lowest `count` states of each wave of a pair with this l, and perhaps this j."""

    model: Model
    order: Order
    field: str  # names the entry in errors
    l: int
    j: float | None
    count: int
    charges: Sequence[float] = ()  # among three nucleons, the only charge states tz
    place: int | None = None  # of the particle whose own j is meant, beside a core with spin

    def _waves(self) -> list[tuple[PairProblem, Wave]]:
        """Each with the set that it is coupled to."""
        forces = self.model.pair_forces[self.order]
        found = [
            (problem, wave)
            for problem in pair_problems(self.model, self.order, forces, self.l, self.l)
            for wave in problem.waves
            if wave.l == self.l and self.j in (None, wave.j)
            if not self.charges or wave.tz in self.charges
        ]
        if not found:
            raise InputError(
                f"{self.field}: this pair has no wave with that l and j; correct the entry"
            )
        return found

    def _without_core_spin(self, place: int) -> Iterator[tuple[float, Removal]]:
        model = without_core_spin(self.model, self.order, place)
        for j in couplings(self.l, 0.5) if self.j is None else [self.j]:
            yield j, replace(self, model=model, j=j, charges=(), place=None)

    def states(self, b: float | None) -> Iterator[ForbiddenState]:
        """To project out: the force's own, or those of an oscillator with the length b."""
        if self.place is not None:
            yield from self._beside_core(self.place, b)
            return
        functions = [_oscillator_state(n, self.l, b) for n in range(self.count)] if b else []
        for problem, wave in self._waves():
            yield from [(Part(wave, u),) for u in functions] or self._own_states(problem, wave)

    def _own_states(self, problem: PairProblem, wave: Wave) -> list[ForbiddenState]:
        """The lowest that are mostly in this wave."""
        every = levels(problem, self.count * len(problem.waves), relative=True)
        found = [level for level in every if problem.waves[int(level.weights.argmax())] == wave]
        if len(found) < self.count:
            raise InputError(
                f"{self.field}: the wave {wave_label(wave)} has {len(found)} bound state(s), so "
                f"{self.count} cannot be removed; lower count, or give an oscillator length"
            )
        return [_own_state(problem, level) for level in found[: self.count]]

    def _beside_core(self, place: int, b: float | None) -> Iterator[ForbiddenState]:
        """For each state of the core's spin."""
        system = self.model.space.system
        spins, waves = system.spins(self.order), waves_with(system, self.order, self.l)
        for j, spinless in self._without_core_spin(place):
            found = list(spinless.states(b))
            for total in couplings(j, spins[1 - place]):
                mixed = [wave for wave in waves if wave.j == total]
                elements = elements_between(spins, [(out, wave) for out in mixed for wave in mixed])
                matrix = projector(elements, place, self.l, j).reshape(len(mixed), -1)
                amplitudes = np.linalg.eigh(matrix)[1][:, -1].tolist()
                for (part,) in found:
                    yield tuple(Part(w, part.u, x) for w, x in zip(mixed, amplitudes, strict=True))

    def partners(self) -> Iterator[Force]:
        """The forces to add so that the states vanish."""
        if (place := self.place) is None:
            for problem, wave in self._waves():
                yield from self._partners_in(problem, wave)
            return
        for j, spinless in self._without_core_spin(place):
            operators = partial(lambda j, e: [projector(e, place, self.l, j)], j)
            yield from (replace(force, operators=operators) for force in spinless.partners())

    def _partners_in(self, problem: PairProblem, wave: Wave) -> Iterator[Force]:
        where = f"the wave l = {wave.l}, s = {Fraction(wave.s)}, j = {Fraction(wave.j)}"
        if problem.kernels:
            raise InputError(
                f"{self.field}: {problem.kernels[0][0].name} is nonlocal in {where}, and has no "
                'supersymmetric partner; use method = "projection"'
            )
        if len(problem.waves) > 1:
            raise InputError(
                f"{self.field}: {where} is coupled to another; "
                'only single waves can be transformed, so use method = "projection"'
            )
        for n in range(self.count):
            if not (lowest := levels(problem, 1, relative=True)):
                raise InputError(
                    f"{self.field}: {where} has {n} bound state(s), so {self.count} cannot be "
                    "removed"
                )
            yield (force := _partner(problem, lowest[0]))
            forces = [*problem.survey.forces, force]
            remade = pair_problems(self.model, self.order, forces, self.l, self.l)
            problem = next(other for other in remade if other.waves == [wave])
