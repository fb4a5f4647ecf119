"""Three-body forces: those that the catalogue names, and potentials from users' functions."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar, Self

from threebody.common.arrays import Array


@dataclass(frozen=True)
class ThreeBodyForce:
    """One of the catalogue. Each kind is a subclass, and vanishes when a particle leaves.

    Only `name`, `summary`, `source` and `units` are public.
    """

    name: str
    summary: str
    source: str
    units: ClassVar[str] = "nuclear"
    for_nucleons: ClassVar[bool] = False

    def scaled(self, strength: float, length: float) -> Self:
        """strength × V(r / length)."""
        raise NotImplementedError


@dataclass(frozen=True)
class HyperradialForce:
    """W(ρ), with the radii at which it jumps."""

    name: str
    function: Callable[[Array], Array]
    steps: tuple[float, ...] = ()


@dataclass(frozen=True)
class ScalarForce:
    """W(r12, r13, r23), with the distances numbered as the user listed the particles."""

    name: str
    function: Callable[[Array, Array, Array], Array]
