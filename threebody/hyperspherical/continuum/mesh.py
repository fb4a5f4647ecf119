"""Finite elements in ρ, with a layer at the end that absorbs outgoing waves.

In the layer the derivative is taken along a complex path z(ρ). Forces and the centrifugal term stay
at real ρ, so they need not be analytic. With q = dz/dρ, the kinetic energy of ρ²ψ is
-(ħ²/2m) (zq)⁻¹ ∂ (z/q) ∂, which is complex symmetric on Gauss-Lobatto nodes.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from threebody.common.arrays import Array
from threebody.numerics.elements import ElementGrid

_FAR_IN = 0.8  # of the layer's thickness; a wall behind it reflects next to nothing


class Layer(NamedTuple):
    start: float
    end: float
    depth: float  # Im z at the end

    @property
    def far_in(self) -> float:
        """A channel that is open up to this radius is absorbed."""
        return self.start + _FAR_IN * (self.end - self.start)

    def path(self, rho: Array) -> tuple[Array, Array]:
        """z and dz/dρ."""
        thickness = self.end - self.start
        t = np.maximum(rho - self.start, 0) / thickness
        return rho + 1j * self.depth * t**4, 1 + 4j * self.depth / thickness * t**3


@dataclass(frozen=True, eq=False, kw_only=True)
class Mesh(ElementGrid):
    """Inside the layer's start, a function's coefficient is √weight × ρ^(5/2) ψ."""

    layer: Layer
    hbar2_over_m: float

    @property
    def rho(self) -> Array:
        return self.free_nodes

    @cached_property
    def inside(self) -> int:
        """How many nodes lie before the layer."""
        return int(np.searchsorted(self.rho, self.layer.start * (1 - 1e-12)))

    @cached_property
    def element_matrices(self) -> Array:
        """The share of each element in `kinetic`."""
        z, q = self.layer.path(self.x)
        slopes = self.rule.derivative / self.widths[:, None, None]
        stiffness = slopes.mT * (self.dx * z / q)[:, None] @ slopes
        # The phase of zq stays between 0 and π, so the root is continuous.
        scale = self.by_element(self.summed(self.dx * z * q)[self.free] ** -0.5)
        return np.asarray(self.hbar2_over_m / 2 * scale[:, :, None] * stiffness * scale[:, None])

    @cached_property
    def kinetic(self) -> Array:
        """The radial kinetic energy, as a dense matrix."""
        return self.assembled(self.element_matrices)

    @cached_property
    def _slope(self) -> Array:
        step = 1e-6
        deeper = replace(self, layer=self.layer._replace(depth=self.layer.depth * (1 + step)))
        return np.asarray((deeper.kinetic - self.kinetic)[self.inside :, self.inside :] / step)

    def layer_shift(self, x: Array) -> float:
        """|dE / d ln depth| of an eigenvector [any, node]. A true pole stands still."""
        outside = x[:, self.inside :]
        return float(abs((outside @ self._slope * outside).sum() / (x * x).sum()))

    def weight_inside(self, x: Array) -> float:
        """The share of an eigenvector that lies before the layer."""
        return float((np.linalg.norm(x[:, : self.inside]) / np.linalg.norm(x)) ** 2)

    def flux(self, x: Array) -> float:
        """The width of an eigenvector, from the current into the layer."""
        n = self.inside
        current = np.vdot(x[:, :n], x[:, n:] @ self.kinetic[n:, :n].real).imag
        return float(-2 * current / np.vdot(x[:, :n], x[:, :n]).real)
