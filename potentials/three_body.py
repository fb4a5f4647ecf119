"""Three-body potentials without spin."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from threebody.common.arrays import Array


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
