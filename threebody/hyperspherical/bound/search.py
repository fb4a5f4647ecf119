"""Raise K_max step by step, each step starting from the last, to a given basis or accuracy."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from threebody.common.display import with_error
from threebody.common.driver import OutOfBudget, Status, announce, converge, require_room, time_left
from threebody.common.errors import InputError
from threebody.common.progress import log
from threebody.common.threads import own_threads
from threebody.hyperspherical.basis.discretisation import Discretisation
from threebody.hyperspherical.basis.frame import Frames
from threebody.hyperspherical.basis.hyperangular import Basis, storage
from threebody.model.model import Model
from threebody.model.request import Request
from threebody.numerics.radial_basis import RadialBasis
from threebody.potentials.three_body import ScalarForce
from threebody.twobody.thresholds import Thresholds

from .accuracy import Goals, tolerance
from .checks import Remarks, remarks_on
from .eigensolver import MAX_SPARES, Eigensolver, NothingAllowed
from .eigenstates import Eigenstates, carried_states, floats_per_harmonic
from .k_max_steps import planned_steps
from .kernel_sizes import with_oscillators
from .limits import Limits, limits_of
from .outlook import Outlook
from .refinement import refined
from .setting import Setting
from .stopping import is_done, open_questions, why_in_vain
from .tracks import Track, extended

_KEPT_K = 200  # the states of steps up to it are small enough to keep for a further search
_FIRST_SIZE, _FIRST_SCALE = 16, 7.0  # radial functions, and their γ times the typical radius
_K_WITH_WALLS = 200  # beyond it, the iterations that a steep wall takes cost more than they gain
THREADED_K = 130  # below it, threads would spend their time waiting for the interpreter
_SLOW_STEP = 5.0  # seconds from which the time of a step grows as K³
_DIFFUSE = 0.02  # of its kinetic energy: a state so near break-up needs costly oscillator states

EigenstatesByK = dict[int, Eigenstates]
Leave = Callable[[Outlook], bool]


class Step(NamedTuple):
    """One row of the convergence table, with one value for each state."""

    k_max: int
    harmonics: int
    radial_size: int
    energies: tuple[float, ...]
    extrapolated_energies: tuple[float | None, ...]
    error_estimates: tuple[float | None, ...]


class SearchResult(NamedTuple):
    model: Model  # as it was solved: with steep walls levelled
    eigenstates: Eigenstates
    tracks: list[Track]
    limits: Limits
    steps: list[Step]
    earlier: EigenstatesByK
    thresholds: Thresholds
    remarks: Remarks
    cut_short: bool  # by the clock, the memory or the user


def _in_words(step: Step) -> str:
    columns = step.energies, step.extrapolated_energies, step.error_estimates
    return ", ".join(
        f"E = {energy:.9g}" + (f" → {with_error(limit, error)}" if limit and error else "")
        for energy, limit, error in zip(*columns, strict=True)
    )


class _Search:
    def __init__(self, model: Model, request: Request, near: EigenstatesByK) -> None:
        self._k_values = planned_steps(model.space, request)
        if request.fixed and self._k_values[-1] in near:
            self._k_values = self._k_values[-1:]
        self._setting = Setting(model, request)
        self._request, self._near, self._in_vain = self._setting.request, near, False
        self._last: SearchResult | None = None  # replaced as a whole, because of Ctrl-C
        self._own_bars: list[tuple[int, Sequence[float | None]]] = []

    def study(self, leave: Leave | None) -> Iterator[str]:
        setting, fixed = self._setting, self._request.fixed
        work = np.cumsum([0, *((K + 1) ** 2 for K in self._k_values)])
        for index, K in enumerate(self._k_values):
            announce(f"K_max = {K}", work[index] / work[-1] if fixed else None)
            start, steps_left = time.monotonic(), len(self._k_values) - 1 - index
            self._step(K, steps_left)
            if (last := self._last) is None:
                continue
            yield f"K_max = {last.eigenstates.k_max}"
            if fixed:
                continue
            if is_done(setting, last.eigenstates, last.limits):
                return
            if reason := why_in_vain(setting, last.eigenstates, last.limits, last.tracks):
                self._in_vain = True
                raise OutOfBudget(reason)
            if leave and leave(self._outlook(last, time.monotonic() - start)):
                raise OutOfBudget("it lies out of the reach of the harmonics")
            if not steps_left:
                raise OutOfBudget(f"K_max = {K} was reached")

    def _outlook(self, last: SearchResult, seconds: float) -> Outlook:
        """After a step that took so long."""
        states, request = last.eigenstates, self._request
        budget = min(self._k_values[-1], _K_WITH_WALLS if self._setting.walls else math.inf)
        if seconds > _SLOW_STEP:
            budget = min(budget, states.k_max * math.cbrt(max(time_left(), seconds) / seconds))
        tolerances = tolerance(request, states.energies, states.kinetic)[: request.count]
        return Outlook(self._setting, states, last.limits, int(budget), tolerances, self._own_bars)

    def _start(self, K: int, frames: Frames) -> Eigenstates:
        request, model, last = self._request, self._setting.model, self._last
        if near := self._near.get(K):
            return replace(near, discretisation=with_oscillators(model, near.discretisation))
        if last and self._is_compact(states := last.eigenstates):
            watched = min(last.limits.watched, request.count + MAX_SPARES, len(states.vectors))
            return replace(states, watched=watched)
        least = math.ceil(2 * carried_states(request.count) / len(frames.basis))
        radial = RadialBasis(
            request.radial_size or max(_FIRST_SIZE, least),
            request.radial_scale or _FIRST_SCALE / self._setting.wells.radius,
        )
        first = with_oscillators(model, Discretisation(frames, radial))
        return Eigenstates.guessed(first, request.count, self._setting.kinetic)

    def _is_compact(self, states: Eigenstates) -> bool:
        """A basis that was stretched for a free state is costly, and could miss a bound one."""
        E, T, limits = states.energies[0], states.kinetic[0], self._setting.thresholds
        diffuse = limits.lowest <= E and limits.breakup - E < _DIFFUSE * T
        return bool(limits.breakup > E and not (states.discretisation.oscillators and diffuse))

    def _step(self, K: int, steps_left: int) -> None:
        request, setting, last = self._request, self._setting, self._last
        model, space = setting.model, setting.model.space
        if last and not request.fixed:
            harmonics, floats = storage(space, K)
            count, _, size = last.eigenstates.vectors.shape
            require_room(floats + harmonics * floats_per_harmonic(count, size), f"K_max = {K}")
        frames = self._near[K].discretisation.frames if K in self._near else Frames(Basis(space, K))
        if len(frames.basis) * (request.radial_size or request.count) < request.count:
            return
        previous = last.eigenstates.energies if last else np.zeros(0)
        harmonics, _ = storage(space, self._k_values[-1])
        goals = Goals(request, previous, steps_left, harmonics, setting.slip is not None)
        solver, start = Eigensolver(setting, model, goals), self._start(K, frames)
        # These cases have large matrices, which BLAS shares out by itself.
        dense = setting.walls or model.nonlocal_features or model.three_body(ScalarForce)
        try:
            with own_threads(not dense and K >= THREADED_K):
                states = refined(solver, frames, start, bool(last and last.limits.crowded))
        except NothingAllowed:
            return
        self._solver = solver
        # The energy of a step that failed would mislead the extrapolation.
        if states.converged or not (request.fixed and steps_left):
            self._record(K, states)

    def _record(self, K: int, states: Eigenstates) -> None:
        setting, last = self._setting, self._last
        steps, earlier = (last.steps, last.earlier) if last else ([], {})
        tracks = extended(last.tracks if last else [], last.eigenstates if last else None, states)
        limits = limits_of(setting, states, tracks, [*(s.k_max for s in steps), states.k_max])
        step = Step(
            states.k_max,
            *states.discretisation.shape,
            tuple(states.energies[: self._request.count].tolist()),
            tuple(estimate and float(estimate.value) for estimate in limits.estimates),
            tuple(estimate and float(estimate.error) for estimate in limits.estimates),
        )
        self._own_bars.append((states.k_max, limits.own_errors))
        log.info("K_max = %d, %d harmonics: %s", K, step.harmonics, _in_words(step))
        kept = {k: old for k, old in earlier.items() if k <= _KEPT_K and not self._request.fixed}
        found = states, tracks, limits, [*steps, step], kept | {K: states}
        self._last = SearchResult(setting.model, *found, setting.thresholds, Remarks([], []), False)

    def result(self, status: Status) -> SearchResult:
        request, last = self._request, self._last
        if last is None:
            if any(self._setting.model.forbidden.values()):
                raise InputError(
                    f"basis.k_max: the forbidden states leave fewer than {request.count} state(s) "
                    "of this basis; raise it"
                )
            raise InputError(
                f"state.count: the basis has fewer than {request.count} states; enlarge it"
            )
        remarks = remarks_on(self._solver, last.eigenstates, last.limits, status.interrupted)
        if request.fixed:
            remarks.failures.extend(status.failures("basis.k_max was not reached"))
        else:
            left = open_questions(self._setting, last.eigenstates, last.limits)
            remarks.failures.extend(x if self._in_vain else x + left for x in status.failures())
        return last._replace(remarks=remarks, cut_short=status.cut_short)


def find_states(
    model: Model,
    request: Request,
    near: EigenstatesByK | None = None,
    leave: Leave | None = None,
) -> SearchResult:
    """Solve a model, as far as the run allows.

    Each step starts from the states of that K_max of a `near` model with the same space and
    request, if there are any. With a fixed K_max, that replaces all steps before the last.
    A search for a tolerance ends early if `leave` says so after a step.
    """
    search = _Search(model, request, near or {})
    return search.result(converge(search.study(leave), timed=not request.fixed))
