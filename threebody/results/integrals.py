"""What a method must supply, for a `State` to have all its observables."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Protocol

from threebody.common.arrays import Array
from threebody.potentials.force import Force

Between = Sequence[str] | None  # the names of a pair that the system has, or None for all pairs


class Integrals(Protocol):
    """Of one state. Arguments have been checked, and arrays are flat."""

    def pair_count(self, between: Between) -> int: ...

    def pair_squares(self, between: Between) -> float:
        """⟨Σ r²⟩ over the pairs."""

    def pair_sum(self, function: Force, between: Between) -> float: ...

    def hyperradial_mean(self, function: Force) -> float: ...

    def weights(self, by: str, only_l: int | None = None) -> dict[Any, float]:
        """By K, L, S, T or symmetry, perhaps within one L."""

    def wave_weights(self, between: Between) -> dict[Any, float]: ...

    def values(self, M: float, xi1: Array, xi2: Array) -> Array:
        """ψ as [point, m1, m2, m3], with tz1, tz2, tz3 for nucleons, normalised in dξ1 dξ2."""

    def density(self, between: Between, x: Array, y: Array) -> Array: ...

    def pair_distribution(self, between: Between, r: Array) -> Array: ...
