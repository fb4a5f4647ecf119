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
from threebody.twobody.profiles import pair_profiles
from threebody.twobody.thresholds import Thresholds, thresholds
from threebody.twobody.walls import levelled, require_finite_cores, steep_walls, with_finite_cores

from .accuracy import Goals, Remarks, basis_remarks, tolerance
from .almost_forbidden import almost_forbidden
from .breaches import breaches
from .cusps import cusp_drift
from .eigensolver import MAX_SPARES, Eigensolver, NothingAllowed
from .eigenstates import Eigenstates, carried_states, floats_per_harmonic
from .k_max_steps import planned_steps
from .kernel_sizes import with_oscillators
from .limits import Extrapolator, Limits
from .outlook import Outlook
from .refinement import refined
from .resolution import Resolution
from .stand_ins import with_stand_ins
from .stopping import is_done, open_questions, why_in_vain
from .tracks import Track, extended
from .unfelt_kernels import unfelt_kernels
from .wells import Wells, covers

_KEPT_K = 200  # the states of steps up to it are small enough to keep for a further search
_FIRST_SIZE, _FIRST_SCALE = 16, 7.0  # radial functions, and their γ times the typical radius
_K_WITH_WALLS = 200  # beyond it, the iterations that a steep wall takes cost more than they gain
THREADED_K = 130  # below it, threads would spend their time waiting for the interpreter
_SLOW_STEP = 5.0  # seconds from which the time of a step grows as K³
_EFIMOV_RADIUS = 20  # typical radii: about where the second Efimov state lives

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
    return ", ".join(
        f"E = {energy:.9g}" + (f" → {with_error(limit, error)}" if limit and error else "")
        for energy, limit, error in zip(*step[3:], strict=True)
    )


class _Search:
    def __init__(
        self, model: Model, request: Request, near: EigenstatesByK, leave: Leave | None
    ) -> None:
        self._leave, self._in_vain = leave, False
        self._request, self._near = request, near
        self._k_values = planned_steps(model.space, request)
        if request.fixed and self._k_values[-1] in near:
            self._k_values = self._k_values[-1:]
        self._thresholds = thresholds(model)
        self._look_at(model)
        self._states: Eigenstates | None = None
        self._tracks: list[Track] = []
        self._limits = Limits([], [], request.count)
        self._steps: list[Step] = []
        self._own_bars: list[tuple[int, Sequence[float | None]]] = []
        self._earlier: EigenstatesByK = {}

    def _look_at(self, model: Model) -> None:
        """Find the walls, the wells and the narrow parts of the forces."""
        if self._request.fixed:
            require_finite_cores(model)
        request, profiles = self._request, pair_profiles(local := with_stand_ins(model))
        self._wells = Wells(with_finite_cores(local), profiles, self._thresholds)
        self._kinetic = 2 * model.hbar2_over_m / self._wells.radius**2
        walls = steep_walls(model, profiles, request.tolerance, self._kinetic * request.count)
        self._walls, self._steep = walls, bool(walls) and request.fixed
        if walls and not request.fixed:
            profiles = pair_profiles(with_stand_ins(model := levelled(model, walls)))
        require_finite_cores(model)
        self._model, self._resolution = model, Resolution(model, profiles)
        # The other cases have large matrices, which BLAS shares out by itself.
        self._in_blocks = not (walls or model.nonlocal_features or model.three_body(ScalarForce))
        drift = cusp_drift(model, profiles)
        self._cusps = drift is not None
        self._extrapolate = Extrapolator(
            request, self._thresholds, self._resolution, self._wells, drift
        )

    def study(self) -> Iterator[str]:
        request = self._request
        work = np.cumsum([0, *((K + 1) ** 2 for K in self._k_values)])
        for index, K in enumerate(self._k_values):
            announce(f"K_max = {K}", work[index] / work[-1] if request.fixed else None)
            start, steps_left = time.monotonic(), len(self._k_values) - 1 - index
            self._step(K, steps_left)
            if self._states is None:
                continue
            yield f"K_max = {self._states.k_max}"
            if request.fixed:
                continue
            if is_done(self._states, self._limits, request, self._thresholds):
                return
            if reason := self._why_in_vain(self._states):
                self._in_vain = True
                raise OutOfBudget(reason)
            if self._leave and self._leave(self._outlook(time.monotonic() - start)):
                raise OutOfBudget("it lies out of the reach of the harmonics")
            if not steps_left:
                raise OutOfBudget(f"K_max = {K} was reached")

    def _why_in_vain(self, states: Eigenstates) -> str | None:
        request, limits = self._request, self._thresholds
        unbound = states.energies[request.count - 1] >= limits.lowest
        resonant = unbound and self._resolution.resonant(_EFIMOV_RADIUS * self._wells.radius)
        return why_in_vain(states, self._tracks, self._limits, request, limits, resonant)

    def _outlook(self, seconds: float) -> Outlook:
        """After a step that took so long."""
        states = self._states
        assert states
        budget = min(self._k_values[-1], _K_WITH_WALLS if self._walls else math.inf)
        if seconds > _SLOW_STEP:
            left = max(time_left(), seconds)
            budget = min(budget, states.k_max * math.cbrt(left / seconds))
        return Outlook(
            self._request,
            states,
            self._limits,
            self._thresholds.lowest,
            self._resolution,
            int(budget),
            bool(self._walls),
            self._extrapolate.drift,
            tolerance(self._request, states.energies, states.kinetic)[: self._request.count],
            self._own_bars,
        )

    def _start(self, K: int, frames: Frames) -> Eigenstates:
        request, last = self._request, self._states
        if K in self._near:
            near = self._near[K]
            return replace(near, discretisation=with_oscillators(self._model, near.discretisation))
        # The radial basis of a free state was stretched, and could miss a bound one.
        if last and last.energies[0] < self._thresholds.breakup and not self._overgrown(last):
            watched = min(self._limits.watched, request.count + MAX_SPARES, len(last.vectors))
            return replace(last, watched=watched)
        least = math.ceil(2 * carried_states(request.count) / len(frames.basis))
        radial = RadialBasis(
            request.radial_size or max(_FIRST_SIZE, least),
            request.radial_scale or _FIRST_SCALE / self._wells.radius,
        )
        first = with_oscillators(self._model, Discretisation(frames, radial))
        return Eigenstates.guessed(first, request.count, self._kinetic)

    def _overgrown(self, states: Eigenstates) -> bool:
        """Whether costly oscillator states were grown for a diffuse state that is not yet bound."""
        E, T, limits = states.energies[0], states.kinetic[0], self._thresholds
        diffuse = limits.lowest <= E and limits.breakup - E < 0.02 * T
        return bool(states.discretisation.oscillators and diffuse)

    def _step(self, K: int, steps_left: int) -> None:
        request, space, last = self._request, self._model.space, self._states
        if last and not request.fixed:
            harmonics, floats = storage(space, K)
            vectors = floats_per_harmonic(len(last.vectors), last.vectors.shape[2])
            require_room(floats + harmonics * vectors, f"K_max = {K}")
        frames = self._near[K].discretisation.frames if K in self._near else Frames(Basis(space, K))
        if len(frames.basis) * (request.radial_size or request.count) < request.count:
            return
        previous = last.energies if last else np.zeros(0)
        harmonics = storage(space, self._k_values[-1])[0]
        goals = Goals(request, previous, steps_left, harmonics, self._cusps)
        solver = Eigensolver(
            self._model, goals, self._thresholds.breakup, self._steep, not self._walls
        )
        start, wary = self._start(K, frames), self._limits.crowded
        carried = min(len(start.vectors) + wary, start.watched + MAX_SPARES)
        try:
            with own_threads(self._in_blocks and K >= THREADED_K):
                states = refined(solver, frames, start, self._wells, carried, wary)
        except NothingAllowed:
            return
        self._solver = solver
        # The energy of a step that failed would mislead the extrapolation.
        if states.converged or not (request.fixed and steps_left):
            self._record(K, states)

    def _record(self, K: int, states: Eigenstates) -> None:
        count, tracks = self._request.count, extended(self._tracks, self._states, states)
        limits = Limits([None] * count, [], count)
        if states.converged:
            limits = self._extrapolate(
                states, tracks, [*(s.k_max for s in self._steps), states.k_max]
            )
        step = Step(
            states.k_max,
            *states.discretisation.shape,
            tuple(states.energies[:count].tolist()),
            tuple(estimate and float(estimate.value) for estimate in limits.estimates),
            tuple(estimate and float(estimate.error) for estimate in limits.estimates),
        )
        self._own_bars.append((states.k_max, limits.own_errors))
        log.info("K_max = %d, %d harmonics: %s", K, step.harmonics, _in_words(step))
        kept = {
            k: old for k, old in self._earlier.items() if k <= _KEPT_K and not self._request.fixed
        }
        self._states, self._tracks, self._limits, self._steps, self._earlier = (
            states, tracks, limits, [*self._steps, step], kept | {K: states}
        )  # fmt: skip

    def result(self, status: Status) -> SearchResult:
        request, states = self._request, self._states
        if states is None:
            if any(self._model.forbidden.values()):
                raise InputError(
                    f"basis.k_max: the forbidden states leave fewer than {request.count} state(s) "
                    "of this basis; raise it"
                )
            raise InputError(
                f"state.count: the basis has fewer than {request.count} states; enlarge it"
            )
        remarks = self._remarks(states)
        if states.converged and not status.interrupted:
            remarks.warnings.extend(almost_forbidden(self._solver, states, self._thresholds))
            if math.isinf(self._thresholds.lowest):
                remarks.failures.extend(unfelt_kernels(self._solver, states))
        if states.converged and not request.fixed:
            estimates = self._limits.estimates
            remarks.failures.extend(breaches(self._model, self._walls, states, estimates))
        if request.fixed:
            remarks.failures.extend(status.failures("basis.k_max was not reached"))
        elif self._in_vain:
            remarks.failures.extend(status.failures())
        else:
            left = open_questions(states, self._limits, request, self._thresholds)
            remarks.failures.extend(text + left for text in status.failures())
        return SearchResult(
            self._model,
            states,
            self._tracks,
            self._limits,
            self._steps,
            self._earlier,
            self._thresholds,
            remarks,
            status.cut_short,
        )

    def _remarks(self, states: Eigenstates) -> Remarks:
        request = self._request
        if not states.converged:
            remedy = "raise solver.max_iterations"
            if self._walls and request.method:
                remedy = "a wall is too steep for it, so leave out basis.k_max and solver.method"
            failure = f"the eigensolver did not converge in {request.max_iterations} iterations"
            return Remarks([f"{failure}; {remedy}"], [])
        failures, warnings = basis_remarks(states, request, self._thresholds.breakup)
        radial, last = states.discretisation.radial, states.energies[request.count - 1]
        rho, densities = states.radial_densities()
        by_hand = request.radial_size or request.radial_scale
        for well in [] if by_hand and warnings else self._wells.open_below(last, request.count):
            empty = densities[:, (rho > well.inner) & (rho < well.outer)].sum() < 0.1
            if empty and not covers(radial, well):
                (failures if well.certain and not by_hand else warnings).append(
                    f"a well near ρ = {well.bottom:.3g} is not resolved by the hyperradial basis, "
                    "and may hold a lower state"
                )
        if (n := self._limits.overtaken) is not None:
            warnings.append(
                f"a higher level will sink below state {n} at a larger K_max: the extrapolated "
                "energies are in the final order, but the wave functions in that of this basis"
            )
        return Remarks(failures, [*warnings, *self._thresholds.warnings])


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
    search = _Search(model, request, near or {}, leave)
    return search.result(converge(search.study(), timed=not request.fixed))
