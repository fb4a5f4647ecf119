"""The 18 operators in which local nucleon-nucleon potentials are written, in the Argonne order."""

from __future__ import annotations

from threebody.common.arrays import Array

from .elements import Elements


def operators(e: Elements) -> list[Array]:
    """Seven operators, each alone and times τ1·τ2, then four that depend on the charges."""
    without_isospin = [
        e.one,
        e.spin_spin,
        e.tensor,
        e.spin_orbit,
        e.l_squared,
        e.l_squared * e.spin_spin,
        e.spin_orbit**2,
    ]
    return [
        *(x for operator in without_isospin for x in (operator, operator * e.isospin)),
        e.one * e.isotensor,
        e.spin_spin * e.isotensor,
        e.tensor * e.isotensor,
        e.one * 2 * e.tz,
    ]
