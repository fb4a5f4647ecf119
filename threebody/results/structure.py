"""Form factors and momentum distributions, from the partial waves of a state."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Iterator
from functools import cache

import numpy as np

from threebody.common.arrays import Array
from threebody.common.cache import cached
from threebody.common.errors import InputError
from threebody.hyperspherical.basis.batches import batches
from threebody.model.kinematics import reduced_masses
from threebody.model.system import PairKind, Particle, System
from threebody.numerics.bessel import spherical_bessel
from threebody.numerics.elements import ElementGrid
from threebody.symmetry.spin_isospin import Order

from .integrals import Between
from .partial_waves import PartialWaves, functions_at, oscillating_rule
from .radii import has_charge

_AT_A_TIME = 200  # wave numbers: more would be a little quicker, and take more memory

WavesOf = Callable[[Order], PartialWaves]


def _densities(
    system: System, waves_of: WavesOf, chosen: list[PairKind], axis: int
) -> Iterator[tuple[Order, ElementGrid, dict[int, Array]]]:
    """Times the number of such pairs."""
    for order in dict.fromkeys(kind.order for kind in chosen):
        waves = waves_of(order)
        for kind in (kind for kind in chosen if kind.order == order):
            found = waves.densities(axis, kind.tz)
            yield order, waves.grids[axis], {l: system.pairs[order] * D for l, D in found.items()}


def _with_third(system: System, particle: str) -> list[PairKind]:
    if not (found := [kind for kind in system.kinds if kind.names[2] == particle]):
        names = ", ".join(dict.fromkeys(p.name for p in system.particles))
        raise InputError(f"the system has no particle {particle!r}; it has {names}")
    return found


@cached
def _transforms(edges: tuple[float, ...], degree: int, k: tuple[float, ...], l_max: int) -> Array:
    """√(2/π) ∫ kr j_l(kr) f(r) dr of the functions of a grid, as [l, function, k]."""
    grid = ElementGrid(np.array(edges), degree, open_end=True)
    r, weights = oscillating_rule(grid, np.array(k), l_max)
    x, functions = np.maximum(np.outer(r, k), 1e-150), functions_at(grid, r)
    seen, values, found = weights > 1e-12 * weights.max(1, keepdims=True), np.zeros(x.shape), []
    for l in range(l_max + 1):
        values[seen] = (x * weights)[seen] * spherical_bessel(l, x[seen])
        found.append(functions.T @ values)
    return np.asarray(math.sqrt(2 / math.pi) * np.array(found))


def momenta(
    system: System, waves_of: WavesOf, k: Array, between: Between, particle: str | None
) -> Array:
    chosen = [x for x in system.kinds if between is None or sorted(x.names[:2]) == sorted(between)]
    chosen, total, weight = (
        chosen if particle is None else _with_third(system, particle),
        np.zeros(len(k)),
        0.0,
    )
    for _, grid, densities in _densities(system, waves_of, chosen, particle is not None):
        weight += sum(map(np.trace, densities.values()))
        for part in batches(len(k), 1, _AT_A_TIME):
            transforms = _transforms(tuple(grid.edges), grid.degree, tuple(k[part]), max(densities))
            for l, density in densities.items():
                total[part] += (density @ transforms[l] * transforms[l]).sum(0)
    return np.asarray(total / weight * (k > 0))


def _of_points(system: System, waves_of: WavesOf, q: Array, particle: str) -> Array:
    total, weight = np.zeros(len(q)), 0.0
    for order, grid, densities in _densities(system, waves_of, _with_third(system, particle), 1):
        density = np.sum(list(densities.values()), 0)
        k = q * reduced_masses(system.masses, order)[1] / system.masses[order[2]]
        weight += np.trace(density)
        for part in batches(len(k), 1, _AT_A_TIME):
            y, weights = oscillating_rule(grid, np.append(0, k[part]), 0)
            values = (functions := functions_at(grid, y)) @ density
            sums = np.vecdot(values, functions) @ (
                weights * np.sinc(np.outer(y, np.append(0, k[part])) / math.pi)
            )
            total[part] += np.trace(density) * sums[1:] / sums[0]
    return total / weight


def _own_charge(particle: Particle, q: Array) -> Array:
    """Its charge times its own form factor: a dipole for nucleons, and otherwise a Gaussian."""
    if particle.charge:
        x = q**2 * particle.charge_moment / particle.charge / 6
        return np.asarray(
            particle.charge * (np.exp(-x) if particle.tz is None else (1 + x / 2) ** -2.0)
        )
    # The neutron's falls as the proton's does, whose mean square radius is six times as large.
    x = q**2 * abs(particle.charge_moment)
    return np.asarray(-(q**2) * particle.charge_moment / 6 * (1 + x / 2) ** -2.0)


def form_factor(
    system: System,
    waves_of: WavesOf,
    q: Array,
    particle: str | None,
    stretch: Callable[[str], float],
) -> Array:
    """`stretch` takes a particle's distance from the origin to that from the centre of mass."""
    waves_of = cache(waves_of)
    if particle is not None:
        return _of_points(system, waves_of, stretch(particle) * q, particle)
    if not has_charge(system):
        raise InputError(
            "a neutral system has no charge form factor that is 1 at q = 0; name a particle"
        )
    own = Counter(p for p in system.particles if p.charge or p.charge_moment)
    total = sum(
        n * _own_charge(p, q) * form_factor(system, waves_of, q, p.name, stretch)
        for p, n in own.items()
    )
    return np.asarray(total / sum(p.charge for p in system.particles))
