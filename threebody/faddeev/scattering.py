"""Scattering below break-up to an accuracy: raise the waves, the box and the degree in turn."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from threebody.bars.settings import Change, Changes, Setting, together
from threebody.common.arrays import Array
from threebody.common.driver import OutOfBudget, announce, converge, require_room
from threebody.common.errors import InputError
from threebody.common.memory import require_memory
from threebody.common.progress import log
from threebody.model.model import Model
from threebody.model.request import Request
from threebody.numerics.elements import ElementGrid
from threebody.numerics.split_operator import solve_shifted
from threebody.symmetry.spin_isospin import Order
from threebody.twobody.profiles import last_structure, pair_profiles

from . import convergence
from .equations import Equations, Resolution, floats_needed
from .forces import Forces
from .fragments import SAME_LEVEL, require_fragments
from .grids import GROWTH, Inspection, each_grid, in_box, resolving_humps
from .matching import Channel, Matched, channels_up_to, matched, s_matrix
from .planes import Values

_DECAYS = 17  # the first box, in decay lengths of three free particles
_PHASE = 2.5  # radians of the fastest free wave across an element
_BEYOND_STRUCTURE = 2.5  # for a hump far out, whose other pair may be on the far side
_FAR_HUMP = 8  # sizes of the smallest pair
_HUGE_BOX = 100  # times the largest size
_LEAST_BOX = 10  # the same for the first box, so that it ends outside the forces
_MAX_ELEMENTS = 150  # in y; its matrices are dense
_MAX_ADAPTATIONS = 8  # of the grids at one resolution; each solves all energies
_SHARE_OF_CAP, _SHARE_OF_HUMP, _SHARE_OF_ITERATION = 0.1, 0.01, 3e-5  # of the accuracy
_VECTORS_AN_ENERGY = 10  # beside those of GMRES, for the estimate of memory
_RESIDUAL = 3e-6  # of GMRES, over the accuracy: the equations of a hard core magnify it


class Solved(NamedTuple):
    resolution: Resolution
    equations: Equations
    points: list[Matched]  # the threshold, then each energy
    sources: dict[tuple[object, ...], Values]  # the solution for each energy and channel
    inner: list[Values]  # the waves without their free part
    top: float

    @property
    def labels(self) -> list[list[tuple[object, ...]]]:
        return [[channel.label for channel in point.channels] for point in self.points]

    @property
    def results(self) -> Array:
        """The scattering lengths in ξ, and the elements of each S matrix."""
        first, *others = (point.K for point in self.points)
        return np.concatenate([first.ravel(), *(s_matrix(K).ravel() for K in others)])


class ScatteringResult(NamedTuple):
    points: list[Matched]
    errors: list[Array]  # of the lengths and then of each S matrix; infinite if not known
    top: float  # the lowest threshold on the grid
    failures: list[str]


class ScatteringSearch:
    """`accuracy` is that of the elements of S, and of the scattering length in proportion."""

    def __init__(
        self,
        model: Model,
        request: Request,
        threshold: float,
        energies: Sequence[float],
        accuracy: float,
    ) -> None:
        self._request, self._threshold, self._accuracy = request, threshold, accuracy
        self._energies, self._highest = [threshold, *energies], max([threshold, *energies])
        self._forces = Forces(model, self._highest, _SHARE_OF_CAP * accuracy * abs(threshold))
        self._size = math.sqrt(self._forces.kinetic / -threshold)  # of the pair
        self._grid_error = math.inf
        self._structure = last_structure(model, pair_profiles(model), _SHARE_OF_HUMP * accuracy)

    def _opened(self, at: Resolution) -> Resolution:
        """With an open end in y, and elements that follow the free waves."""
        widest = _PHASE * math.sqrt(
            self._forces.kinetic / (self._highest - self._threshold or 1e-300)
        )

        def change(_: Order, axis: int, grid: ElementGrid) -> ElementGrid:
            pieces = np.ceil(grid.widths / widest - 1e-9).astype(int).clip(1)
            if axis and pieces.sum() > _MAX_ELEMENTS:
                raise OutOfBudget("the box holds too many wavelengths; keep further below break-up")
            return replace(grid.divided(pieces), open_end=True) if axis else grid

        return at._replace(grids=each_grid(at.grids, change))

    def _floats(self, at: Resolution) -> float:
        vectors = self._request.max_iterations + _VECTORS_AN_ENERGY * len(self._energies)
        return floats_needed(self._forces, at, vectors)

    def _wave(self, H: Equations, energy: float, channel: Channel, start: Array | None) -> Array:
        """From a source at the end of one channel."""
        source, limit = np.zeros(len(H.diagonal)), self._request.max_iterations
        source[channel.unknowns] = self._forces.kinetic * channel.edge
        residual = _RESIDUAL * self._accuracy
        u, converged = solve_shifted(H.diagonal - energy, H, source, start, residual, limit)
        if not converged:
            raise OutOfBudget(f"the linear equations did not converge in {limit} iterations")
        return u

    def _solve(self, at: Resolution, near: Solved | None) -> Solved:
        at = self._opened(at)
        require_room(self._floats(at), "a higher resolution")
        equations = Equations(self._forces, at)
        near_top = list(channels_up_to(equations, self._highest - SAME_LEVEL * self._threshold))
        top = min((channel.energy for channel in near_top), default=0.0)
        require_fragments(self._forces, near_top, self._threshold, self._highest)
        solved = Solved(at, equations, [], {}, [], top)
        for n, energy in enumerate(self._energies):
            announce(at.name, n / len(self._energies))
            energy = top + (energy - self._threshold)  # so that the momentum is the true one
            channels, solutions = list(channels_up_to(equations, energy)), []
            for channel in channels:
                guess = near.sources.get((n, channel.label)) if near else None
                start = equations.adopted(near.equations.layouts, guess) if near and guess else None
                solutions.append(self._wave(equations, energy, channel, start))
                solved.sources[n, channel.label] = equations.values(solutions[-1])
            solved.points.append(matched(equations, channels, np.array(solutions), energy, top))
            for wave in solved.points[-1].mixtures @ solutions:
                for channel in channels:
                    wave[channel.unknowns] = 0
                solved.inner.append(equations.values(wave))
        first = np.round(solved.results[:3], 7)
        log.info("%s, %d unknowns: %s", at.name, len(equations.diagonal), first)
        return solved

    def _allowed(self, solved: Solved) -> list[float]:
        """For each point."""
        length = max(np.abs(solved.points[0].K).max(initial=0), self._size)
        return [self._accuracy * length, *[self._accuracy] * (len(solved.points) - 1)]

    def _adapted(self, solved: Solved) -> Solved:
        for _ in range(_MAX_ADAPTATIONS):
            at, sizes = solved.resolution, [len(point.K) for point in solved.points]
            scales = 1 / np.repeat(self._allowed(solved), sizes)
            seen = Inspection(solved.equations.layouts, solved.inner, scales)
            self._grid_error = seen.errors.max(initial=0)
            # A change of the pair's ξ u′/u is magnified by the size of its bound state.
            sensitivity = max(
                seen.sensitivities.max(initial=0),
                self._size / self._forces.smallest / self._accuracy,
            )
            self._grid_error += self._forces.cap_error * sensitivity
            at = at._replace(grids=seen.refined(at.grids, convergence.SHARE_OF_GRIDS))
            at = convergence.with_force_error(
                self._forces, at, convergence.SHARE_OF_FORCES / sensitivity
            )
            if at.grids == solved.resolution.grids:
                return solved._replace(resolution=at)
            solved = self._solve(at, solved)
        return solved

    def _raised(self, at: Resolution, setting: Setting) -> Resolution:
        if setting != "box":
            return convergence.raised(self._forces, at, setting)
        # The pair's tail in x is what the other components see at large y, so both must grow.
        boxes = (max(both[axis].edges[-1] for both in at.grids.values()) for axis in (0, 1))
        return at._replace(grids=in_box(at.grids, *(0.999 * GROWTH * box for box in boxes)))

    def _first(self) -> Solved:
        forces = self._forces
        box = max(_DECAYS * math.sqrt(forces.kinetic / -self._highest), _LEAST_BOX * forces.largest)
        at = convergence.first_resolution(forces, max(box, _BEYOND_STRUCTURE * self._structure))
        if self._structure > (beyond := _FAR_HUMP * forces.smallest):
            at = at._replace(grids=resolving_humps(forces, at.grids, beyond, self._accuracy))
        allowed = convergence.SHARE_OF_FORCES * self._accuracy * forces.smallest / self._size
        try:
            at = self._opened(convergence.with_force_error(forces, at, allowed))
        except OutOfBudget as error:
            raise InputError(f"the scattering could not be started: {error}") from None
        require_memory(self._floats(at), "the scattering", "fix L, S or T under [state]")
        return self._solve(at, None)

    def _lost_in_rounding(self, new: Solved, old: Solved, changes: Changes) -> bool:
        """Whether a larger box did harm. Rounding grows as its cube, since a = Y - u/u′."""
        box = max(y.edges[-1] for _, y in old.resolution.grids.values())
        if box < _HUGE_BOX * max(self._size, self._forces.largest, self._structure):
            return False
        change = np.abs(new.results - old.results).max()
        return not change < 0.5 * np.max(changes.error("box"))

    def _errors(self, solved: Solved, changes: Changes, allowed: Array) -> Array:
        # A K matrix is symmetric, and nothing in the equations makes it so.
        skew = [abs(m - m.T).ravel() for m in _matrices(solved.results, solved.points)]
        own = (self._grid_error + _SHARE_OF_ITERATION) * allowed
        return np.asarray(changes.total() + own + np.concatenate(skew))

    def _finished(self, solved: Solved, errors: Array) -> str:
        self._result = ScatteringResult(
            solved.points, _matrices(errors, solved.points), solved.top, []
        )
        return solved.resolution.name

    def _study(self) -> Iterator[str]:
        settings: tuple[Setting, ...] = ("box", "waves", "degree")
        # A hump far out crosses the wide elements of the other components, as a step would.
        rough = self._structure > _FAR_HUMP * self._forces.smallest
        solved, changes = self._first(), convergence.no_changes(self._forces, settings, rough)
        yield self._finished(solved, np.full(len(solved.results), math.inf))
        solved = self._adapted(solved)
        while True:
            allowed = np.repeat(self._allowed(solved), [point.K.size for point in solved.points])
            yield self._finished(solved, errors := self._errors(solved, changes, allowed))
            if (errors <= allowed).all():
                return
            if (errors - changes.exhausted() <= allowed).all():
                raise OutOfBudget("a force falls off too slowly")
            setting, at = changes.worst(allowed), solved.resolution
            new = self._solve(self._raised(at, setting), None if setting == "box" else solved)
            final = self._adapted(new)
            if new.labels == solved.labels == final.labels:
                if setting == "box" and self._lost_in_rounding(new, solved, changes):
                    changes.exhaust("box")
                    continue
                moved = new.results - solved.results
                moved = together(moved, allowed) if setting == "degree" else moved
                changes.record(setting, Change(at.l_max, new.resolution.l_max, moved, allowed))
            else:
                changes = convergence.no_changes(self._forces, settings, rough)
            solved = final

    def run(self) -> ScatteringResult:
        failures = converge(self._study()).failures("the accuracy was not reached", "resolution")
        return self._result._replace(failures=failures)


def _matrices(flat: Array, points: Sequence[Matched]) -> list[Array]:
    parts = np.split(flat, np.cumsum([point.K.size for point in points])[:-1])
    return [part.reshape(point.K.shape) for part, point in zip(parts, points, strict=True)]
