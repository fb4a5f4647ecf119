"""The waves of each pair as users name them, and all that is computed for them."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np

from threebody.common.arrays import Array
from threebody.model.model import Model
from threebody.model.waves import Wave, elements_between
from threebody.symmetry.spin_isospin import Order

from . import scattering
from .core_spin import spin_orbit_in, spin_orbit_of
from .effective_range import LowEnergy, low_energy
from .levels import checked, levels
from .problems import PairProblem, pair_problems
from .tails import Tail, screened
from .three_body_shapes import scalar_pair_forces, three_body_limit

LETTERS = "SPDFGHIKLMN"
_KERNEL_RANGE = 0.7  # of its extent: where a kernel acts, as `Tail.range` would measure it
_LEAST_ERROR, _MOST_ERROR = 1e-10, 1e-3  # relative, that a size or weight takes from the energy's
_UNITARY = 2  # times what an evolution has changed of a number that it should keep


class BoundLevel(NamedTuple):
    values: Array  # the energy, the rms distance, and the weight of each wave
    errors: Array
    accurate: bool


@dataclass(frozen=True, eq=False)
class Channel:
    """Coupled waves of one pair. `levels`, `angles` and `low_energy` are all that solves them."""

    particles: tuple[str, str]
    masses: tuple[float, float]
    names: tuple[str, ...]
    bound: PairProblem
    cutoff: float  # the radius for `screened`
    bare: Channel | None = None  # before an SRG evolution, which keeps energies and phases

    @cached_property
    def free(self) -> PairProblem:
        """The problem for scattering."""
        return replace(self.bound, survey=screened(self.bound.survey, self.cutoff))

    @property
    def screened(self) -> bool:
        return self.free.survey is not self.bound.survey

    @cached_property
    def tail(self) -> Tail:
        return Tail(self.free)

    @property
    def range(self) -> float | None:
        """Where the forces act, apart from Coulomb's."""
        if self.bound.is_local:
            return self.tail.range
        of_kernels = _KERNEL_RANGE * self.bound.extent
        return of_kernels or self.tail.range or self.bound.nonlocal_lengths[0]

    def levels(self, most: int) -> list[BoundLevel]:
        found = []
        for level in levels(self.bound, most):
            better, error, accurate = checked(self.bound, level)
            rough, fine = (np.array([x.energy, x.distance, *x.weights]) for x in (level, better))
            # A shallow level's size goes with its energy.
            share = error / max(abs(better.energy - self.bound.origin), error)
            errors = 2 * np.abs(fine - rough) + (_LEAST_ERROR + min(share, _MOST_ERROR)) * fine
            found.append(BoundLevel(fine, np.append(error, errors[1:]), accurate))
        for own, bare in zip(found, self.bare.levels(most) if self.bare else (), strict=False):
            own.errors[0] = _UNITARY * abs(own.values[0] - bare.values[0]) + bare.errors[0]
        return found

    def angles(self, energy: float) -> tuple[Array, float] | None:
        found = scattering.angles(self.free, self.tail, energy)
        if found and self.bare and (bare := self.bare.angles(energy)):
            return found[0], _UNITARY * np.abs(found[0] - bare[0]).max() + bare[1]
        return found

    def low_energy(self) -> LowEnergy:
        found = low_energy(self.free, self.tail)
        if self.bare:
            values, errors = self.bare.low_energy()
            errors = errors + _UNITARY * np.abs(found.values - values)
            return LowEnergy(found.values + 0 * errors, errors)  # NaN if either has none
        if not self.screened:
            return found
        # The s wave's error takes in the choice of the cutoff. In a higher wave a tail that was cut
        # off would decide the result, which does not exist with the whole tail.
        nearer = replace(self, cutoff=self.cutoff / 2)
        change = found.values - low_energy(nearer.free, nearer.tail).values
        found = found._replace(errors=found.errors + 2 * np.abs(change))
        whole = low_energy(self.bound, Tail(self.bound))
        return LowEnergy(*np.where(self.free.l > 0, whole, found))


def _letter(l: int) -> str:
    return LETTERS[l] if l < len(LETTERS) else f"[{l}]"


def wave_name(wave: Wave) -> str:
    return f"{round(2 * wave.s + 1)}{_letter(wave.l)}{Fraction(wave.j)}"


def _around_a_core(channel: Channel, spins: tuple[float, ...], place: int) -> list[Channel] | None:
    """Its waves as (l j) of the spin 1/2 at `place`, if the forces do not mix those."""
    waves = channel.bound.waves
    l, elements = waves[0].l, elements_between(spins, [(a, b) for a in waves for b in waves])
    values, vectors = np.linalg.eigh(spin_orbit_of(elements, place).reshape(len(waves), -1))
    totals = [l + math.copysign(0.5, value) for value in values]
    turned = vectors.T @ channel.bound.strengths @ vectors
    turned[np.abs(turned) < 1e-12 * np.abs(turned).max((1, 2), keepdims=True)] = 0
    pure = np.allclose(values, [spin_orbit_in(l, j) for j in totals])
    if not (pure and channel.bound.is_local) or waves[-1].l != l or np.triu(turned, 1).any():
        return None
    split = []
    for n, j in enumerate(totals):
        one = replace(channel.bound, waves=waves[:1], strengths=turned[:, n, n, None, None])
        name = f"{_letter(l).lower()}{Fraction(j)},j={Fraction(waves[0].j)}"
        split.append(replace(channel, names=(name,), bound=one))
    return split


def _uncoupled(found: list[Channel], spins: tuple[float, ...]) -> list[Channel]:
    """The channels of one l. A force that feels only one of the spins couples them needlessly."""
    if any(len(channel.names) > 1 for channel in found):
        for place in (n for n in (0, 1) if spins[n] == 0.5):
            splits = [_around_a_core(channel, spins, place) for channel in found]
            if all(splits):
                parts = [channel for split in splits for channel in split or ()]
                return sorted((c for c in parts if c.bound.strengths.any()), key=lambda c: c.names)
    return found


def _of_pair(
    model: Model, order: Order, l_max: int, cutoff: float, warnings: list[str]
) -> Iterator[Channel]:
    system, forces = model.space.system, model.pair_forces[order]
    if math.isfinite(three_body_limit(model, order)):
        forces += scalar_pair_forces(model, order, warnings)
    for problem in sorted(pair_problems(model, order, forces, l_max), key=lambda p: p.waves[0]):
        if problem.acts:
            first, second, _ = system.names(order, problem.waves[0].tz)
            masses = system.masses[order[0]], system.masses[order[1]]
            names = tuple(map(wave_name, problem.waves))
            yield Channel((first, second), masses, names, problem, cutoff)


def channels(
    model: Model, l_max: int, cutoff: float, warnings: list[str], bare: Model | None = None
) -> Iterator[Channel]:
    """Those with a force and a wave up to l_max. `cutoff` and `bare` are as in `Channel`."""
    for order in model.space.system.pairs:
        before = _of_pair(bare, order, l_max, cutoff, []) if bare else ()
        twins = {tuple(c.bound.waves): c for c in before}
        groups: dict[tuple[float, int], list[Channel]] = {}
        for channel in _of_pair(model, order, l_max, cutoff, warnings):
            waves = tuple(channel.bound.waves)
            # States that are projected out need not have been evolved with the force.
            twin = (
                twins.get(waves) if channel.bound.kernels and not channel.bound.forbidden else None
            )
            key = abs(waves[0].tz), waves[0].l
            groups.setdefault(key, []).append(replace(channel, bare=twin))
        for key in sorted(groups):
            yield from _uncoupled(groups[key], model.space.system.spins(order))
