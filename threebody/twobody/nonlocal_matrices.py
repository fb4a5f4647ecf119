"""A pair's radial equation as a dense matrix, which can hold kernels and projections.

The basis is that of Gauss-Lobatto elements from r = 0: one orthonormal function for each node but
the first. The slope is free at the last edge.
"""

from __future__ import annotations

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import legvander

from threebody.common.arrays import Array
from threebody.model.waves import element_between
from threebody.numerics.bessel import spherical_bessel
from threebody.numerics.elements import lobatto, nodes_and_weights
from threebody.numerics.quadrature import gauss_legendre, panels
from threebody.potentials.kernel import Kernel, Matrices

from .mesh import Mesh
from .problems import PairProblem
from .survey import sample_points

# A smooth function owes nothing of its transform at k to radii far beyond 1/k, so the integral is
# tapered off at k r = PHASE. A larger value follows a kernel further out, and needs more momenta.
PHASE = 60.0
RANGES = 30.0  # the same for small k, in units of `Kernel.extent`
TAPER_END = 1.9  # times its middle
_LONGEST_RIDGE = 500  # times the inverse `Kernel.extent`; it takes about as many momenta
_NARROWEST = 1 / 16  # octaves, for the elements that the local forces ask for
_HIGHEST = 1e5  # times the inverse square of the narrowest element: a higher wall is cut there

_ERFC_X = np.linspace(-6, 6, 2401)
_ERFC = np.array([math.erfc(x) / 2 for x in _ERFC_X])


def falling(x: Array) -> Array:
    """erfc(x)/2, by Taylor's series around a table: SciPy is slow to import."""
    x = np.clip(x, -6, 6)
    nearest = np.rint((x + 6) * 200).astype(int)
    a = _ERFC_X[nearest]
    d = x - a
    series = d * (1 - d * (a - d * ((2 * a**2 - 1) / 3 - d * a * (2 * a**2 - 3) / 6)))
    return np.asarray(_ERFC[nearest] - np.exp(-(a**2)) / math.sqrt(math.pi) * series)


class Taper(NamedTuple):
    """Kernels are followed out to `radius` or `phase`/k, with no kink between the two."""

    phase: float
    radius: float
    rough: bool = False  # as in `Kernel.between`
    # Up to it the momenta resolve the ridge k′ ≈ k of a force that is nearly local. Only states
    # that have much weight at high momenta need that.
    ridge: float = 0.0

    def reach(self, k: Array) -> Array:
        return np.asarray(1 / np.hypot(1 / self.radius, k / self.phase))


class Grid:
    def __init__(self, edges: Array, degree: int) -> None:
        self.edges, self.degree = edges, degree
        self.r = sample_points(edges[:-1], edges[1:], degree)
        self.r[0, 0] = 1e-3 * self.r[0, 1]  # no function has a value there
        self.weights = nodes_and_weights(edges, degree)[1]
        self.size = degree * (len(edges) - 1)

    def _joined(self, values: Array) -> Array:
        """From [element, node, ...] to [function, ...], adding at the inner edges."""
        out = values[:, 1:].copy()
        out[:-1, -1] += values[1:, 0]
        return out.reshape(-1, *values.shape[2:])

    @cached_property
    def roots(self) -> Array:
        """Of the weights: the value of each function at its own node is the inverse."""
        return np.asarray(np.sqrt(self._joined(self.weights)))

    def on_nodes(self, vector: Array) -> Array:
        """From coefficients [wave, function] to values [element, node, wave]."""
        values = np.pad(vector / self.roots, [(0, 0), (1, 0)]).T
        starts = np.arange(0, self.size, self.degree)[:, None]
        return np.asarray(values[starts + np.arange(self.degree + 1)])

    def quadrature(self, points: int, end: float, start: float = math.inf) -> tuple[Array, Array]:
        """Radii [panel, point] up to `end`, and weights [panel, node, point] for `overlaps`.

        The panels are the elements, but the first is halved until it reaches down to `start`.
        """
        edges = self.edges[: np.searchsorted(self.edges, end) + 1]
        halves = edges[1] / 2.0 ** np.arange(math.ceil(math.log2(max(edges[1] / start, 1))), 0, -1)
        r, weights = panels(np.concatenate([[0], halves, edges[1:]]), points)
        x = np.tile(gauss_legendre(points)[0], (len(r), 1))
        x[: len(halves) + 1] = r[: len(halves) + 1] / edges[1]
        lagrange = legvander(2 * x - 1, self.degree) @ lobatto(self.degree).coefficients
        return r, lagrange.mT * weights[:, None]

    def overlaps(self, r: Array, weights: Array, values: Array) -> Array:
        """Of the first functions with those that have the `values` [panel, point, ·]."""
        parts, first = weights @ values, int((r[:, 0] < self.edges[1]).sum()) - 1
        parts[first] += parts[:first].sum(0)
        found = self._joined(parts[first:])
        return np.asarray(found / self.roots[: len(found), None])

    def kernel(self, kernel: Kernel, taper: Taper) -> Matrices:
        """Between as many of the first functions as it reaches."""
        ridge = min(taper.ridge, _LONGEST_RIDGE / kernel.extent) * (not kernel.sampled)
        k, dk = kernel.quadrature(
            math.inf, lambda k: TAPER_END * taper.reach(k) + 2 * kernel.extent * (k < ridge)
        )
        points = self.degree // 2 + 10 + round(0.3 * taper.phase)
        r, weights = self.quadrature(points, TAPER_END * taper.radius, taper.reach(k)[-1])
        window = falling(5.5 * (r[..., None] / taper.reach(k) - 1))
        seen = window > 1e-12
        x, factor = (r[..., None] * k)[seen], (window * r[..., None])[seen]

        def transforms(l: int) -> Array:
            values = np.zeros(window.shape)
            values[seen] = spherical_bessel(l, x) * factor
            return np.asarray(
                self.overlaps(r, weights, values) * (math.sqrt(2 / math.pi) * k**2 * dk)
            )

        return kernel.between(k, transforms, taper.rough)

    def local(self, Q: Array) -> Array:
        """-d²/dr² + Q, as [wave, function, wave, function]."""
        rule, p, waves = lobatto(self.degree), self.degree, np.arange(Q.shape[-1])
        stiffness, T = (
            rule.derivative.T * rule.weights @ rule.derivative,
            np.zeros(2 * [self.size + 1]),
        )
        for e, width in enumerate(np.diff(self.edges)):
            T[e * p : (e + 1) * p + 1, e * p : (e + 1) * p + 1] += stiffness / width
        out, each = np.zeros(2 * (len(waves), self.size)), np.arange(self.size)
        out[waves, :, waves] = T[1:, 1:] / np.outer(self.roots, self.roots)
        diagonal = self._joined(Q * self.weights[..., None, None]) / self.roots[:, None, None] ** 2
        out[:, each, :, each] += diagonal
        return out


def radial_matrix(problem: PairProblem, grid: Grid, taper: Taper) -> tuple[Mesh, Array]:
    """(H - origin)/(ħ²/2μ), with the wave as the slow index. Forbidden states lie far above."""
    Q = problem.effective(grid.r, problem.survey.radial(grid.r))
    highest = _HIGHEST / np.diff(grid.edges).min() ** 2
    barrier = problem.l * (problem.l + 1) / grid.r[..., None] ** 2
    walls = np.abs(np.einsum("eiaa->eia", Q)) / (highest + 2 * barrier)
    factor = 1 / np.sqrt(np.maximum(walls, 1))
    Q = Q * factor[..., None] * factor[..., None, :]
    A, waves = grid.local(Q), problem.waves
    for kernel, strengths in problem.kernels:
        matrices = grid.kernel(kernel, taper)
        for a, b in np.argwhere(strengths).tolist():
            V = matrices(element_between(waves[a], waves[b]))
            A[a, : len(V), b, : len(V)] += strengths[a, b] / problem.kinetic * V
    A = A.reshape(len(waves) * grid.size, -1)
    if problem.forbidden:
        U = _forbidden(problem, grid)
        AU = A @ U
        A += U @ (U.T @ AU + highest * np.eye(U.shape[1])) @ U.T - AU @ U.T - U @ AU.T
    return Mesh(grid.edges, grid.r, Q), A


def _forbidden(problem: PairProblem, grid: Grid) -> Array:
    """As orthonormal columns."""
    out = np.zeros((len(problem.waves), grid.size, len(problem.forbidden)))
    for n, state in enumerate(problem.forbidden):
        for wave, u, amplitude in state:
            r, weights = grid.quadrature(3 * grid.degree, u.reach)
            found = grid.overlaps(r, weights, (u.function(r) * (r < u.reach))[..., None])[:, 0]
            out[problem.waves.index(wave), : len(found), n] += amplitude * found
    return np.linalg.qr(out.reshape(-1, out.shape[2]))[0]


def extent(problem: PairProblem) -> float:
    """The longest length of the kernels; zero if there are none."""
    return max((kernel.extent for kernel, _ in problem.kernels), default=0.0)


def first_edges(problem: PairProblem, end: float) -> Array:
    """Edges up to `end` that hold the features of the local forces, and grow with r."""
    lengths = [kernel.extent for kernel, _ in problem.kernels]
    lengths += [part.u.reach / 8 for state in problem.forbidden for part in state]
    octaves = 2.0 ** np.arange(math.floor(math.log2(min(*lengths, end) / 3)), math.log2(end))
    thinned = (octaves < 2 * TAPER_END * RANGES * max(lengths)) | (np.log2(octaves) % 2 == 0)
    own = problem.survey.elements[0] if problem.strengths.any() else np.zeros(0)
    own = own[(np.log2(own) % 1 != 0) & (own > 1e-2 * octaves[0]) & (own < end)]
    # Very narrow elements would swamp the matrix. Steps of the force stay edges in any case.
    own = own[np.unique(np.floor(np.log2(own) / _NARROWEST), return_index=True)[1]]
    own = own[np.abs(np.log2(own) - np.rint(np.log2(own))) > _NARROWEST / 4]
    own = own[np.diff(np.log2(own), prepend=-np.inf) > _NARROWEST / 4]
    steps = [radius for force in problem.survey.forces for radius in force.steps if radius < end]
    if len(own):
        inner = 2.0 ** np.arange(math.floor(math.log2(own[0])), math.log2(octaves[0]))
        own = np.append(own, inner)
    edges = np.concatenate([[0], octaves[thinned], own])
    for radius in steps:
        edges = np.append(
            edges[(np.abs(edges / radius - 1) > 0.01) | np.isin(edges, steps)], radius
        )
    edges = np.unique(edges)
    return np.append(edges[edges < 0.999 * end], end)


def rough_elements(grid: Grid, u: Array, tolerance: float) -> Array:
    """Those in which the values u [element, node, ·] lack more than this share of ∫ u′² dr."""
    rule, widths = lobatto(grid.degree), np.diff(grid.edges)
    kinetic = (rule.weights @ (rule.derivative @ u) ** 2 / widths[:, None]).sum(0).max()
    # The last coefficient is kept, and the next falls as it does.
    before, last = np.moveaxis(
        ((rule.coefficients[-4:] @ u) ** 2).reshape(len(u), 2, -1).sum(-1), 1, 0
    )
    lacking = last * np.minimum(last / (before + 1e-300), 1) * grid.degree**2 / widths
    return np.asarray(lacking > tolerance * kinetic)


def halved(edges: Array, which: Array) -> Array:
    return np.sort(np.append(edges, (edges[:-1] + edges[1:])[which] / 2))
