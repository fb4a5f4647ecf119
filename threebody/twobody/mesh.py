"""Elements for the radial equation, chosen from the local wave number before anything is solved."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from threebody.common.arrays import Array
from threebody.common.errors import InputError
from threebody.numerics.chain import Chain
from threebody.numerics.elements import ElementGrid

from .problems import PairProblem
from .survey import DEGREE, MAX_ELEMENTS, NARROWEST, roughness

CHECK_DEGREE = DEGREE + 4  # the change on going to it is the error estimate
PHASE = 4.0  # radians, or e-folds, across an element; DEGREE then gives about 13 digits
_ACTION = 25.0  # a wave that has fallen by so many e-folds is over
_FELT = 0.1  # the change of r²Q, or share of its largest, at which the force's first length lies
_INNERMOST = 1e-7  # of that length; starting there errs by its square
_MOST_PIECES = 4  # of an element in one pass: more would refine what the next pass drops
_ROUGH = 30  # `roughness` from which an element is halved; the survey has resolved the rest
_ABRUPT = 4.5  # the largest ratio of two neighbours' widths
_HIGHEST = 1e12  # of a wall, times the width squared: it acts as infinity, and swamps nothing


class Mesh(NamedTuple):
    grid: ElementGrid
    Q: Array  # `PairProblem.effective` at `r`
    resolved: bool = True  # false if the refinement ran out of elements

    @property
    def r(self) -> Array:
        return self.grid.samples

    def part(self, first: int, stop: int) -> Mesh:
        return Mesh(self.grid.part(first, stop), self.Q[first:stop], self.resolved)

    @property
    def curves(self) -> Array:
        """The eigenvalues of Q, as an array [curve, element, node]."""
        if self.Q.shape[-1] == 2:  # the usual coupled case, for which LAPACK is slow
            a, b, c = self.Q[..., 0, 0], self.Q[..., 1, 1], self.Q[..., 0, 1]
            shift = c * np.tan(np.arctan2(2 * c, np.abs(a - b)) / 2)
            return np.array([np.minimum(a, b) - shift, np.maximum(a, b) + shift])
        values = self.Q[..., 0] if self.Q.shape[-1] == 1 else np.linalg.eigvalsh(self.Q)
        return np.moveaxis(values, -1, 0)

    def capped(self, highest: Array) -> Array:
        """Q with its walls cut to a height [element, node, wave]."""
        factor = np.sqrt(highest / np.maximum(np.abs(np.einsum("eiaa->eia", self.Q)), highest))
        return np.asarray(self.Q * factor[..., None] * factor[..., None, :])

    def chain(self, start: Array | None = None) -> Chain:
        """The radial equation, with u′ = `start` u at the first edge.

        The default is exact for Q ∝ 1/r², and the semiclassical value inside a wall.
        """
        Q, r = self.capped(_HIGHEST / self.grid.widths[:, None, None] ** 2), self.r[0, 0]
        if start is None:
            values, vectors = np.linalg.eigh(Q[0, 0] * r**2)
            start = vectors * (0.5 + np.sqrt(np.maximum(values + 0.25, 0))) @ vectors.T / r
        return Chain(self.grid, Q, start)


class Level(NamedTuple):
    energy: float
    mesh: Mesh
    u: Array  # [element, node, wave], normalised

    @property
    def density(self) -> Array:
        """The probability of each value of `u`."""
        return np.asarray(self.mesh.grid.dx[..., None] * self.u**2)

    @property
    def weights(self) -> Array:
        """Of the waves."""
        return np.asarray(self.density.sum((0, 1)))

    @property
    def distance(self) -> float:
        """Root mean square."""
        return math.sqrt((self.density.sum(-1) * self.mesh.r**2).sum())


def sampled(problem: PairProblem, grid: ElementGrid, degree: int | None = None) -> Mesh:
    grid = replace(grid, degree=degree) if degree else grid
    return Mesh(grid, problem.effective(grid.samples))


def whole_mesh(problem: PairProblem, length: float = np.inf, end: float = np.inf) -> Mesh:
    """The survey's, from well inside the force's first length and `length`, to at least `end`."""
    survey = problem.survey
    edges, r = survey.grid.edges, survey.grid.samples
    mesh = Mesh(survey.grid, problem.effective(r, survey.values))
    if (mesh.part(0, 1).curves[0] * r[0] ** 2 < -0.25 - 1e-12).all():
        core = np.abs(survey.values[:, 0, 0]) * problem.strengths.any((1, 2))
        raise InputError(
            f"{survey.names[core.argmax()]}: the attraction at r = 0 is too singular to have a "
            "ground state; soften it"
        )
    strength = mesh.Q * r[..., None, None] ** 2
    change = np.abs(strength - strength[0, 0]).max((1, 2, 3))
    rounding = 1e-12 * abs(strength[0]).max()
    felt = np.flatnonzero(change > max(_FELT * min(change.max(), 1), rounding))
    start = _INNERMOST * min(edges[felt[0]] if len(felt) else edges[-1], length)
    first, stop = np.searchsorted(edges, [start, end]).tolist()
    return mesh.part(max(first - 1, 0), stop)


def _actions(mesh: Mesh, curves: Array, top: float, open_end: bool) -> Array:
    """The e-folds [curve, element] by which a wave falls from the nearest place that it may be."""
    excess = (curves - top).reshape(len(curves), -1)
    steps = np.minimum(np.sqrt(np.maximum(excess, 0)) * mesh.grid.dx.ravel(), 10 * _ACTION)
    allowed = excess <= 0
    allowed[:, -1] |= open_end
    total = np.cumsum(steps, axis=1)
    outward = total - steps - np.maximum.accumulate(np.where(allowed, total, -np.inf), axis=1)
    inward = np.minimum.accumulate(np.where(allowed, total, np.inf)[:, ::-1], axis=1)[:, ::-1]
    actions = np.maximum(np.minimum(outward, inward - total), 0).reshape(curves.shape).min(-1)
    return np.asarray(actions)


def _pieces(mesh: Mesh, curves: Array, top: float, actions: Array, relative: bool) -> Array:
    """Into how many parts each element is to be cut."""
    low, high = mesh.grid.edges[:-1], mesh.grid.edges[1:]
    widths, alive = high - low, actions[0] < _ACTION
    phases = np.sqrt(np.abs(curves - top).max(-1)) * widths
    # An error counts for less where the wave is small. An upper curve that is nowhere allowed has
    # a wave of its own only near the steps and shells that set the widths anyway.
    slack = 0 if relative else np.minimum(actions, 1e9)
    pieces = np.ceil(np.minimum(phases / (PHASE + slack), _MOST_PIECES).max(0)) * alive
    values = np.moveaxis(mesh.Q.reshape(*mesh.Q.shape[:2], -1), -1, 0)
    rough = roughness(values, low, high) > _ROUGH * np.exp(np.minimum(actions[0], _ACTION))
    # Lower levels fall off faster than one at `top`. Widths that grow gradually serve them all.
    neighbours = np.minimum(np.append(widths[1:], np.inf), np.append(np.inf, widths[:-1]))
    wanted = np.sqrt(np.maximum(top - curves[0].min(-1), 0)).max() * widths > PHASE
    abrupt = (widths > _ABRUPT * neighbours) & wanted
    pieces = np.maximum(pieces, 1 + (alive & (rough | abrupt)))
    return np.asarray(np.where(widths > _MOST_PIECES * NARROWEST * high, pieces, 1), dtype=int)


def refined(
    problem: PairProblem, mesh: Mesh, top: float, open_end: bool = False, relative: bool = False
) -> Mesh | None:
    """A mesh for all waves up to the value `top` of Q; None if there is no room for one.

    With an `open_end` waves come in from the last edge, and no element is dropped. `relative` keeps
    a wave accurate even where it is small.
    """
    while True:
        curves = mesh.curves
        actions = _actions(mesh, curves, top, open_end)
        alive = np.flatnonzero(actions[0] < _ACTION)
        if not len(alive):
            return None
        if not open_end:
            kept = slice(alive[0], alive[-1] + 1)
            mesh = mesh.part(kept.start, kept.stop)
            curves, actions = curves[:, kept], actions[:, kept]
        pieces = _pieces(mesh, curves, top, actions, relative)
        if pieces.max() == 1 or pieces.sum() > MAX_ELEMENTS:
            return mesh._replace(resolved=bool(pieces.max() == 1))
        mesh = Mesh(mesh.grid.divided(pieces), mesh.Q.repeat(pieces, axis=0))
        new = pieces.repeat(pieces) > 1
        mesh.Q[new] = problem.effective(mesh.r[new])
