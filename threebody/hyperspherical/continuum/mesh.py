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
from threebody.numerics.elements import lobatto, nodes_and_weights


class Layer(NamedTuple):
    start: float
    end: float
    depth: float  # Im z at the end

    def path(self, rho: Array) -> tuple[Array, Array]:
        """z and dz/dρ."""
        thickness = self.end - self.start
        t = np.maximum(rho - self.start, 0) / thickness
        return rho + 1j * self.depth * t**4, 1 + 4j * self.depth / thickness * t**3


@dataclass(frozen=True, eq=False)
class Mesh:
    """Inside the layer's start, a function's coefficient is √weight × ρ^(5/2) ψ."""

    edges: Array
    layer: Layer
    hbar2_over_m: float
    degree: int

    def _assembled(self, values: Array) -> Array:
        """The sum of [element, node] at each node but the two ends."""
        total = values[:, 1:].copy()
        total[:-1, -1] += values[1:, 0]
        return np.asarray(total.ravel()[:-1])

    @cached_property
    def rho(self) -> Array:
        return np.asarray(nodes_and_weights(self.edges, self.degree)[0][:, 1:].ravel()[:-1])

    @cached_property
    def weights(self) -> Array:
        return self._assembled(nodes_and_weights(self.edges, self.degree)[1])

    @cached_property
    def inside(self) -> int:
        """How many nodes lie before the layer."""
        return int(np.searchsorted(self.rho, self.layer.start * (1 - 1e-12)))

    def by_element(self, values: Array) -> Array:
        """From [node, ...] to [element, node, ...], with zeros at both ends."""
        padded = np.pad(values, [(1, 1), *[(0, 0)] * (values.ndim - 1)])
        first = self.degree * np.arange(len(self.edges) - 1)
        return np.asarray(padded[first[:, None] + np.arange(self.degree + 1)])

    @cached_property
    def element_matrices(self) -> Array:
        """The share of each element in `kinetic`."""
        rho, weights = nodes_and_weights(self.edges, self.degree)
        z, q = self.layer.path(rho)
        slopes = lobatto(self.degree).derivative / np.diff(self.edges)[:, None, None]
        stiffness = slopes.mT * (weights * z / q)[:, None] @ slopes
        mass = self._assembled(weights * z * q)
        # The phase of zq stays between 0 and π, so the root is continuous.
        scale = self.by_element(mass**-0.5)
        return np.asarray(self.hbar2_over_m / 2 * scale[:, :, None] * stiffness * scale[:, None])

    @cached_property
    def kinetic(self) -> Array:
        """The radial kinetic energy, as a dense matrix."""
        T = np.zeros((len(self.rho) + 2,) * 2, dtype=complex)
        for n, matrix in enumerate(self.element_matrices):
            nodes = slice(n * self.degree, (n + 1) * self.degree + 1)
            T[nodes, nodes] += matrix
        return np.ascontiguousarray(T[1:-1, 1:-1])

    @cached_property
    def _slope(self) -> Array:
        step = 1e-6
        deeper = replace(self, layer=self.layer._replace(depth=self.layer.depth * (1 + step)))
        return np.asarray((deeper.kinetic - self.kinetic)[self.inside :, self.inside :] / step)

    def drift(self, x: Array) -> float:
        """|dE / d ln depth| of an eigenvector [any, node]. A true pole stands still."""
        outside = x[:, self.inside :]
        return float(abs((outside @ self._slope * outside).sum() / (x * x).sum()))

    def flux(self, x: Array) -> float:
        """The width of an eigenvector, from the current into the layer."""
        n = self.inside
        current = np.vdot(x[:, :n], x[:, n:] @ self.kinetic[n:, :n].real).imag
        return float(-2 * current / np.vdot(x[:, :n], x[:, :n]).real)
