"""Gauss-Lobatto spectral elements: the one basis of all radial equations that use elements."""

from __future__ import annotations

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from numpy.polynomial import legendre

from threebody.common.arrays import Array
from threebody.common.cache import cached


class Lobatto(NamedTuple):
    """One element on [0, 1]."""

    nodes: Array
    weights: Array
    derivative: Array  # values → slopes
    coefficients: Array  # values → Legendre coefficients

    @property
    def stiffness(self) -> Array:
        """∫ f′ g′ between the polynomials of the nodes."""
        return np.asarray(self.derivative.T * self.weights @ self.derivative)

    def shapes(self, x: Array) -> Array:
        """The polynomials of the nodes, as [node, point]."""
        return np.asarray(
            self.coefficients.T @ legendre.legvander(2 * x - 1, len(self.nodes) - 1).T
        )


@cached
def lobatto(degree: int) -> Lobatto:
    n = np.arange(1, degree - 1)
    jacobi = np.diag(np.sqrt(n * (n + 2) / ((2 * n + 1) * (2 * n + 3))), -1)
    x = np.concatenate([[-1], np.linalg.eigvalsh(jacobi), [1]])
    polynomials = legendre.legvander(x, degree)
    last = polynomials[:, -1]
    derivative = 2 * last[:, None] / last / (x[:, None] - x + np.eye(degree + 1))
    derivative -= np.diag(derivative.sum(1))
    weights = 1 / (degree * (degree + 1) * last**2)
    return Lobatto((x + 1) / 2, weights, derivative, np.linalg.inv(polynomials))


def sample_points(low: Array, high: Array, degree: int) -> Array:
    """The nodes [element, node], with the ends just inside: off zero, and beside any step."""
    r = low[:, None] + (high - low)[:, None] * lobatto(degree).nodes
    r[:, 0], r[:, -1] = np.where(low > 0, low * (1 + 2e-15), 1e-12 * high), high * (1 - 2e-15)
    return np.asarray(r)


@dataclass(frozen=True, eq=False)
class ElementGrid:
    """Polynomials of one degree between the edges.

    Values [element, node] may jump at an edge, which is a node of both its elements. A continuous
    function has one value for each of the `nodes`. Only the `free` ones are unknowns, and matrices
    act on their values times the `roots` of the weights, which makes the basis orthonormal.
    """

    edges: Array
    degree: int
    open_end: bool = False  # whether a function may have a value at the last edge

    def __eq__(self, other: object) -> bool:
        names = (field.name for field in fields(self))
        return type(other) is type(self) and all(
            np.array_equal(getattr(self, name), getattr(other, name)) for name in names
        )

    @cached_property
    def rule(self) -> Lobatto:
        return lobatto(self.degree)

    @cached_property
    def widths(self) -> Array:
        return np.diff(self.edges)

    @cached_property
    def x(self) -> Array:
        """The nodes as [element, node]."""
        return np.asarray(self.edges[:-1, None] + self.widths[:, None] * self.rule.nodes)

    @cached_property
    def dx(self) -> Array:
        """Their weights."""
        return np.asarray(self.widths[:, None] * self.rule.weights)

    @cached_property
    def samples(self) -> Array:
        """`x` as the `sample_points` for a potential."""
        return sample_points(self.edges[:-1], self.edges[1:], self.degree)

    @cached_property
    def members(self) -> Array:
        """The numbers of the `nodes`, as [element, node]."""
        return self.degree * np.arange(len(self.widths))[:, None] + np.arange(self.degree + 1)

    @cached_property
    def nodes(self) -> Array:
        return np.append(self.x[:, :-1], self.edges[-1])

    @cached_property
    def weights(self) -> Array:
        return self.summed(self.dx)

    @property
    def free(self) -> slice:
        return slice(1, len(self.nodes) - (not self.open_end))

    @cached_property
    def free_nodes(self) -> Array:
        return self.nodes[self.free]

    @cached_property
    def roots(self) -> Array:
        return np.sqrt(self.weights[self.free])

    def part(self, first: int, stop: int) -> Self:
        """Some of the elements."""
        return replace(self, edges=self.edges[first : stop + 1])

    def divided(self, pieces: Array) -> Self:
        """With each element cut into so many equal ones."""
        parent = np.repeat(np.arange(len(pieces)), pieces)
        share = (np.arange(len(parent)) - (np.cumsum(pieces) - pieces)[parent]) / pieces[parent]
        starts = self.edges[parent] + self.widths[parent] * share
        return replace(self, edges=np.append(starts, self.edges[-1]))

    def summed(self, values: Array) -> Array:
        """From [element, node, ...] to [node, ...], adding at the inner edges."""
        out = np.zeros((len(values) * self.degree + 1, *values.shape[2:]), values.dtype)
        out[:-1] = values[:, :-1].reshape(out[:-1].shape)
        out[self.degree :: self.degree] += values[:, -1]
        return out

    def averaged(self, values: Array) -> Array:
        """From [element, node, ...] to [free node, ...], with the mean of both sides at an edge."""
        return np.asarray((self.summed((values.T * self.dx.T).T).T / self.weights).T[self.free])

    def by_element(self, values: Array) -> Array:
        """From [free node, ...] to [element, node, ...]."""
        padded = np.zeros((len(self.nodes), *values.shape[1:]), values.dtype)
        padded[self.free] = values
        return np.asarray(padded[self.members])

    def assembled(self, blocks: Array) -> Array:
        """The matrix between the free nodes, from each element's share [element, node, node]."""
        matrix = np.zeros(2 * self.nodes.shape, blocks.dtype)
        np.add.at(matrix, (self.members[:, :, None], self.members[:, None]), blocks)
        return np.ascontiguousarray(matrix[self.free, self.free])

    @cached_property
    def laplacian(self) -> Array:
        """-d²/dx²."""
        blocks = self.rule.stiffness / self.widths[:, None, None]
        return np.asarray(self.assembled(blocks) / np.outer(self.roots, self.roots))

    def hamiltonian(self, V: Array, l: Array | int = 0, kinetic: float = 1.0) -> Array:
        """kinetic × (-d²/dx² + l(l+1)/x²) + V [free node, wave, wave]. The wave is the fast index.

        In this order the large elements stand first, which keeps the small eigenvalues accurate.
        """
        size, one = len(V), np.eye(V.shape[1])
        matrix = np.kron(self.laplacian, one)
        at_nodes = np.einsum("iaib->iab", matrix.reshape(size, len(one), size, -1))
        at_nodes += one * l * (l + 1) / self.free_nodes[:, None, None] ** 2
        matrix *= kinetic
        at_nodes += V
        return matrix

    def locate(self, points: Array) -> Array:
        """The element of each point; the number of elements for those beyond the last."""
        return np.searchsorted(self.edges[1:], points)

    def local(self, points: Array, elements: Array) -> Array:
        """Where points lie in their elements, from 0 to 1."""
        return np.asarray((points - self.edges[elements]) / self.widths[elements])

    def shapes(self, points: Array, elements: Array) -> Array:
        """The polynomials [node, point] of the element that each point lies in."""
        return self.rule.shapes(self.local(points, elements))

    def interpolation(self, points: Array) -> Array:
        """The matrix [point, node]. Beyond the last edge a function is zero."""
        matrix, elements = np.zeros((len(points), len(self.nodes))), self.locate(points)
        inside = np.flatnonzero(elements < len(self.widths))
        shapes = self.shapes(points[inside], elements[inside])
        matrix[inside[:, None], self.members[elements[inside]]] = shapes.T
        return matrix

    def series(self, values: Array) -> Array:
        """The Legendre coefficients of values [..., element, node]."""
        return np.asarray(values @ self.rule.coefficients.T)

    def interpolated(self, values: Array, points: Array) -> Array:
        """A function [element, node] at any points. Beyond the edges it keeps its end values."""
        elements = np.minimum(self.locate(points), len(values) - 1)
        local = 2 * np.clip(self.local(points, elements), 0, 1) - 1
        return np.asarray(legendre.legval(local, self.series(values).T[:, elements], tensor=False))

    def slopes(self, values: Array) -> Array:
        """The derivative of functions [..., element, node]."""
        return np.asarray(values @ self.rule.derivative.T / self.widths[:, None])

    @cached_property
    def _primitives(self) -> Array:
        series = legendre.legint(self.rule.coefficients, lbnd=-1)
        return np.asarray(legendre.legval(2 * self.rule.nodes - 1, series))

    def running_integral(self, values: Array) -> Array:
        """Of functions [..., element, node], from the first edge to each node."""
        within: Array = values @ self._primitives * self.widths[:, None] / 2
        within[..., 1:, :] += np.cumsum(within[..., :-1, -1:], axis=-2)
        return within
