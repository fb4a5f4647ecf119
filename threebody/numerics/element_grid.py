"""Continuous functions on Gauss-Lobatto elements that vanish at zero, held by their node values."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial import legendre

from threebody.common.arrays import Array

from .elements import lobatto, nodes_and_weights


@dataclass(frozen=True)
class ElementGrid:
    """Arrays have a value for each of the `nodes`. The `free` ones are the unknowns."""

    edges: tuple[float, ...]
    degree: int
    open_end: bool = False  # whether a function may have a value at the last edge

    @cached_property
    def widths(self) -> Array:
        return np.diff(self.edges)

    @cached_property
    def members(self) -> Array:
        """The numbers of the nodes, as [element, node]."""
        return self.degree * np.arange(len(self.widths))[:, None] + np.arange(self.degree + 1)

    @cached_property
    def by_element(self) -> tuple[Array, Array]:
        """The nodes and the weights as [element, node]."""
        return nodes_and_weights(np.array(self.edges), self.degree)

    @cached_property
    def nodes(self) -> Array:
        return np.append(self.by_element[0][:, :-1], self.edges[-1])

    @cached_property
    def weights(self) -> Array:
        return np.bincount(self.members.ravel(), self.by_element[1].ravel())

    @property
    def free(self) -> slice:
        return slice(1, len(self.nodes) - (not self.open_end))

    def averaged(self, values: Array) -> Array:
        """At the nodes, from values [..., element, node] that may jump at the edges."""
        weighted = values * self.by_element[1]
        out = np.zeros((*values.shape[:-2], len(self.nodes)))
        out[..., :-1] = weighted[..., :-1].reshape(out[..., :-1].shape)
        out[..., self.degree :: self.degree] += weighted[..., -1]
        return np.asarray(out / self.weights)

    @cached_property
    def laplacian(self) -> Array:
        """-d²/dx² between the free nodes, for values times the root of their weight."""
        rule, matrix = lobatto(self.degree), np.zeros((len(self.nodes), len(self.nodes)))
        stiffness = rule.derivative.T * rule.weights @ rule.derivative
        for members, width in zip(self.members, self.widths, strict=True):
            matrix[np.ix_(members, members)] += stiffness / width
        root = np.sqrt(self.weights)
        return np.asarray((matrix / np.outer(root, root))[self.free, self.free])

    def locate(self, points: Array) -> Array:
        """The element of each point; the number of elements for those beyond the last."""
        return np.searchsorted(self.edges[1:], points)

    def shapes(self, points: Array, elements: Array) -> Array:
        """The polynomials [node, point] of the element that each point lies in."""
        local = 2 * (points - np.take(self.edges, elements)) / self.widths[elements] - 1
        return np.asarray(
            lobatto(self.degree).coefficients.T @ legendre.legvander(local, self.degree).T
        )

    def interpolation(self, points: Array) -> Array:
        """The matrix [point, node]. Beyond the last edge a function is zero."""
        matrix, elements = np.zeros((len(points), len(self.nodes))), self.locate(points)
        inside = np.flatnonzero(elements < len(self.widths))
        shapes = self.shapes(points[inside], elements[inside])
        matrix[inside[:, None], self.members[elements[inside]]] = shapes.T
        return matrix

    def legendre_series(self, values: Array) -> Array:
        """Of values [..., node], as [..., element, order]."""
        return np.asarray(values[..., self.members] @ lobatto(self.degree).coefficients.T)
