"""The sum rules and the continuum strength of a multipole, as K_max rises."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from threebody.bars.continuum import last_value
from threebody.bars.energies import extrapolate
from threebody.bars.observables import extrapolate_observable
from threebody.bars.sequences import Estimate
from threebody.common.arrays import Array
from threebody.common.driver import Status, announce, converge
from threebody.common.errors import InputError
from threebody.common.progress import log
from threebody.hyperspherical.basis.hyperangular import lowest_k, storage
from threebody.hyperspherical.bound.search import SearchResult
from threebody.model.multipole import E1, Multipole
from threebody.model.request import Request
from threebody.model.system import Space
from threebody.twobody.thresholds import thresholds

from .hamiltonian import fits, threads_for_open_systems
from .k_max_steps import distinct_steps, first_open_step
from .layout import Window, lay_out
from .strength import Strength
from .sum_rules import Initial, Source, sharpened

CURVE_TOLERANCE = 0.01  # of the strength at each energy, or of a tenth of its peak if that is more
_POOR = 5e-4  # of the binding energy: a K_max that misses more is not worth a curve
_DEGREE = 6  # of the elements in ρ, which is enough for four digits
_FAR, _TRAPPED_DEGREE = 8, 11  # a hump beyond so many radii traps waves, and magnifies their errors
_OUTSIDE = 1e-5  # of m0, in the layer
_SUM_NOISE, _CURVE_NOISE = 1e-6, 1e-4  # relative errors at one K_max
_UNASKED = 1_000_000  # unknowns, beyond which a curve that was not asked for is not refined
_LARGER, _MOST_ENLARGEMENTS = 1.5, 2  # for a layer that limits the accuracy
_THICKER, _SHARE_OF_LAYER = 1.2, 0.8  # its growth in thickness then, and what counts as limiting
_NEARLY = 1.5  # of the tolerance: while K_max leaves more, the layer's error is not worth its time
_OF_PEAK = 0.1  # a smaller strength needs only the absolute accuracy of that share


class Found(NamedTuple):
    sums: list[Estimate]  # m0, m1 and m₋₁
    strength: list[Estimate]
    k_max: int
    failures: list[str]
    warnings: list[str]


class _Curve:
    """Of one final space, at the energies above its threshold."""

    def __init__(self, solved: SearchResult, source: Source, energies: Array) -> None:
        model = replace(solved.model, space=source.frames.basis.space)
        limits = thresholds(model)
        self._open = energies > limits.lowest
        self._energies = energies[self._open]
        self.k_values: list[int] = []
        self._values: list[Array] = []
        self._k_errors = np.where(self._open, np.inf, 0)
        self._layer_errors, self._enlargements = np.zeros(len(energies)), 0
        self.strength: Strength | None = None
        if self._open.any():
            window = Window(self._energies.min(), self._energies.max())
            layout = lay_out(model, limits, window, source.reach(_OUTSIDE))
            degree = _TRAPPED_DEGREE if layout.structure > _FAR * layout.radius else _DEGREE
            self.strength = Strength(replace(layout, degree=degree), self._energies)

    def step(self, K: int, source: Source) -> None:
        values = np.zeros(len(self._open))
        if self.strength:
            values[self._open] = self.strength.step(source)
        if np.isnan(values).any():
            return
        self.k_values.append(K)
        self._values.append(np.maximum(values, 0))
        sequences = np.transpose(self._values).tolist()
        found = [last_value(self.k_values, s, _CURVE_NOISE * abs(s[-1])) for s in sequences]
        self._k_errors = np.where(self._open, [estimate.error for estimate in found], 0)
        if self.strength:
            closed = self._energies < self.strength.layout.open_above(source.frames)
            self._k_errors[np.flatnonzero(self._open)[closed]] = np.inf
        self._layer_errors = self._k_errors / 2
        if self.strength and (self._k_errors <= _NEARLY * _allowed(values)).all():
            self._layer_errors[self._open] = self.strength.layer_errors(values[self._open])

    def enlarge_if_above(self, allowed: Array) -> None:
        """Later values then differ from the earlier ones, which only adds to the bars."""
        # At a small K_max the layer seems poor as well, and a larger one would be worse.
        limiting = (
            self._layer_errors > np.maximum(_SHARE_OF_LAYER * allowed, self._k_errors)
        ).any()
        if self.strength and limiting and self._enlargements < _MOST_ENLARGEMENTS:
            layout = self.strength.layout.enlarged(_LARGER, _THICKER)
            self.strength = Strength(layout, self._energies)
            self._enlargements += 1

    def estimates(self) -> Array:
        """[value or error, energy]."""
        values = self._values[-1] if self._values else np.zeros(len(self._open))
        return np.array([values, self._k_errors + self._layer_errors])


def _allowed(strength: Array) -> Array:
    return np.asarray(CURVE_TOLERANCE * np.maximum(strength, _OF_PEAK * strength.max(initial=0)))


def _limits(K: list[int], energies: list[float], sums: list[Array], noise: float) -> list[Estimate]:
    limit, found = extrapolate(K, energies, noise), []
    for values in np.transpose(sums).tolist():
        floor = _SUM_NOISE * abs(values[-1])
        found.append(
            extrapolate_observable(K, values, energies, limit, floor)
            if limit
            else last_value(K, values, floor)
        )
    return found


class _Steps:
    """The sums go at least as far in K_max as the solve did, and the curve as far as it needs."""

    def __init__(
        self, solved: SearchResult, request: Request, multipole: Multipole, spaces: list[Space]
    ) -> None:
        self._solved, self._request, self._multipole = solved, request, multipole
        self._spaces, self._curves = spaces, list[_Curve]()
        self._obstacle: str | None = None  # of the curves; the sums go on
        self._initial: Initial | None = None
        self._rows: list[tuple[int, float, Array]] = []
        unbound = [s.k_max for s in solved.steps if s.energies[0] >= solved.thresholds.lowest]
        least = max([*unbound, *(lowest_k(space) - multipole.rank - 1 for space in spaces)])
        self._steps = [K for K in distinct_steps(solved.model.space, request) if least < K]
        if not self._steps:
            raise InputError("basis.k_max: it is too small for the final states; raise it")

    def _sources(self, K: int) -> list[Source]:
        solved, breakup = self._solved, self._solved.thresholds.breakup
        self._initial = sharpened(solved.model, solved.eigenstates, breakup, K, self._initial)
        sources = [Source(self._initial, space, self._multipole) for space in self._spaces]
        sums = sum(source.sums(solved.model, breakup, self._multipole == E1) for source in sources)
        log.info("K_max = %d: E = %.9g, sums %s", K, self._initial.energy, sums)
        if self._initial.converged:
            self._rows.append((K, self._initial.energy, np.asarray(sums)))
        return sources

    def _laid_out(self, energies: Array) -> tuple[list[_Curve], int]:
        """With the first K_max that is worth their while."""
        solved, first = self._solved, self._steps[0]
        if not len(energies):
            return [], first
        states = solved.eigenstates
        binding = solved.thresholds.lowest - states.energies[0]
        poor = [
            s.k_max for s in solved.steps if s.energies[0] - states.energies[0] > _POOR * binding
        ]
        first = next(K for K in self._steps if max(poor, default=-1) < K or K in self._steps[-4:])
        initial = Initial(states.discretisation, 0, 0, states.vectors[0], True)
        curves = [
            _Curve(solved, Source(initial, s, self._multipole), energies) for s in self._spaces
        ]
        for strength in filter(None, (curve.strength for curve in curves)):
            n = first_open_step(strength.layout, self._steps, self._multipole.rank)
            first = max(first, self._steps[n])
        return curves, first

    def _too_large(self, K: int, asked: bool) -> str | None:
        for curve in self._curves:
            if curve.strength:
                layout = curve.strength.layout
                if not fits(layout, K):
                    return f"K_max = {K} would not fit in memory"
                large = storage(layout.model.space, K)[0] * len(layout.mesh.rho) > _UNASKED
                if large and not (asked or self._request.fixed):
                    return "a larger basis is used only for energies that are asked for"
        return None

    def _total(self, count: int) -> Array:
        """The strength of all final spaces, as [value or error, energy]."""
        return sum((curve.estimates() for curve in self._curves), np.zeros((2, count)))

    def study(self, energies: Array, asked: bool) -> Iterator[str]:
        self._curves, first = self._laid_out(energies)
        done = not self._curves
        for K in self._steps:
            if not (done or self._obstacle):
                self._obstacle = self._too_large(K, asked)
            only_sums = done or self._obstacle
            if only_sums and self._solved.steps[-1].k_max < K and self._rows:
                return
            announce(f"Response at K_max = {K}")
            sources = self._sources(K)
            if self._rows:
                yield f"K_max = {self._rows[-1][0]}"
            if only_sums or first > K:
                continue
            for curve, source in zip(self._curves, sources, strict=True):
                curve.step(K, source)
            strength, errors = self._total(len(energies))
            log.info("K_max = %d: strength %s ± %s", K, strength.tolist(), errors.tolist())
            done = not self._request.fixed and bool((errors <= _allowed(strength)).all())
            for curve in self._curves if not done else ():
                curve.enlarge_if_above(_allowed(strength))

    def result(self, status: Status, count: int, asked: bool) -> Found:
        total = self._total(count)
        if not self._rows:
            raise InputError(
                "the initial state cannot be made as accurate as the sum rules need; "
                "does a force have a very steep wall?"
            )
        K, energies, sums = map(list, zip(*self._rows, strict=True))
        noise = float(self._solved.eigenstates.noise[0])
        found = Found(_limits(K, energies, sums, noise), [*map(Estimate, *total)], K[-1], [], [])
        # A curve that was not asked for is refined only as far as the time allows.
        if status.interrupted or asked or K[-1] < self._solved.steps[-1].k_max:
            found.failures.extend(status.failures("the response is incomplete"))
        if math.isnan(found.sums[2].value):
            found.failures.append(
                "the polarizability did not converge; is a final state degenerate with this one?"
            )
        if wide := int((total[1] > _allowed(total[0])).sum()):
            remedy = self._obstacle or status.cause or f"K_max = {K[-1]} was reached"
            if np.isinf(total[1]).any():
                remedy += "; a value without a bar may be wrong by any factor"
            (found.failures if asked and not self._request.fixed else found.warnings).append(
                f"the strength is uncertain by more than {100 * CURVE_TOLERANCE:g} % "
                f"at {wide} of {total.shape[1]} energies: {remedy}"
            )
        return found


def find_response(
    solved: SearchResult,
    request: Request,
    multipole: Multipole,
    spaces: list[Space],
    energies: Array,
    asked: bool,
) -> Found:
    """Of the lowest state of a solve. Less is spent on `energies` that were not `asked` for."""
    with threads_for_open_systems():
        steps = _Steps(solved, request, multipole, spaces)
        status = converge(steps.study(energies, asked), timed=not request.fixed)
    return steps.result(status, len(energies), asked)
