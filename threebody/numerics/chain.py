"""Coupled equations -u″ + Q u = λ u on a chain of elements, in a time linear in their number."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from threebody.common.arrays import Array

from .elements import ElementGrid


class Elimination(NamedTuple):
    """The factors of a `Chain` at several λ, which is the second index of the matrices."""

    resolvent: Array  # [λ, element, mode]
    coupling: Array  # between the two edges of each element
    inverse_pivots: Array
    counts: Array  # of the eigenvalues below each λ
    slopes: Array  # u′ u⁻¹ at the last edge


class Chain:
    """-u″ + Q u = λ u, with u′ = `start` u at the first edge and u given at the last.

    Q is an array [element, node, n, n]. The inner nodes of each element are eliminated through its
    own modes, and then the edges one by one. The signs of the pivots count the eigenvalues below λ
    (Sylvester's law of inertia). Elements may differ in width by any factor.
    """

    def __init__(self, grid: ElementGrid, Q: Array, start: Array) -> None:
        count, points, n, _ = Q.shape
        h, stiffness = grid.widths[:, None, None], grid.rule.stiffness
        self._weights, self.start = grid.dx, start
        root = np.sqrt(grid.rule.weights[1:-1])
        inner = np.kron(stiffness[1:-1, 1:-1] / np.outer(root, root), np.eye(n)) / h**2
        blocks = inner.reshape(count, points - 2, n, points - 2, n)
        np.einsum("eiaib->eiab", blocks)[...] += Q[:, 1:-1]
        self._poles, vectors = np.linalg.eigh(inner)
        mass = self._weights[:, 1:-1, None, None]
        self._modes = vectors.reshape(count, points - 2, n, -1) / np.sqrt(mass)
        self._links = np.einsum("si,eiam->seam", stiffness[[0, -1], 1:-1], self._modes) / h
        self._direct = stiffness[0, -1] / h * np.eye(n)
        self._mode_means = (mass * self._modes).sum(1).mT
        self._mode_potentials = (Q[:, 1:-1] @ (mass * self._modes)).sum(1).mT
        self._edge_potentials = Q[:, 0], Q[:, -1]

    def eliminate(self, values: Array) -> Elimination:
        shifts, one = values[:, None, None, None], np.eye(len(self.start))
        resolvent = 1 / (self._poles - values[:, None, None])
        links = self._links[:, None] * resolvent[:, :, None]
        coupling = (self._direct - links[0] @ self._links[1].mT).swapaxes(0, 1)
        # The response to a constant has no kinetic part. In terms of it, the large stiffness of a
        # narrow element never has to cancel.
        source = self._mode_potentials - shifts * self._mode_means
        left, right = (
            (self._weights[:, :1, None] * (Q - shifts * one) - link @ source).swapaxes(0, 1)
            for Q, link in zip(self._edge_potentials, links, strict=True)
        )
        invert = np.reciprocal if len(one) == 1 else np.linalg.inv
        inverses, slope = np.empty(coupling.shape), self.start
        for e, B in enumerate(coupling):
            excess = slope + left[e]
            inverses[e] = inverse = invert(excess - B)
            slope = right[e] - B.mT @ inverse @ excess
        counts = (resolvent < 0).sum((1, 2)) + (np.linalg.eigvalsh(inverses) < 0).sum((0, 2))
        return Elimination(resolvent, coupling, inverses, counts, slope)

    def solve(self, factors: Elimination, end: Array, source: Array | None = None) -> Array:
        """u [λ, element, node, n, column] from -u″ + (Q - λ) u = source, and u = `end`.

        `source` is an array [element, node, n, column].
        """
        resolvent, coupling, inverses, *_ = factors
        edges = np.zeros((len(coupling) + 1, len(resolvent), *end.shape))
        modal: Array = np.zeros(1)
        if source is not None:
            load = self._weights[:, :, None, None] * source
            modal = (self._modes.mT @ load[:, 1:-1]).sum(1)
            passed = self._links[:, None] @ (resolvent[..., None] * modal)
            edges[:-1] += (load[:, 0] - passed[0]).swapaxes(0, 1)
            edges[1:] += (load[:, -1] - passed[1]).swapaxes(0, 1)
            for e, step in enumerate(coupling.mT @ inverses):
                edges[e + 1] -= step @ edges[e]
        edges[-1] = end
        for e in reversed(range(len(coupling))):
            edges[e] = inverses[e] @ (edges[e] - coupling[e] @ edges[e + 1])
        first, last = edges[:-1].swapaxes(0, 1), edges[1:].swapaxes(0, 1)
        modal = modal - self._links[0].mT @ first - self._links[1].mT @ last
        inner = self._modes @ (resolvent[..., None] * modal)[:, :, None]
        return np.concatenate([first[:, :, None], inner, last[:, :, None]], axis=2)
