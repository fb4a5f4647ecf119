"""The Urbana IX three-nucleon force, as the two pair operators that it is a product of."""

from __future__ import annotations

from dataclasses import dataclass, replace

from .argonne import CUTOFF, MU, pion_shapes
from .force import Force


@dataclass(frozen=True)
class ThreeNucleonForce:
    """Σ_cyc A_2pi ({X, X}{τ·τ, τ·τ} + [X, X][τ·τ, τ·τ] / 4) + U_0 T² T².

    Only `name`, `summary`, `source` and `units` are public.
    """

    name: str
    summary: str
    source: str
    A_2pi: float
    U_0: float
    exchange: Force  # X
    repulsion: Force  # T²
    units: str = "nuclear"

    def scaled(self, strength: float, length: float) -> ThreeNucleonForce:
        """strength × V(r / length)."""
        return replace(
            self,
            A_2pi=self.A_2pi * strength,
            U_0=self.U_0 * strength,
            exchange=self.exchange.scaled(1, length),
            repulsion=self.repulsion.scaled(1, length),
        )


def uix(
    A_2pi: float = -0.0293, U_0: float = 0.0048, mu: float = MU, cutoff: float = CUTOFF
) -> ThreeNucleonForce:
    return ThreeNucleonForce(
        "uix",
        "Urbana IX three-nucleon force, fitted with av18; goes in [[triple]]",
        "Pudliner, Pandharipande, Carlson, Wiringa, Phys. Rev. Lett. 74, 4396 (1995)",
        A_2pi,
        U_0,
        Force("uix", lambda r: pion_shapes(r, mu, cutoff), lambda e: [e.spin_spin, e.tensor]),
        Force("uix", lambda r: [pion_shapes(r, mu, cutoff)[1] ** 2]),
    )
