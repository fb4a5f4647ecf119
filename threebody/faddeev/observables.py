"""The terms of H and the weights of spins, in states that are sums of components."""

from __future__ import annotations

from collections import defaultdict
from fractions import Fraction
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from threebody.common.arrays import Array
from threebody.model.channels import components
from threebody.model.kinematics import FIRST
from threebody.model.system import Space
from threebody.potentials.force import finite
from threebody.symmetry.spin_isospin import exchange_signs, symmetrized_internal

from .forces import Forces, Pair
from .solved import Solved
from .wave_functions import WaveFunctions


class Snapshot(NamedTuple):
    """The states at one resolution. `terms` holds the kinetic energy first."""

    waves: WaveFunctions
    energies: list[float]
    terms: list[dict[str, float]]


def _tail(pair: Pair, tz: float, name: str, r: Array) -> Array:
    return pair.tail(pair.root * r, tz, name)


def snapshot(forces: Forces, solved: Solved, count: int, names: list[str]) -> Snapshot:
    levels = solved.levels[:count]
    values = [level.values for level in levels]
    cores = {order: pair.core for order, pair in forces.pairs.items()}
    waves = WaveFunctions(forces.space, solved.resolution.grids, solved.layouts, values, cores)
    every = []
    for n, level in enumerate(levels):
        terms = {name: level.terms.get(name, 0.0) / float(waves.samples.norms[n]) for name in names}
        for kind in waves.kinds:
            pair = forces.of(kind.order)
            tz = kind.tz if kind.tz in pair.charge_states else pair.charge_states[0]
            for name in {tail.name for tail in pair.tails}:
                terms[name] += waves.pair_sum(n, partial(_tail, pair, tz, name), [kind])
        for force in forces.hyperradial:
            rho, probabilities = waves.hyperradial(n)
            terms[force.name] += float(probabilities @ finite(force.name, force.function, rho=rho))
        every.append({"kinetic": level.energy - sum(terms.values())} | terms)
    return Snapshot(waves, [level.energy for level in levels], every)


def _spatial_symmetries(space: Space, S: float, T: float | None) -> dict[str, Array]:
    """The states of the spins, as columns, that go with each symmetry in space."""
    system, sign = space.system, space.system.exchange_sign
    if system.identical == 2:
        even = sign * exchange_signs(system.spins(), S, T) > 0
        return {"symmetric": np.diag(even * 1.0), "antisymmetric": np.diag(~even * 1.0)}
    spins = symmetrized_internal(system.spins()[0], S, T)
    first, last = (spins.symmetric, spins.antisymmetric)[::sign]
    mixed = np.hstack([spins.mixed_even, spins.mixed_odd])
    return {"symmetric": first, "mixed": mixed, "antisymmetric": last}


def spin_weights(
    waves: WaveFunctions, n: int, by: str, only_l: int | None = None
) -> dict[Any, float]:
    """`by` is L, S, T or symmetry."""
    space, found = waves.space, defaultdict[Any, float](float)
    sectors = [component.sector for component in components(space, FIRST)]
    for sector in (sector for sector in space.sectors if only_l in (None, sector.L)):
        own = np.array([other == sector for other in sectors])
        matrix = waves.samples.spins[n][np.ix_(own, own)]
        if by != "symmetry":
            value = getattr(sector, by)
            found[value if by == "L" else Fraction(value)] += float(matrix.trace())
            continue
        for kind, states in _spatial_symmetries(space, sector.S, sector.T).items():
            if states.any():
                found[kind] += float((states.T @ matrix @ states).trace())
    return dict(sorted(found.items()))
