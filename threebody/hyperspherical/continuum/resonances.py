"""Follow the poles of a window as K_max rises, until they have settled."""

from __future__ import annotations

import cmath
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from threebody.common.driver import OutOfBudget, Status, announce, converge
from threebody.common.errors import InputError
from threebody.common.progress import log
from threebody.hyperspherical.basis.frame import Frames
from threebody.hyperspherical.basis.hyperangular import Basis
from threebody.model.model import Model
from threebody.model.request import Request
from threebody.potentials.three_body import HyperradialForce
from threebody.twobody.profiles import pair_profiles
from threebody.twobody.thresholds import Thresholds
from threebody.twobody.walls import levelled, require_finite_cores, steep_walls

from .hamiltonian import OpenHamiltonian, fits, threads_for_open_systems
from .k_max_steps import distinct_steps, first_open_step
from .layout import BEYOND_STRUCTURE, Layout, Window, lay_out
from .poles import Pole
from .sweep import Sweep
from .tracks import Track, Verdict

RELATIVE_TOLERANCE = 1e-3  # by default, of |E| or its height above threshold, or else of 10 Γ
_THICKER, _MOST_THICKENINGS = 1.7, 3  # for a layer that limits the accuracy; each costs a restart
_EARLIER = 0.65  # times its start, for a broad pole
_PATIENCE = 3  # further steps for candidates that still jump about, once all else is done
_SLOWING = 0.8  # a pole whose move is larger, over the one before, still jumps about
_SHARE_OF_ITERATION, _SHARE_OF_LAYER = 1 / 300, 1 / 8  # of the tolerance; less takes longer
_SHARE_OF_STEPS = 0.9  # of the tolerance, which leaves the rest to the check of the mesh
_LEAST_SIZE, _WIDTHS = 0.1, 10  # of the window and of Γ: a tolerance is relative to no less
_OF_WIDTH = 0.1  # the layer must leave a narrow pole at least this relative accuracy in Γ
_SAME_POLE = 4  # shifts by the layer, within which a pole is the same
_BROAD, _NARROW = 0.5, 1e-3  # e-folds by which the wave of such a pole grows up to the layer
_EARLIEST, _LITTLE_THICKER = 5, 1.2  # the start in typical radii; the growth as it moves out


class Found(NamedTuple):
    poles: list[tuple[Verdict, Track]]  # in rising energy, with the candidates
    k_max: int | None
    max_width: float
    failures: list[str]
    warnings: list[str]


class _Search:
    def __init__(self, layout: Layout, request: Request) -> None:
        self._request = request
        self._model, self._window = model, _ = layout.model, layout.window
        self._threshold = layout.thresholds.lowest
        self._exact = all(isinstance(force, HyperradialForce) for _, force in model.forces())
        self._steps = distinct_steps(model.space, request)
        self._sweep = self._new_sweep(layout)

    def _new_sweep(self, layout: Layout) -> Sweep:
        return Sweep(layout, min(map(self._tolerance, layout.window)) * _SHARE_OF_ITERATION)

    def _tolerance(self, energy: float, width: float = 0) -> float:
        size = max(
            min(abs(energy), energy - self._threshold),
            _LEAST_SIZE * self._window.width,
            _WIDTHS * width,
        )
        return self._request.tolerance or RELATIVE_TOLERANCE * size

    def _verdict(self, track: Track) -> Verdict:
        verdict = track.verdict(self._threshold, 2 * self._sweep.accuracy, self._exact)
        if not verdict.doubt and track.last.energy < self._sweep.open_above:
            return verdict._replace(doubt="K_max does not yet let the bound pair escape")
        return verdict

    def _of_interest(self) -> list[tuple[Verdict, Track]]:
        """The poles that may end in the window."""
        low, high = self._window
        judged = [
            (self._verdict(track), track) for track in self._sweep.tracks if not track.is_continuum
        ]
        return [
            (verdict, track)
            for verdict, track in sorted(judged, key=lambda pair: pair[0].energy.value)
            if low <= verdict.energy.value <= high
            or (
                verdict.doubt
                and low - verdict.energy.error < verdict.energy.value < high + verdict.energy.error
            )
        ]

    def _is_accurate(self, verdict: Verdict, margin: float = 1.0) -> bool:
        worst = max(verdict.energy.error, verdict.width.error)
        return not verdict.doubt and worst <= margin * self._tolerance(
            verdict.energy.value, verdict.width.value
        )

    def _limited_by_layer(self) -> Pole | None:
        """A pole that moves too much for its goal, and which a larger K_max does not help."""
        for verdict, track in self._of_interest():
            last, before = track.last, track.poles[-2:][0]
            goal = min(self._tolerance(last.energy, last.width), _OF_WIDTH * last.width)
            if (
                (self._exact or (len(track.poles) > 2 and track.is_at_rest))
                and not self._is_accurate(verdict, _SHARE_OF_STEPS)
                and last.layer_shift > max(_SHARE_OF_LAYER * goal, before.layer_shift / 2)
            ):
                return last
        return None

    def _try_other_layer(self, pole: Pole) -> bool:
        """Repeat the last steps with it. It is kept only if it does that pole good."""
        old, layout = self._sweep, self._sweep.layout
        height = (pole.complex_energy - layout.threshold) * 2 / self._model.hbar2_over_m
        # A broad pole's wave grows with ρ, and so does the weight of what the layer reflects.
        growth = abs(cmath.sqrt(height).imag) * layout.start
        clear = _EARLIER * layout.start > max(
            _EARLIEST * layout.radius, layout.structure / BEYOND_STRUCTURE
        )
        change = _EARLIER if growth > _BROAD and clear else 1, _THICKER
        # A narrow one may have a high K, whose barrier reaches into the layer.
        if growth < _NARROW and pole.energy > layout.thresholds.breakup:
            change = _THICKER, _LITTLE_THICKER
        new = self._new_sweep(layout.enlarged(*change))
        if not fits(new.layout, old.k_values[-1]):
            return False
        for K in old.k_values[-3:]:
            self._advance(new, K)
        better = any(
            abs(track.last.complex_energy - pole.complex_energy)
            < _SAME_POLE * pole.layer_shift + 10 * old.accuracy
            and track.last.layer_shift < pole.layer_shift
            for track in new.tracks
        )
        if better:
            self._sweep = new
        return better

    def _advance(self, sweep: Sweep, K: int) -> None:
        announce(f"K_max = {K}, {len(sweep.tracks)} poles")
        sweep.step(OpenHamiltonian(sweep.layout, Frames(Basis(self._model.space, K))))
        log.info("K_max = %d: %s", K, [track.last for track in sweep.tracks])

    def study(self) -> Iterator[str]:
        fixed, thickenings, waited = self._request.fixed, 0, 0
        steps = self._steps[first_open_step(self._sweep.layout, self._steps) :]
        if not fits(self._sweep.layout, K := steps[-1 if fixed else 0]):
            raise InputError(f"basis.k_max: K_max = {K} would not fit in memory; lower it")
        yield "the survey of the potentials"
        for K in steps:
            if not fits(self._sweep.layout, K):
                raise OutOfBudget(f"K_max = {K} would not fit in memory")
            self._advance(self._sweep, K)
            yield f"K_max = {K}"
            while thickenings < _MOST_THICKENINGS and (pole := self._limited_by_layer()):
                thickenings += 1 if self._try_other_layer(pole) else _MOST_THICKENINGS
            if not fixed and self._sweep.is_complete:
                poles = self._of_interest()
                left = [
                    track
                    for verdict, track in poles
                    if not self._is_accurate(verdict, _SHARE_OF_STEPS)
                ]
                if not left:
                    return
                waited = 0 if any(map(self._is_settling, left)) else waited + 1
                if waited > _PATIENCE:
                    raise OutOfBudget(f"{waited} further steps in K_max did not help")
        if not fixed:
            raise OutOfBudget(f"K_max = {steps[-1]} was reached")

    def _is_settling(self, track: Track) -> bool:
        """Whether it is on its way to a limit, which a false pole is not."""
        if track.last.energy < self._sweep.open_above and len(track.poles) > 2:
            return True
        moves = abs(np.diff([pole.complex_energy for pole in track.poles[-3:]]))
        goal = self._tolerance(track.last.energy, track.last.width)
        if len(moves) < 2 or moves[1] > max(_SLOWING * moves[0], goal):
            return False
        # If only the layer keeps it from its goal, further steps are in vain.
        return bool(moves.sum() > track.last.layer_shift)

    def result(self, status: Status) -> Found:
        obstacle, sweep = status.cause, self._sweep
        announce("Checking the mesh")
        for verdict, track in self._of_interest():
            if not verdict.doubt:
                track.mesh_errors = sweep.mesh_errors(track)
        poles, failures, warnings = self._of_interest(), list[str](), list(sweep.warnings)
        if open_poles := sum(bool(verdict.doubt) for verdict, _ in poles):
            remedy = obstacle or "raise basis.k_max, or leave it out"
            text = f"{open_poles} candidate(s) have not settled, and may be false: {remedy}"
            (warnings if self._request.fixed else failures).append(text)
        if status.interrupted or self._request.fixed:
            failures[:0] = status.failures("basis.k_max was not reached", "step")
        else:
            if any(not (verdict.doubt or self._is_accurate(verdict)) for verdict, _ in poles):
                cause = obstacle or "the mesh in the hyperradius limits the accuracy"
                failures.append(f"the tolerance was not met: {cause}")
            elif obstacle and not sweep.is_complete:
                failures.append(f"the search is incomplete: {obstacle}")
        if sweep.sinking > sweep.margin:
            warnings.append(
                "the adiabatic potentials were still sinking at the last search, so a pole may "
                "yet come down into the window; extend it upwards"
            )
        return Found(poles, max(sweep.k_values, default=None), 2 * sweep.depth, failures, warnings)


def find_resonances(model: Model, limits: Thresholds, request: Request, window: Window) -> Found:
    """The window must lie above the lowest threshold."""
    announce("Surveying the adiabatic potentials")
    depth = window.high - limits.lowest
    if request.fixed:
        require_finite_cores(model)
    model = levelled(model, steep_walls(model, pair_profiles(model), request.tolerance, depth))
    require_finite_cores(model)
    with threads_for_open_systems():
        search = _Search(lay_out(model, limits, window), request)
        return search.result(converge(search.study(), timed=not request.fixed))
