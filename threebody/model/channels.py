"""Spin and angle in one pair's Jacobi set: coupled to L and S, or to the pair's own j."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from threebody.common.arrays import Array
from threebody.symmetry.bipolar import turn
from threebody.symmetry.coupling import coefficient, couplings, phase, six_j, triangle
from threebody.symmetry.spin_isospin import HALVES, Order, internal_states, product_amplitudes

from .system import Sector, Space
from .waves import Wave


class Component(NamedTuple):
    """The totals L, S and T, and the spin and isospin of the pair."""

    sector: Sector
    s: float
    t: float


class Channel(NamedTuple):
    """|((l1 s) j, l2) Λ, s3; J⟩ |t tz⟩, for a known l2."""

    wave: Wave
    link: float  # Λ

    @property
    def conserved(self) -> tuple[float, ...]:
        """A pair force joins only channels that agree in these, and in l2."""
        return self.link, *self.wave.conserved


class Channels(NamedTuple):
    """Those of one (l1, l2)."""

    labels: list[Channel]
    matrix: Array  # [channel, component]


def components(space: Space, order: Order) -> list[Component]:
    """All of a space, whatever the pair's statistics."""
    spins = space.system.spins(order)
    return [
        Component(sector, s, t)
        for sector in space.sectors
        for s, t in internal_states(spins, sector.S, sector.T)
    ]


def components_with(space: Space, order: Order, l1: int, l2: int) -> list[Component]:
    """Those that parity, the triangle rule and the pair's statistics allow."""
    return [
        c
        for c in (components(space, order) if (l1 + l2) % 2 == space.odd else ())
        if abs(l1 - l2) <= c.sector.L <= l1 + l2 and space.system.allows(order, l1, c.s, c.t)
    ]


def third_waves(space: Space, l1: int) -> range:
    """The l2 that can go with an l1, or the other way round."""
    L = max(sector.L for sector in space.sectors)
    return range(max(l1 - L, 0), l1 + L + 1)


def reaches(space: Space, order: Order, wave: Wave) -> bool:
    """Whether a pair in this wave and the third particle can form a state of the space."""
    return any(
        triangle(c.sector.L, c.s, link) and triangle(wave.j, l2, link)
        for l2 in third_waves(space, wave.l)
        for c in components_with(space, order, wave.l, l2)
        if c.s == wave.s and (c.sector.T is None or c.t == wave.t)
        for link in couplings(space.J, space.system.spins(order)[2])
    )


def channels_of(
    space: Space, order: Order, blocks: Sequence[tuple[int, int, Sequence[Component]]]
) -> list[Channels]:
    """For each (l1, l2) and its components."""
    system, J, s3 = space.system, space.J, space.system.spins(order)[2]
    labels: list[dict[Channel, int]] = [{} for _ in blocks]
    places, numbers = [], []
    for index, (l1, l2, found) in enumerate(blocks):
        known = labels[index]
        for column, ((L, S, T), s, pair_t) in enumerate(found):
            links = [x for x in couplings(J, s3) if abs(L - s) <= x <= L + s]
            totals = [(j, x) for j in couplings(l1, s) for x in links if abs(j - l2) <= x <= j + l2]
            for t, tz in system.charge_states(order, l1, s, pair_t):
                Tz = system.isospin
                share = 1.0 if T is None or Tz is None else coefficient(t, tz, 0.5, Tz - tz, T)
                for j, link in totals:
                    row = known.setdefault(Channel(Wave(l1, s, j, t, tz), link), len(known))
                    places.append((index, row, column))
                    numbers.append((l1, l2, L, s, S, j, link, share))
    a, b, total, spin, spins, pair_j, x, isospin = np.array(numbers, dtype=float).reshape(-1, 8).T
    values = (
        isospin
        * phase(2 * total + 2 * spin + s3 + J + b + pair_j)
        * np.sqrt((2 * x + 1) * (2 * spins + 1) * (2 * total + 1) * (2 * pair_j + 1))
        * six_j(total, spin, x, s3, J, spins)
        * six_j(b, a, total, spin, x, pair_j)
    )
    out = [
        Channels(list(known), np.zeros((len(known), len(found))))
        for known, (_, _, found) in zip(labels, blocks, strict=True)
    ]
    for (index, row, column), value in zip(places, values.tolist(), strict=True):
        out[index].matrix[row, column] = value
    return out


def to_channel_spin(l: int, j: float, link: float, s3: float, S: float, J: float) -> float:
    """⟨(l, (s3 j) S) J|((j l) Λ, s3) J⟩, for a pair with the spin j."""
    size = math.sqrt((2 * link + 1) * (2 * S + 1))
    return float(phase(link + J + S + j + 2 * (s3 - S)) * size * six_j(l, j, link, s3, J, S))


def in_laboratory(
    space: Space, M: float, planar: Mapping[Component, Array], euler: tuple[Array, Array, Array]
) -> Array:
    """ψ as [point, m1, m2, m3], with tz1, tz2, tz3 for nucleons.

    `planar` has each component of the first pair in the triangle's own frame, as [M′ + L, point].
    """
    system, spatial, internal = space.system, [], []
    for ((L, S, T), s, t), amplitude in planar.items():
        for M_L in range(-L, L + 1):
            spins = product_amplitudes(system.spins(), s, S, M - M_L)
            if T is not None and system.isospin is not None:
                spins = np.multiply.outer(spins, product_amplitudes(HALVES, t, T, system.isospin))
            spatial.append((turn(L, M_L, euler) * amplitude).sum(0))
            internal.append(coefficient(L, M_L, S, M - M_L, space.J) * spins)
    return np.tensordot(spatial, internal, (0, 0))
