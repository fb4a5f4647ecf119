"""H in a few channels that change from node to node: small enough to factorise.

This is the slow variable discretisation of Tolstikhin, Watanabe and Matsuzawa, J. Phys. B 29, L389
(1996). Vectors are arrays [node, channel].
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from threebody.common.arrays import Array
from threebody.common.driver import checkpoint

from .curves import Channels
from .mesh import Mesh

Solver = Callable[[Array], Array]


def _times(real: Array, values: Array) -> Array:
    """A real matrix at each node on a complex vector, without making the matrices complex."""
    parts = np.ascontiguousarray(values, dtype=complex)[:, :, None].view(float)
    return np.asarray((real @ parts).view(complex)[:, :, 0])


def projected(channels: Channels, x: Array) -> Array:
    """Of an array [harmonic, node]."""
    return _times(channels.vectors, x[: channels.vectors.shape[2]].T)


class ChannelModel:
    def __init__(self, mesh: Mesh, channels: Channels) -> None:
        self.mesh, self.channels = mesh, channels
        self.shape = channels.energies.shape
        n, nodes = self.shape[1], mesh.degree + 1
        vectors = mesh.by_element(channels.vectors).reshape(len(mesh.edges) - 1, nodes * n, -1)
        overlaps = (vectors @ vectors.mT).reshape(-1, nodes, n, nodes, n)
        blocks = overlaps * mesh.element_matrices[:, :, None, :, None]
        self._blocks = blocks.reshape(-1, nodes * n, nodes * n)

    def expanded(self, y: Array, harmonics: int) -> Array:
        """As an array [harmonic, node]."""
        x = np.zeros((harmonics, len(y)), dtype=complex)
        x[: self.channels.vectors.shape[2]] = _times(self.channels.vectors.mT, y).T
        return x

    def __call__(self, y: Array) -> Array:
        local = self.mesh.by_element(y)
        images = (self._blocks @ local.reshape(len(local), -1, 1)).reshape(local.shape)
        return np.asarray(self.mesh.summed(images)[self.mesh.free] + self.channels.energies * y)

    def resolvent(self, energy: complex) -> Solver:
        """(H - E)⁻¹. The inner nodes of each element are eliminated first."""
        from scipy.linalg.lapack import zgbtrf, zgbtrs

        mesh, n, count = self.mesh, self.shape[1], len(self._blocks)
        diagonal = mesh.by_element(self.channels.energies - energy)
        ends = np.r_[:n, -n:0]
        inner = self._blocks[:, n:-n, n:-n].copy()
        np.einsum("eii->ei", inner)[:] += diagonal[:, 1:-1].reshape(count, -1)
        inverse, links = np.linalg.inv(inner), self._blocks[:, n:-n][:, :, ends]
        response = inverse @ links
        reduced = self._blocks[:, ends][:, :, ends] - links.mT @ response

        reach = 2 * n - 1
        band = np.zeros((3 * reach + 1, (count + 1) * n), dtype=complex)
        row, column = np.indices((2 * n, 2 * n))
        for e, matrix in enumerate(reduced):
            band[2 * reach + row - column, e * n + column] += matrix
        band[2 * reach] += np.concatenate([np.ones(n), diagonal[1:, 0].ravel(), np.ones(n)])
        factors, pivots, _ = zgbtrf(band, reach, reach)

        def solve(source: Array) -> Array:
            checkpoint()
            local = mesh.by_element(source)
            middle = local[:, 1:-1].reshape(count, -1, 1)
            passed = (response.mT @ middle)[:, :, 0]
            at_edges = np.zeros((count + 1, n), dtype=complex)
            at_edges[:-1] = local[:, 0] - passed[:, :n]
            at_edges[1:] -= passed[:, n:]
            edges = zgbtrs(factors, reach, reach, at_edges.ravel(), pivots)[0].reshape(-1, n)
            middle = inverse @ middle - response @ np.hstack([edges[:-1], edges[1:]])[:, :, None]
            return np.hstack([middle[:, :, 0], edges[1:]]).reshape(-1, n)[:-1]

        return solve
