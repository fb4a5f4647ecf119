"""Reduced matrix elements of electric multipoles between states that are sums of components.

The orientation of the triangle is integrated analytically (Edmonds, Angular Momentum in Quantum
Mechanics, Eqs. 4.6.2 and 7.1.7), and its shape on the elements of both states.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from threebody.common.arrays import Array
from threebody.model.channels import components
from threebody.model.kinematics import ORDERS, reduced_masses
from threebody.model.multipole import Multipole, of_third
from threebody.model.system import Space
from threebody.numerics.elements import ElementGrid
from threebody.symmetry.bipolar import small_d
from threebody.symmetry.coupling import coefficient, phase, six_j
from threebody.symmetry.spin_isospin import Order

from .planes import recoupled, rotation, whole_range
from .wave_functions import WaveFunctions

_FINER = 0.6  # of an element's width: a narrower one of the other state is worth its points


def _merged(own: ElementGrid, other: ElementGrid) -> ElementGrid:
    ends = other.edges[1:][other.edges[1:] < own.edges[-1]]
    finer = other.widths[: len(ends)] < _FINER * own.widths[own.locate(ends)]
    return ElementGrid(np.union1d(own.edges, ends[finer]), max(own.degree, other.degree))


def _couplings(final: Space, initial: Space, multipole: Multipole, pair: Order) -> Array:
    """[final component, M, ν, component, M] of a pair, for Z r^λ d^λ_ν0 of its third particle."""
    outs, ins = components(final, pair), components(initial, pair)
    rank, charges = multipole.rank, multipole.weights(initial.system, 0)
    widths = [1 + max(sector.L for sector in space.sectors) for space in (final, initial)]
    table = np.zeros((len(outs), widths[0], 2 * rank + 1, len(ins), widths[1]))
    for (a, ((Lf, Sf, Tf), sf, tf)), (b, ((L, S, T), s, t)) in itertools.product(
        enumerate(outs), enumerate(ins)
    ):
        if (Sf, sf, tf) != (S, s, t):
            continue
        factor = of_third(initial.system, pair, charges, t, Tf or 0, T or 0)
        factor *= math.sqrt((2 * final.J + 1) * (2 * initial.J + 1) * (2 * L + 1) * (2 * rank + 1))
        factor *= phase(Lf + S + initial.J + rank) * six_j(Lf, final.J, S, initial.J, L, rank)
        left = whole_range(np.eye(widths[0]), Lf, final.odd)
        right = whole_range(np.eye(widths[1]), L, initial.odd)
        for M, nu in itertools.product(range(-L, L + 1), range(-rank, rank + 1)):
            if abs(M + nu) <= Lf:
                weight = factor * coefficient(L, M, rank, nu, Lf) / math.sqrt(4 * math.pi)
                table[a, :, nu + rank, b] += weight * np.outer(left[M + nu + Lf], right[M + L])
    return table


def electric_elements(
    finals: Sequence[WaveFunctions],
    m: int,
    initials: Sequence[WaveFunctions],
    n: int,
    of: Multipole,
) -> Array:
    """⟨state m‖Eλ‖state n⟩ as [final, initial], each at several resolutions, the highest first."""
    final, initial, rank = finals[0].space, initials[0].space, of.rank
    small, large = sorted([finals[0], initials[0]], key=lambda waves: waves.box)
    grids = {
        order: (_merged(x, large.grids[order][0]), _merged(y, large.grids[order][1]))
        for order, (x, y) in small.grids.items()
    }
    system, total = initial.system, np.zeros((len(finals), len(initials)))
    tables = {pair: _couplings(final, initial, of, pair) for pair in ORDERS.values()}
    for target, points, volume in replace(small, grids=grids).cells():
        left = np.array([waves.planar(target, points, [m])[0] for waves in finals])
        right = np.array([waves.planar(target, points, [n])[0] for waves in initials])
        vectors = np.array([points[0], points[1] * np.exp(1j * points[2])])  # as z + ix
        for pair in (pair for pair, table in tables.items() if table.any()):
            lever = math.sqrt(reduced_masses(system.masses, pair)[1]) / system.masses[pair[2]]
            place = lever * rotation(system, target, pair)[1] @ vectors
            (harmonics,) = small_d(rank, -np.angle(place), slice(rank, rank + 1))
            turns = recoupled(final, target, pair), recoupled(initial, target, pair)
            table = np.einsum("ac,bd,cmvdn->vambn", *turns, tables[pair], optimize=True)
            for part, weights in zip(
                table, harmonics * np.abs(place) ** rank * volume, strict=True
            ):
                image = np.tensordot(part, right * weights, ((2, 3), (1, 2)))
                total += np.tensordot(left, image, ((1, 2, 3), (0, 1, 3)))
    norms = np.outer([w.samples.norms[m] for w in finals], [w.samples.norms[n] for w in initials])
    return np.asarray(total / np.sqrt(norms))
