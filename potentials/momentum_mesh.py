"""Momenta at which a kernel is known, and the interpolation between them."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial.legendre import legvander

from threebody.common.arrays import Array
from threebody.numerics.quadrature import gauss_legendre, panels

_NODES_PER_PIECE = 5  # of a spline, between two edges: fewer give a quadrature more points
_NODES_FOR_SEPTIC = 17  # with fewer, a spline of degree 7 swings more than it shows the error


@dataclass(frozen=True, eq=False)
class Panels:
    """Gauss-Legendre points between successive edges, with one polynomial in each panel."""

    edges: Array
    points: int = 12

    @cached_property
    def nodes(self) -> Array:
        return panels(self.edges, self.points)[0].ravel()

    @cached_property
    def weights(self) -> Array:
        return panels(self.edges, self.points)[1].ravel()

    def interpolation(self, k: Array, rough: bool) -> Array:
        """[k, node]. The `rough` one is of another degree, and so shows the error."""
        x, weights = gauss_legendre(self.points)
        degree = self.points - 1 - rough
        series = legvander(2 * x - 1, degree) * weights[:, None] * (2 * np.arange(degree + 1) + 1)
        panel = np.clip(np.searchsorted(self.edges, k) - 1, 0, len(self.edges) - 2)
        local = 2 * (k - self.edges[panel]) / np.diff(self.edges)[panel] - 1
        out = np.zeros((len(k), len(self.edges) - 1, self.points))
        out[np.arange(len(k)), panel] = legvander(local, degree) @ series.T
        return out.reshape(len(k), -1)


@dataclass(frozen=True, eq=False)
class Spline:
    """Any rising momenta, joined by a quintic spline. The last is where the kernel ends."""

    nodes: Array
    smooth_up_to: float = 0.0  # no edge is needed below it

    @cached_property
    def edges(self) -> Array:
        inner = self.nodes[_NODES_PER_PIECE:-1:_NODES_PER_PIECE]
        return np.concatenate([[0], inner[inner > self.smooth_up_to], self.nodes[-1:]])

    def interpolation(self, k: Array, rough: bool) -> Array:
        """As `Panels.interpolation`."""
        from scipy.interpolate import make_interp_spline

        degree = 5 if not rough else 7 if len(self.nodes) >= _NODES_FOR_SEPTIC else 3
        return np.asarray(make_interp_spline(self.nodes, np.eye(len(self.nodes)), degree)(k))
