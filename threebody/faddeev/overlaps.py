"""Matrix elements of functions of the particles' places, between states that are sums of
components.

The orientation of the triangle is integrated analytically (Edmonds, Angular Momentum in Quantum
Mechanics, Eq. 4.6.2), and its shape on the elements of both states.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import cast

import numpy as np

from threebody.common.arrays import Array
from threebody.model.channels import components
from threebody.model.kinematics import ORDERS, reduced_masses
from threebody.model.one_body import OneBody, Site, internal_factors
from threebody.model.system import Space
from threebody.numerics.elements import ElementGrid
from threebody.symmetry.bipolar import small_d
from threebody.symmetry.coupling import coefficient
from threebody.symmetry.spin_isospin import Order

from .planes import recoupled, rotation, whole_range
from .tails import pair_length
from .wave_functions import Points, WaveFunctions

_FINER = 0.6  # of an element's width: a narrower one of the other state is worth its points

States = Sequence[tuple[WaveFunctions, int]]  # one state at several resolutions, the highest first


def merged(own: ElementGrid, other: ElementGrid) -> ElementGrid:
    """With the other's edges where that is finer."""
    ends = other.edges[1:][other.edges[1:] < own.edges[-1]]
    finer = other.widths[: len(ends)] < _FINER * own.widths[own.locate(ends)]
    return ElementGrid(np.union1d(own.edges, ends[finer]), max(own.degree, other.degree))


def _cells(
    finals: States, initials: States, fineness: int = 1
) -> Iterator[tuple[Order, Points, Array, Array]]:
    """A pair, its points, and both sides as [resolution, component, M, point], with the measure."""
    small, large = sorted([finals[0][0], initials[0][0]], key=lambda waves: waves.box)
    grids = {
        order: (merged(x, large.grids[order][0]), merged(y, large.grids[order][1]))
        for order, (x, y) in small.grids.items()
    }
    for target, points, volume in replace(small, grids=grids).cells(fineness):
        values = {
            (waves, n): waves.planar(target, points, [n])[0]
            * np.sqrt(volume / waves.samples.norms[n])
            for waves, n in {*finals, *initials}
        }
        yield (
            target,
            points,
            np.array([values[x] for x in finals]),
            np.array([values[x] for x in initials]),
        )


def _couplings(final: Space, initial: Space, tensor: OneBody, site: Site) -> Array:
    """[final component, M, ν, component, M] of a pair, for d^l_ν0 of its third particle."""
    outs, ins, l = components(final, site.final), components(initial, site.initial), tensor.l
    widths = [1 + max(sector.L for sector in space.sectors) for space in (final, initial)]
    table = np.zeros((len(outs), widths[0], 2 * l + 1, len(ins), widths[1]))
    factors = internal_factors(final, initial, site, tensor)
    for a, b in np.argwhere(factors).tolist():
        Lf, L = outs[a].sector.L, ins[b].sector.L
        factor = factors[a, b] * math.sqrt((2 * L + 1) * (2 * l + 1) / (4 * math.pi))
        left = whole_range(np.eye(widths[0]), Lf, final.odd)
        right = whole_range(np.eye(widths[1]), L, initial.odd)
        for M, nu in itertools.product(range(-L, L + 1), range(-l, l + 1)):
            if abs(M + nu) <= Lf:
                weight = factor * coefficient(L, M, l, nu, Lf)
                table[a, :, nu + l, b] += weight * np.outer(left[M + nu + Lf], right[M + L])
    return table


def tensor_elements(finals: States, initials: States, tensors: Sequence[OneBody]) -> Array:
    """Reduced, as [final, initial], of tensors r^n Y_l, with or without the spin.

    They share n and l, and the two systems have their particles in the same places.
    """
    final, initial, total = (
        finals[0][0].space,
        initials[0][0].space,
        np.zeros((len(finals), len(initials))),
    )
    system, power, l = initial.system, cast(int, tensors[0].radial), tensors[0].l
    tables, levers = {}, {}
    for pair in ORDERS.values():
        levers[pair] = math.sqrt(reduced_masses(system.masses, pair)[1]) / system.masses[pair[2]]
        table = np.sum([_couplings(final, initial, x, Site(pair, pair, 1, 0)) for x in tensors], 0)
        if table.any() and (levers[pair] or not l):
            tables[pair] = table
    for target, points, left, right in _cells(finals, initials):
        vectors = np.array([points[0], points[1] * np.exp(1j * points[2])])  # as z + ix
        for pair, table in tables.items():
            place = levers[pair] * rotation(system, target, pair)[1] @ vectors
            (harmonics,) = small_d(l, -np.angle(place), slice(l, l + 1))
            turns = recoupled(final, target, pair), recoupled(initial, target, pair)
            turned = np.einsum("ac,bd,cmvdn->vambn", *turns, table, optimize=True)
            for part, weights in zip(turned, harmonics * np.abs(place) ** power, strict=True):
                image = np.tensordot(part, right * weights, ((2, 3), (1, 2)))
                total += np.tensordot(left, image, ((1, 2, 3), (0, 1, 3)))
    return total


def scalar_elements(
    finals: States, initials: States, W: Callable[[Array, dict[Order, Array]], Array], fineness: int
) -> Array:
    """[function, final, initial], of functions [function, point] of ρ and the three distances."""
    final, initial, total = finals[0][0].space, initials[0][0].space, np.zeros(1)
    for target, points, left, right in _cells(finals, initials, fineness):
        outs, ins = components(final, target), components(initial, target)
        shared, width = [c for c in outs if c in ins], min(left.shape[2], right.shape[2])
        left, right = (
            x[:, list(map(own.index, shared)), :width] for x, own in [(left, outs), (right, ins)]
        )
        sides = {
            pair: pair_length(initial, target, pair, points)
            / math.sqrt(reduced_masses(initial.system.masses, pair)[0])
            for pair in ORDERS.values()
        }
        density = np.einsum("famp,iamp->pfi", left, right)
        total = total + np.tensordot(W(np.hypot(*points[:2]), sides), density, 1)
    return total
