"""The angle of a change of Jacobi vectors, in the ways that people state it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from threebody.common.arrays import Array
from threebody.common.errors import InputError

_SIMPLE = 10**6  # the largest denominator of a mass as a fraction: more would find false ones


@dataclass(frozen=True)
class Angle:
    """An angle given by its cosine and sine: floats, arrays of them, or sympy numbers."""

    cos: Any
    sin: Any

    def __post_init__(self) -> None:
        norm = _real("cos", self.cos) ** 2 + _real("sin", self.sin) ** 2
        if np.any(np.abs(norm - 1) > 1e-12):
            worst = norm.flat[np.argmax(np.abs(norm - 1))]
            raise InputError(f"cos² + sin² must be 1 within 1e-12, but is {worst:.15g}")

    @property
    def phi(self) -> Any:
        """The angle in radians, between -π and π."""
        return np.arctan2(_real("sin", self.sin), _real("cos", self.cos))

    @classmethod
    def from_masses(
        cls, masses: Sequence[Any], pair: Sequence[int], *, exact: bool = False
    ) -> Angle:
        """The angle that leads from the Jacobi vectors of pair (1, 2) to those of another pair.

        Parameters
        ----------
        masses
            Of particles 1, 2 and 3. One may be infinite.
        pair
            (1, 3) leads to the particle order 1, 3, 2 (Eq. 10), and (2, 3) to the order 3, 2, 1
            (Eq. 11). (1, 2) gives φ = π, the exchange of 1 and 2.
        exact
            Give sympy surds, for `exact_matrix` and `precise_matrix`. A mass counts as written:
            0.333333333333 is not 1/3.
        """
        w1, w2, w3 = inverse_masses(masses)
        root: Any = math.sqrt
        if exact:
            import sympy

            w1, w2, w3 = (
                sympy.S.Zero if m == math.inf else 1 / sympy.S(_as_written(m)) for m in masses
            )
            root = sympy.sqrt
        # In inverse masses, so that a very heavy or fixed particle needs no limit.
        area = root(w1 * w2 + w1 * w3 + w2 * w3)
        match sorted(pair):
            case [1, 2]:
                return cls(-1, 0)
            case [1, 3]:
                norm = root((w1 + w2) * (w1 + w3))
                return cls(w1 / norm, area / norm)
            case [2, 3]:
                norm = root((w1 + w2) * (w2 + w3))
                return cls(w2 / norm, -area / norm)
        raise InputError(f"pair must be (1, 2), (1, 3) or (2, 3), not {pair!r}")


def _as_written(mass: Any) -> Any:
    """A float as its decimals, unless it is a simple fraction like 1/3 to its last digit."""
    if not isinstance(mass, float | np.floating):
        return mass
    decimals, simple = Fraction(str(mass)), Fraction(float(mass)).limit_denominator(_SIMPLE)
    filled = float(f"{mass:.15g}") != mass
    return simple if filled and float(simple) == mass else decimals


def inverse_masses(masses: Sequence[Any]) -> tuple[float, float, float]:
    """1/m of three particles, checked."""
    if len(masses) != 3 or not all(m > 0 for m in masses):
        raise InputError(f"masses must be three positive numbers, not {masses!r}")
    w1, w2, w3 = (1 / float(m) for m in masses)
    if (w1, w2, w3).count(0) > 1:
        raise InputError("at most one of the three masses may be infinite")
    return w1, w2, w3


def _real(name: str, value: Any) -> Array:
    try:
        if np.iscomplexobj(value):
            raise TypeError
        array = np.asarray(value, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a real number, not {value!r}") from None
    if not np.isfinite(array).all():
        raise InputError(f"{name} must be finite, not {value!r}")
    return array


def radians(phi: Any) -> Array:
    """φ, an array of them, or an `Angle`, as an array of floats between -π and π."""
    if isinstance(phi, Angle):
        return np.asarray(phi.phi)
    if isinstance(phi, tuple) and len(phi) == 2:
        raise InputError(
            f"{phi!r} is ambiguous: write Angle(cos, sin) for one angle, or a list for two angles"
        )
    angles = _real("phi", phi)
    far = np.abs(angles) > math.pi
    return (
        np.where(far, np.arctan2(np.sin(angles), np.cos(angles)), angles) if far.any() else angles
    )


def one_angle(phi: Any) -> float:
    """As `radians`, where only one angle makes sense."""
    angle = radians(phi)
    if angle.ndim:
        raise InputError("this function takes one angle at a time")
    return float(angle)
