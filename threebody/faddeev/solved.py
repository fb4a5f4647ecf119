"""The bound states at one resolution, and at the end of a search."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from threebody.common.arrays import Array
from threebody.symmetry.spin_isospin import Order
from threebody.twobody.thresholds import Thresholds

from .equations import Equations, Resolution
from .forces import Forces
from .planes import Layout
from .spectrum import Level

_LEAST_MIXING = 3e-3  # radians; less shows in the changes from one resolution to the next


class Solved(NamedTuple):
    """The states at one resolution."""

    resolution: Resolution
    layouts: Mapping[Order, Layout]
    every: list[Level]  # with the spurious ones
    levels: list[Level]
    top: float
    strength: float
    unknowns: int

    @property
    def energies(self) -> Array:
        return np.array([level.energy for level in self.levels])

    @property
    def bound(self) -> Array:
        return self.energies < self.top

    @property
    def results(self) -> Array:
        """What must converge: the energies, or for unbound states how nearly they bind."""
        return np.where(self.bound, self.energies, self.strength)


class Row(NamedTuple):
    """Of the convergence table."""

    l_max: int
    degree: int
    unknowns: int
    energies: tuple[float, ...]
    errors: tuple[float | None, ...]

    @property
    def estimates(self) -> tuple[float | None, ...]:
        """The energies that have a bar."""
        return tuple(error and E for E, error in zip(self.energies, self.errors, strict=True))


class FaddeevResult(NamedTuple):
    forces: Forces
    thresholds: Thresholds
    final: Solved
    earlier: list[tuple[Solved, Array]]  # other states, and the error over their difference
    rows: list[Row]
    failures: list[str]


def mixtures(solved: Solved, equations: Equations, errors: Array) -> Iterator[Solved]:
    """The states, turned towards their nearest neighbours halfway and as far as bars allow."""
    gaps = np.abs(solved.energies - solved.energies[:, None])
    np.fill_diagonal(gaps, np.inf)
    nearest, known = gaps.argmin(1), np.where(solved.bound & np.isfinite(errors), errors, 0)
    angles = np.minimum((known + known[nearest]) / np.maximum(gaps.min(1), 1e-300), math.pi / 2)
    angles *= angles > _LEAST_MIXING
    if not angles.any():
        return
    vectors = [equations.adopted(solved.layouts, level.values) for level in solved.levels]
    for share in (0.5, 1):
        levels = []
        for level, own, n, angle in zip(
            solved.levels, vectors, nearest, share * angles, strict=True
        ):
            mixed = math.cos(angle) * own + math.sin(angle) * vectors[n]
            terms = equations.inside_forces(mixed)[0]
            levels.append(level._replace(values=equations.values(mixed), terms=terms))
        yield solved._replace(levels=levels)
