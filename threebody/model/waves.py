"""The partial waves of a pair."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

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


def element_between(out: Wave, wave: Wave) -> Element:
    return Element(out.l, out.s, *wave)


def elements_between(spins: Sequence[float], pairs: Sequence[tuple[Wave, Wave]]) -> Elements:
    """The matrix elements (out, in) between waves of equal j and isospin."""
    columns = np.array([(*out[:2], *wave) for out, wave in pairs], dtype=float).reshape(-1, 7).T
    return Elements((spins[0], spins[1]), *columns)


def wave_families(system: System, order: Order, l_max: int, l_min: int = 0) -> list[list[Wave]]:
    """The waves of a pair by j, parity and isospin. Those with an l in the range are complete."""
    spins = system.spins(order)
    reach = 2 * math.floor(spins[0] + spins[1])  # the waves of one j and parity differ by no more
    families: dict[tuple[float, ...], list[Wave]] = {}
    for l, s, t in itertools.product(
        range(max(l_min - reach, 0), l_max + reach + 1),
        couplings(*spins[:2]),
        (0, 1) if system.isospin is not None else (0,),
    ):
        if system.allows(order, l, s, t):
            for j, charges in itertools.product(
                couplings(l, s), system.charge_states(order, l, s, t)
            ):
                families.setdefault((j, l % 2, *charges), []).append(Wave(l, s, j, *charges))
    return list(families.values())
