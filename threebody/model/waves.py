"""The partial waves of a pair."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from threebody.common.arrays import Array
from threebody.potentials.elements import Elements
from threebody.potentials.kernel import Element
from threebody.symmetry.coupling import couplings
from threebody.symmetry.spin_isospin import Order

from .system import System


class Wave(NamedTuple):
    """A partial wave of a pair."""

    l: int
    s: float
    j: float
    t: float
    tz: float

    @property
    def conserved(self) -> tuple[float, float, float]:
        """j, t and tz, which no force changes."""
        return self.j, self.t, self.tz

    def projector(self, e: Elements) -> Array:
        """The operator that is 1 in this wave, and 0 in all others."""
        return np.asarray(e.one * np.equal(np.transpose([e.l, e.s, e.j, e.t, e.tz]), self).all(1))


def element_between(out: Wave, wave: Wave) -> Element:
    return Element(out.l, out.s, *wave)


def waves_of(e: Element) -> tuple[Wave, Wave]:
    """The inverse of `element_between`."""
    return Wave(e.l_out, e.s_out, e.j, e.t, e.tz), Wave(e.l, e.s, e.j, e.t, e.tz)


def elements_between(spins: Sequence[float], pairs: Sequence[tuple[Wave, Wave]]) -> Elements:
    """The matrix elements (out, in) between waves of equal j and isospin."""
    rows = np.array([(out.l, out.s, *wave) for out, wave in pairs], dtype=float)
    return Elements((spins[0], spins[1]), *rows.reshape(-1, 7).T)


def waves_with(system: System, order: Order, l: int) -> list[Wave]:
    """All waves of one l that the statistics of a pair allow."""
    first, second, _ = system.spins(order)
    return [
        Wave(l, s, j, *charges)
        for s in couplings(first, second)
        for t in ((0,) if system.isospin is None else (0, 1))
        if system.allows(order, l, s, t)
        for j in couplings(l, s)
        for charges in system.charge_states(order, l, s, t)
    ]


def wave_families(system: System, order: Order, l_max: int, l_min: int = 0) -> list[list[Wave]]:
    """The waves of a pair by j, parity and isospin. Those with an l in the range are complete."""
    first, second, _ = system.spins(order)
    reach = 2 * math.floor(first + second)  # the waves of one j and parity differ by no more
    families: dict[object, list[Wave]] = {}
    for l in range(max(l_min - reach, 0), l_max + reach + 1):
        for wave in waves_with(system, order, l):
            families.setdefault((l % 2, wave.conserved), []).append(wave)
    return list(families.values())
