"""Elements for the radial equation, chosen from the local wave number before anything is solved."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from threebody.common.arrays import Array
from threebody.common.errors import InputError
from threebody.numerics.elements import Chain, nodes_and_weights

from .problems import PairProblem
from .survey import DEGREE, MAX_ELEMENTS, roughness, sample_points

CHECK_DEGREE = DEGREE + 4  # the change on going to it is the error estimate
PHASE = 4.0  # radians, or e-folds, across an element; DEGREE then gives about 13 digits
_ACTION = 25.0  # a wave that has fallen by so many e-folds is over
_INNERMOST = 1e-7  # of the force's first length; starting there errs by its square


class Mesh(NamedTuple):
    edges: Array
    r: Array  # [element, node]
    Q: Array  # `PairProblem.effective` there
    resolved: bool = True  # false if the refinement ran out of elements

    def part(self, first: int, stop: int) -> Mesh:
        return Mesh(
            self.edges[first : stop + 1], self.r[first:stop], self.Q[first:stop], self.resolved
        )

    @property
    def curves(self) -> Array:
        """The eigenvalues of Q, as an array [curve, element, node]."""
        if self.Q.shape[-1] == 2:  # the usual coupled case, for which LAPACK is slow
            a, b, c = self.Q[..., 0, 0], self.Q[..., 1, 1], self.Q[..., 0, 1]
            shift = c * np.tan(np.arctan2(2 * c, np.abs(a - b)) / 2)
            return np.array([np.minimum(a, b) - shift, np.maximum(a, b) + shift])
        values = self.Q[..., 0] if self.Q.shape[-1] == 1 else np.linalg.eigvalsh(self.Q)
        return np.moveaxis(values, -1, 0)


def sampled(problem: PairProblem, edges: Array, degree: int = DEGREE) -> Mesh:
    r = sample_points(edges[:-1], edges[1:], degree)
    return Mesh(edges, r, problem.effective(r, problem.survey.radial(r)))


def whole_mesh(problem: PairProblem, length: float = np.inf) -> Mesh:
    """From well inside the force's first length, and inside `length`, to the survey's end."""
    edges, r, radial = problem.survey.elements
    mesh = Mesh(edges, r, problem.effective(r, radial))
    if (mesh.part(0, 1).curves[0] * r[0] ** 2 < -0.25 - 1e-12).all():
        core = np.abs(radial[:, 0, 0]) * problem.strengths.any((1, 2))
        forces = problem.survey.forces
        owners = [force.name for force in forces for _ in force.radial(np.ones(1))]
        raise InputError(
            f"{owners[core.argmax()]}: the attraction at r = 0 is too singular to have a ground "
            "state; soften it"
        )
    strength = mesh.Q * r[..., None, None] ** 2
    change = np.abs(strength - strength[0, 0]).max((1, 2, 3))
    felt = np.flatnonzero(change > max(0.1 * min(change.max(), 1), 1e-12 * abs(strength[0]).max()))
    start = _INNERMOST * min(edges[felt[0]] if len(felt) else edges[-1], length)
    return mesh.part(max(int(np.searchsorted(edges, start)) - 1, 0), len(r))


def _actions(mesh: Mesh, curves: Array, top: float, open_end: bool) -> Array:
    """The e-folds [curve, element] by which a wave falls from the nearest place that it may be."""
    excess = (curves - top).reshape(len(curves), -1)
    weights = nodes_and_weights(mesh.edges, DEGREE)[1].ravel()
    steps = np.minimum(np.sqrt(np.maximum(excess, 0)) * weights, 10 * _ACTION)
    allowed = excess <= 0
    allowed[:, -1] |= open_end
    total = np.cumsum(steps, axis=1)
    outward = total - steps - np.maximum.accumulate(np.where(allowed, total, -np.inf), axis=1)
    inward = np.minimum.accumulate(np.where(allowed, total, np.inf)[:, ::-1], axis=1)[:, ::-1]
    actions = np.maximum(np.minimum(outward, inward - total), 0).reshape(curves.shape).min(-1)
    return np.asarray(actions)


def _pieces(mesh: Mesh, curves: Array, top: float, actions: Array, relative: bool) -> Array:
    """Into how many parts each element is to be cut."""
    low, high = mesh.edges[:-1], mesh.edges[1:]
    widths, alive = high - low, actions[0] < _ACTION
    phases = np.sqrt(np.abs(curves - top).max(-1)) * widths
    # An error counts for less where the wave is small. An upper curve that is nowhere allowed has
    # a wave of its own only near the steps and shells that set the widths anyway.
    slack = 0 if relative else np.minimum(actions, 1e9)
    pieces = np.ceil(np.minimum(phases / (PHASE + slack), 4).max(0)) * alive
    values = np.moveaxis(mesh.Q.reshape(*mesh.r.shape, -1), -1, 0)
    rough = roughness(values, low, high) > 30 * np.exp(np.minimum(actions[0], _ACTION))
    # Lower levels fall off faster than one at `top`. Widths that grow gradually serve them all.
    neighbours = np.minimum(np.append(widths[1:], np.inf), np.append(np.inf, widths[:-1]))
    wanted = np.sqrt(np.maximum(top - curves[0].min(-1), 0)).max() * widths > PHASE
    abrupt = (widths > 4.5 * neighbours) & wanted
    pieces = np.maximum(pieces, 1 + (alive & (rough | abrupt)))
    return np.asarray(np.where(widths > 4e-13 * high, pieces, 1), dtype=int)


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
            mesh, curves, actions = (
                mesh.part(kept.start, kept.stop),
                curves[:, kept],
                actions[:, kept],
            )
        pieces = _pieces(mesh, curves, top, actions, relative)
        if pieces.max() == 1 or pieces.sum() > MAX_ELEMENTS:
            return mesh._replace(resolved=bool(pieces.max() == 1))
        parent = np.repeat(np.arange(len(pieces)), pieces)
        share = (np.arange(len(parent)) - (np.cumsum(pieces) - pieces)[parent]) / pieces[parent]
        edges = np.append(mesh.edges[parent] + np.diff(mesh.edges)[parent] * share, mesh.edges[-1])
        r, Q, new = sample_points(edges[:-1], edges[1:]), mesh.Q[parent], pieces[parent] > 1
        Q[new] = problem.effective(r[new], problem.survey.radial(r[new]))
        mesh = Mesh(edges, r, Q)


def capped(mesh: Mesh) -> Mesh:
    """With walls cut to a height that acts as infinity, and does not swamp the rest."""
    highest = 1e12 / np.diff(mesh.edges)[:, None] ** 2
    diagonal = np.abs(np.einsum("eiaa->eia", mesh.Q))
    factor = np.sqrt(highest[..., None] / np.maximum(diagonal, highest[..., None]))
    return mesh._replace(Q=mesh.Q * factor[..., None] * factor[..., None, :])


def start_slope(mesh: Mesh) -> Array:
    """u′/u at the first edge: exact for Q ∝ 1/r², and the semiclassical value inside a wall."""
    r = mesh.r[0, 0]
    values, vectors = np.linalg.eigh(mesh.Q[0, 0] * r**2)
    return np.asarray(vectors * (0.5 + np.sqrt(np.maximum(values + 0.25, 0))) @ vectors.T / r)


def chain_on(mesh: Mesh) -> Chain:
    mesh = capped(mesh)
    return Chain(mesh.edges, mesh.Q, start_slope(mesh))
