"""The Urbana IX three-nucleon force."""

from __future__ import annotations

from .argonne import CUTOFF, MU, pion_shapes
from .force import Force
from .three_nucleon import Product, ThreeNucleonForce


def uix(
    A_2pi: float = -0.0293, U_0: float = 0.0048, mu: float = MU, cutoff: float = CUTOFF
) -> ThreeNucleonForce:
    """Σ_cyc A_2pi ({X, X}{τ·τ, τ·τ} + [X, X][τ·τ, τ·τ] / 4) + U_0 T² T²."""
    X = Force("uix", lambda r: pion_shapes(r, mu, cutoff), lambda e: [e.spin_spin, e.tensor])
    T_squared = Force("uix", lambda r: [pion_shapes(r, mu, cutoff)[1] ** 2])
    return ThreeNucleonForce(
        "uix",
        "Urbana IX three-nucleon force, fitted with av18; goes in [[triple]]",
        "Pudliner, Pandharipande, Carlson, Wiringa, Phys. Rev. Lett. 74, 4396 (1995)",
        (X, T_squared),
        (Product(0, 0, anticommutator=A_2pi, commutator=A_2pi / 4), Product(1, 1, plain=U_0 / 2)),
    )
