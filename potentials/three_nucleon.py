"""Three-nucleon forces that are sums of products of two pair operators."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

from .force import Force
from .three_body import ThreeBodyForce


class Product(NamedTuple):
    """A_ij B_kj (plain + anticommutator {τ_ij, τ_kj} + commutator [τ_ij, τ_kj]) + h.c.

    j is the middle nucleon, and τ_ij is τ_i·τ_j. A and B are the force's factors number `left` and
    `right`, with i or k as their first particle.
    """

    left: int
    right: int
    plain: float = 0.0
    anticommutator: float = 0.0
    commutator: float = 0.0
    spin_spin: bool = False  # whether B is its factor times σ_k·σ_j
    odd: bool = False  # whether A and B, which must then be the same, change the parity


@dataclass(frozen=True)
class ThreeNucleonForce(ThreeBodyForce):
    """The sum of the products over the three choices of the middle nucleon.

    `contacts` has, for each radial function of the factors in turn, the strength of a δ function
    that belongs to it. Such a force has a meaning only within a `NonlocalThreeNucleonForce`.
    """

    factors: tuple[Force, ...]
    products: tuple[Product, ...]
    contacts: tuple[float, ...] = ()
    for_nucleons = True

    def scaled(self, strength: float, length: float) -> ThreeNucleonForce:
        parts = "plain", "anticommutator", "commutator"
        products = [
            p._replace(**{x: strength * getattr(p, x) for x in parts}) for p in self.products
        ]
        factors = [factor.scaled(1, length) for factor in self.factors]
        contacts = tuple(contact * length**3 for contact in self.contacts)
        return replace(self, factors=tuple(factors), products=tuple(products), contacts=contacts)


@dataclass(frozen=True)
class NonlocalThreeNucleonForce(ThreeBodyForce):
    """F W F with F = exp(-[(p² + ¾q²)/Λ²]ⁿ), in the Jacobi wave numbers p and q."""

    local: ThreeNucleonForce  # W
    cutoff: float  # Λ
    power: int  # n
    reach: float  # the hyperradius beyond which W is negligible
    for_nucleons = True

    def scaled(self, strength: float, length: float) -> NonlocalThreeNucleonForce:
        local = self.local.scaled(strength, length)
        return replace(self, local=local, cutoff=self.cutoff / length, reach=self.reach * length)
