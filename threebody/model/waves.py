"""The partial waves of a pair."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from threebody.potentials.elements import Elements


class Wave(NamedTuple):
    """A partial wave of a pair."""

    l: int
    s: float
    j: float
    t: float
    tz: float


def elements_between(spins: Sequence[float], pairs: Sequence[tuple[Wave, Wave]]) -> Elements:
    """The matrix elements (out, in) between waves of equal j and isospin."""
    columns = np.array([(*out[:2], *wave) for out, wave in pairs], dtype=float).reshape(-1, 7).T
    return Elements((spins[0], spins[1]), *columns)
