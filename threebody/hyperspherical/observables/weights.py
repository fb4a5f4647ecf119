"""A state's probabilities by the quantum numbers of the harmonics."""

from __future__ import annotations

from fractions import Fraction
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from threebody.common.arrays import Array
from threebody.hyperspherical.basis.hyperangular import Basis

_Grouping = tuple[list[Any], Array]  # the values of a quantum number, and each harmonic's place
_groupings: WeakKeyDictionary[Basis, dict[str, _Grouping]] = WeakKeyDictionary()


def _grouping(basis: Basis, by: str) -> _Grouping:
    known = _groupings.setdefault(basis, {})
    if by not in known:
        if by == "symmetry":
            keys: list[Any] = [
                label.symmetry or ("symmetric", "antisymmetric")[(label.l1 or 0) % 2]
                for label in basis.labels
            ]
            sizes = [1] * len(keys)
        else:
            keys = [K if by == "K" else getattr(sector, by) for K, sector, _ in basis.blocks]
            sizes = [block.states.stop - block.states.start for block in basis.blocks]
        values, places = np.unique(keys, return_inverse=True)
        exact = [Fraction(value) if by in "ST" else value for value in values.tolist()]
        known[by] = exact, np.repeat(places, sizes)
    return known[by]


def weights(basis: Basis, by_harmonic: Array, by: str, only_l: int | None) -> dict[Any, float]:
    """`by` is K, L, S, T or symmetry."""
    if only_l is not None:
        orbital, places = _grouping(basis, "L")
        by_harmonic = by_harmonic * (np.array(orbital)[places] == only_l)
    values, places = _grouping(basis, by)
    return dict(zip(values, np.bincount(places, by_harmonic).tolist(), strict=True))
