"""Bound states to a tolerance: fit the grids to them, then raise the waves and the degree."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from threebody.bars.settings import ONWARD, Change, Setting, ranked_errors
from threebody.common.arrays import Array
from threebody.common.driver import OutOfBudget, announce, converge, first_step, require_room
from threebody.common.memory import require_memory
from threebody.common.progress import log
from threebody.common.threads import own_threads
from threebody.model.model import Model
from threebody.model.register import FADDEEV
from threebody.model.request import DEFAULT_RELATIVE_TOLERANCE, Request
from threebody.numerics.split_operator import MAX_VECTORS
from threebody.twobody.thresholds import Thresholds

from . import convergence
from .equations import Equations, Resolution, floats_needed
from .forces import Forces
from .grids import Inspection, in_box
from .solved import FaddeevResult, Row, Solved, mixtures
from .spectrum import Spectrum

# In sizes of the largest pair: the first box, and the largest that rounding allows.
_FIRST_BOX, _LARGEST_BOX = 100, 1e8
_WIDER = 500  # the factor by which the box grows in search of a missing state
_NEARLY_BOUND = 0.5  # a state with less of the strength that it needs is not sought any further out
_PAIR_DECAYS = 20  # below a bound pair's threshold, only the third particle can go further
_SHARE_OF_ITERATION, _SHARE_OF_CAP = 4e-3, 0.7  # of the tolerance; a cap that takes more ends it
_MAX_ADAPTATIONS = 12  # of the grids at one resolution; each is a solve
_ROUNDING = 1e-10  # relative, of an energy
_VECTORS_A_STATE = 10  # beside the subspace, for the estimate of memory


def _tolerance(request: Request, energy: float) -> float:
    return request.tolerance or DEFAULT_RELATIVE_TOLERANCE * abs(energy)


def _goal(request: Request, energy: float) -> float:
    """Of the iteration."""
    return max(_SHARE_OF_ITERATION * _tolerance(request, energy), 0.01 * _ROUNDING * abs(energy))


class BoundSearch:
    """`first` holds the states at the lowest resolution, which is quick. `run` does the rest."""

    def __init__(self, model: Model, request: Request, limits: Thresholds) -> None:
        self._request, self._thresholds = request, limits
        self._forces = Forces(model, min(limits.lowest, 0), request.tolerance)
        self._box = _FIRST_BOX * self._forces.largest
        # The lowest energy in the box must stand clear of the rounding of the threshold.
        resolved = math.sqrt(self._forces.kinetic / max(-_ROUNDING * limits.lowest, 1e-300))
        self._largest_box = min(_LARGEST_BOX * self._forces.largest, max(resolved, self._box))
        self._rows: list[Row] = []
        self._spectrum: Spectrum | None = None
        self._cap_share = 0.0  # of the tolerance
        self._restart()
        at = convergence.first_resolution(self._forces, self._box)
        require_memory(self._floats(at), "the Faddeev method", "fix L, S or T under [state]")
        with first_step():
            self.first = self._solved = self._widened(self._solve(at, None, count=True))
        unknown = np.full(len(self.first.levels), math.inf)
        self._finished: tuple[Solved, list[tuple[Solved, Array]], Array] = self.first, [], unknown

    def _restart(self) -> None:
        self._changes = convergence.no_changes(self._forces, ("waves", "degree"))
        self._earlier: dict[Setting, Solved] = {}
        self._grid_errors: Array | float = math.inf

    def _floats(self, at: Resolution) -> float:
        return floats_needed(self._forces, at, MAX_VECTORS + _VECTORS_A_STATE * self._request.count)

    def _allowed(self, solved: Solved) -> Array:
        """For its `results`. A state above those asked for only has to stay there."""
        E, request = solved.energies, self._request
        allowed = np.maximum([_tolerance(request, x) for x in E], (E - E[request.count - 1]) / 4)
        return np.where(solved.bound, allowed, abs(1 - solved.strength) / 4)

    @own_threads()
    def _solve(self, at: Resolution, near: Solved | None, count: bool = False) -> Solved:
        announce(at.name)
        require_room(self._floats(at), "a higher resolution")
        self._spectrum = None  # the last one is about as large as the next
        equations, wanted = Equations(self._forces, at), self._request.count
        if not equations.pairs:
            raise FADDEEV.refusal("a state in whose waves no pair force acts")
        spectrum = Spectrum(equations, partial(_goal, self._request), self._request.max_iterations)
        if near:
            known = [level for level in near.every if level.energy < near.top]
            vectors = [equations.adopted(near.layouts, level.values) for level in known]
            spectrum.follow(vectors, [near.top - level.energy for level in known])
        spectrum.extend(wanted, max(-spectrum.top, self._forces.kinetic / self._forces.largest**2))
        if count or spectrum.levels[wanted - 1].energy >= spectrum.top:
            spectrum.complete(wanted)
        self._spectrum = spectrum
        return self._snapshot(spectrum)

    def _snapshot(self, found: Spectrum) -> Solved:
        equations = found.equations
        at, size = equations.resolution, len(equations.diagonal)
        energies = ", ".join(f"{level.energy:.10g}" for level in found.levels)
        log.info("%s, %d unknowns: E = %s", at.name, size, energies)
        return Solved(
            at, equations.layouts, list(found.every), found.levels, found.top, found.strength, size
        )

    def _widened(self, solved: Solved) -> Solved:
        """In as large a box as the states that are still missing may need."""
        first = _FIRST_BOX * self._forces.largest
        while not solved.bound.all() and self._box * _WIDER <= self._largest_box:
            if solved.strength < _NEARLY_BOUND and self._box > first:
                break
            self._box *= _WIDER
            pair = _PAIR_DECAYS * math.sqrt(self._forces.kinetic / (-solved.top or 1e-300))
            grids = in_box(solved.resolution.grids, min(self._box, pair), self._box)
            solved = self._solve(solved.resolution._replace(grids=grids), solved, count=True)
        return solved

    def _fitted(self, solved: Solved, trim: bool) -> Resolution:
        """With the elements and the box that these states need."""
        allowed, bound, at = self._allowed(solved), solved.bound, solved.resolution
        self._grid_errors = np.zeros(len(bound))
        if not bound.any():
            return at
        values = [level.values for level in solved.levels if level.energy < solved.top]
        seen = Inspection(solved.layouts, values, self._forces.kinetic / allowed[bound])
        caps = self._forces.cap_error * seen.sensitivities
        self._grid_errors[bound] = (seen.errors + caps) * allowed[bound]
        self._cap_share = caps.max()
        grids = seen.refined(at.grids, convergence.SHARE_OF_GRIDS)
        grids = seen.boxed(grids, self._largest_box, trim and bool(bound.all()))
        error = convergence.SHARE_OF_FORCES / seen.sensitivities.max()
        return convergence.with_force_error(self._forces, at._replace(grids=grids), error)

    def _adapted(self, solved: Solved, trim: bool = False) -> Solved:
        for attempt in range(_MAX_ADAPTATIONS):
            at = self._fitted(solved, trim and attempt < 2)
            if at.grids == solved.resolution.grids:
                return solved._replace(resolution=at)
            solved, before = self._solve(at, solved), solved
            if solved.bound.sum() < before.bound.sum():  # the box was fitted to a false state
                at = at._replace(grids=in_box(at.grids, self._box, self._box))
                solved = self._widened(self._solve(at, None, count=True))
        return solved

    def _errors(self) -> Array:
        levels = self._solved.levels
        own = [level.error + 2 * _ROUNDING * abs(level.energy) for level in levels]
        total = self._changes.total() + self._grid_errors
        return np.asarray(total + np.where(self._solved.bound, own, 0))

    def _record(self) -> None:
        solved, wanted = self._solved, slice(self._request.count)
        energies, errors = solved.energies, self._errors()
        if np.isfinite(errors).all():
            errors = ranked_errors(energies, errors * solved.bound)
        found = np.where(solved.bound, errors, math.inf)[wanted].tolist()
        known = tuple(error if math.isfinite(error) else None for error in found)
        at = solved.resolution
        self._rows.append(
            Row(at.l_max, at.degree, solved.unknowns, tuple(energies[wanted].tolist()), known)
        )
        self._finished = solved, self._compared(), self._errors()

    def _raise(self, setting: Setting) -> None:
        old = self._solved
        finer = convergence.raised(self._forces, old.resolution, setting)
        new = self._solve(finer, old)
        final = self._adapted(new)
        if np.array_equal(new.bound, old.bound) and np.array_equal(final.bound, old.bound):
            waves = old.resolution.l_max, finer.l_max
            change = Change(*waves, new.results - old.results, self._allowed(new))
            self._changes.record(setting, change)
            self._earlier[setting] = old
        else:
            self._restart()
        self._solved = final

    def _study(self) -> Iterator[str]:
        yield self.first.resolution.name
        self._solved = self._adapted(self._solved, trim=True)
        counted = -1
        while True:
            self._record()
            yield self._solved.resolution.name
            if any(
                math.isinf(level.error) and level.energy < self._solved.top
                for level in self._solved.every
            ):
                limit = self._request.max_iterations
                raise OutOfBudget(f"the eigensolver did not converge in {limit} iterations")
            allowed = self._allowed(self._solved)
            done = (self._errors() <= allowed).all()
            setting = None if done else self._changes.worst(allowed)
            # More waves may bring new states. They are counted before the degree makes that dear.
            if setting != "waves" and counted < (l_max := self._solved.resolution.l_max):
                counted = l_max
                assert self._spectrum
                if not self._spectrum.complete(self._request.count):
                    self._restart()
                    self._solved = self._adapted(self._snapshot(self._spectrum))
                    continue
            if setting is None:
                return
            if self._cap_share > _SHARE_OF_CAP and np.isfinite(self._errors()).all():
                raise OutOfBudget(
                    "the cap on a hard core is too low for it; state a basis.tolerance"
                )
            self._raise(setting)

    def run(self) -> FaddeevResult:
        failures = converge(self._study()).failures(step="resolution")
        solved, earlier, errors = self._finished
        if not self._rows:
            self._solved = solved
            self._restart()
            self._record()
        equations = self._spectrum and self._spectrum.equations
        if not equations or equations.layouts is not solved.layouts:
            equations = Equations(self._forces, solved.resolution)
        earlier += [(mixed, np.ones(len(errors))) for mixed in mixtures(solved, equations, errors)]
        if not (bound := solved.bound[: self._request.count]).all():
            verdict = "is not resolved" if failures else "is not bound"
            failures.append(
                f"state {bound.argmin()} {verdict}: the forces have {solved.strength:.3g} of the "
                "strength that it needs"
            )
        return FaddeevResult(self._forces, self._thresholds, solved, earlier, self._rows, failures)

    def _compared(self) -> list[tuple[Solved, Array]]:
        """The states before the last step in each setting, and how far their changes go on."""
        return [(old, np.full(len(old.levels), ONWARD)) for old in self._earlier.values()]
