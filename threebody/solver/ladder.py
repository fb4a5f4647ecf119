"""Raise K_max step by step, each step starting from the last, to a given basis or accuracy."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from threebody.basis.frame import Frames
from threebody.basis.hyperangular import Basis, lowest_k, require_storage, storage
from threebody.basis.radial import RadialBasis
from threebody.brackets.checks import InputError
from threebody.brackets.indexing import Array
from threebody.operators.model import Model

from .extrapolation import Estimate, extrapolate
from .level import Goals, Level, Settings, solve_level
from .scale import typical_radius
from .thresholds import Thresholds, thresholds

DEFAULT_RELATIVE_TOLERANCE = 1e-4
DEFAULT_K_BUDGET = 600
K_TO_BIND = 96  # a state still above break-up by then is given up

# Called with the K_max at hand, and the share of the work that is done if that is known.
Progress = Callable[[int, float | None], None]


class Step(NamedTuple):
    """One row of the convergence table, with one value for each state."""

    k_max: int
    harmonics: int
    radial_size: int
    energies: tuple[float, ...]
    extrapolated_energies: tuple[float | None, ...]
    error_estimates: tuple[float | None, ...]


class Outcome(NamedTuple):
    level: Level
    steps: list[Step]
    thresholds: Thresholds
    converged: bool
    warnings: list[str]


def _rungs_down(first: int, top: int) -> list[int]:
    """Values of K_max that fall from `top` by about a quarter each.

    The gain of a shell oscillates with the period 4 or 6 in K where particles are identical, so the
    steps are multiples of 12 as long as there is room.
    """
    rungs = [top]
    while True:
        gap = (rungs[-1] - first) / 4
        unit = 12 if gap >= 8 else 6 if gap >= 4.5 else 4 if gap >= 2.5 else 2
        following = rungs[-1] - unit * max(1, round(gap / unit))
        if following < first or (len(rungs) >= 5 and following < first + 16):
            return rungs[::-1]
        rungs.append(following)


def _rungs_up(first: int, budget: int) -> list[int]:
    rungs = [first + 12]
    while rungs[-1] < budget:
        rungs.append(rungs[-1] + 12 * max(1, round((rungs[-1] - first) / 40)))
    if len(rungs) < 5:
        return _rungs_down(first, budget)
    # The last step ends on the budget, and is not much shorter than the others.
    short = budget - rungs[-2] < (rungs[-1] - rungs[-2]) / 3
    return [*rungs[: -2 if short else -1], budget]


def _first_level(model: Model, settings: Settings, frames: Frames) -> Level:
    radius = typical_radius(model, frames.basis.k_max)
    size = settings.radial_size or max(16, math.ceil(2 * settings.carried / len(frames.basis)))
    radial = RadialBasis(size, settings.radial_scale or 7 / radius)
    kinetic = np.full(settings.count, 2 * model.hbar2_over_m / radius**2)
    nothing = np.zeros((0, len(frames.basis), size))
    return Level(
        frames, radial, (1.0, 1.0), nothing, -kinetic / 4, kinetic, 0 * kinetic, 0 * kinetic
    )


def _magnitude(energies: Array, kinetic: Array) -> Array:
    """The energy that relative accuracies refer to. It stays finite for a state at zero."""
    return np.asarray(np.maximum(np.abs(energies), 0.02 * kinetic))


def _goals(settings: Settings, previous: Array | None, steps_left: int, harmonics: float) -> Goals:
    """Keep the other errors well below that of K_max, for which the last gain stands.

    `harmonics` is the size of a fixed final basis. Where that is small, digits are cheap.
    """
    relief = min(1 + (harmonics / 1000) ** 2, 10)

    def goals(energies: Array, kinetic: Array) -> tuple[Array, Array]:
        size = _magnitude(energies, kinetic)
        gain = size if previous is None else np.minimum(np.abs(previous - energies), size)
        floor = 1e-11 * relief**2 * size
        if settings.tolerance is not None or settings.k_max is None:
            wanted = settings.tolerance or DEFAULT_RELATIVE_TOLERANCE * size
            radial = np.maximum(np.maximum(1e-4 * gain, 2e-3 * wanted), 1e-11 * size)
            return radial, np.minimum(radial / 30, 1e-8 * size)
        loose = np.maximum(1e-4 * gain, floor)
        if steps_left > 2:
            return loose, loose / 10
        # The radial basis of the last step is found in the cheaper ones before it.
        radial = np.maximum(relief * np.minimum(1e-4 * gain / 8**steps_left, 3e-8 * size), floor)
        return radial, np.minimum(radial, loose) / 10 if steps_left else np.minimum(
            radial, 1e-10 * relief**2 * size
        ) / 100

    return goals


def _estimates(steps: list[Step], level: Level, breakup: float) -> list[Estimate | None]:
    noise = 10 * (level.radial_errors + level.grid_errors) + 1e-12 * (
        level.kinetic + abs(level.energies)
    )
    estimates = []
    for n, energy in enumerate(level.energies.tolist()):
        points = [(step.k_max, step.energies[n]) for step in steps] + [
            (level.frames.basis.k_top, energy)
        ]
        points = [point for point in points if point[1] < breakup]
        K, E = [point[0] for point in points], [point[1] for point in points]
        estimates.append(extrapolate(K, E, float(noise[n])) if energy < breakup else None)
    return estimates


def _step(level: Level, estimates: list[Estimate | None]) -> Step:
    return Step(
        level.frames.basis.k_top,
        len(level.frames.basis),
        level.radial.size,
        tuple(level.energies.tolist()),
        tuple(None if estimate is None else estimate.energy for estimate in estimates),
        tuple(None if estimate is None else estimate.error for estimate in estimates),
    )


def climb(
    model: Model, settings: Settings, progress: Progress | None = None, near: Level | None = None
) -> Outcome:
    """Solve a model. With a fixed K_max, a solution `near` it replaces the steps up to there."""
    began, space = time.monotonic(), model.space
    fixed = settings.k_max is not None and settings.tolerance is None
    if settings.k_max is not None and fixed:
        require_storage(
            space, settings.k_max, settings.floats_per_harmonic(settings.radial_size or 40)
        )
    else:
        require_storage(
            space,
            min(s.L for s in space.sectors) + 16,
            settings.floats_per_harmonic(settings.radial_size or 40),
        )
    first = lowest_k(space)
    budget = DEFAULT_K_BUDGET + first if settings.k_max is None else min(settings.k_max, 10**6)
    if budget < first:
        Basis(space, budget)  # says why there is none
    top = budget - (budget - first) % 2
    level = near if fixed else None
    rungs = [top] if level else _rungs_down(first, top) if fixed else _rungs_up(first, top)

    limits = thresholds(model)
    steps: list[Step] = []
    shortfall = None if fixed else f"K_max = {top} was reached"
    for index, K in enumerate(rungs):
        if progress:
            progress(
                K,
                sum(k**2 for k in rungs[:index]) / max(1, sum(k**2 for k in rungs))
                if fixed
                else None,
            )
        if level and not fixed:
            try:
                require_storage(space, K, settings.floats_per_harmonic(level.radial.size))
            except InputError:
                shortfall = f"K_max = {K} would not fit in memory"
                break
        k_max = budget if top == K else K
        reusable = level and (level.frames.basis.space, level.frames.basis.k_max) == (space, k_max)
        frames = level.frames if level and reusable else Frames(Basis(space, k_max))
        if len(frames.basis) * (settings.radial_size or settings.count) < settings.count:
            if top == K:
                raise InputError(
                    f"state.count: the basis has fewer than {settings.count} states; enlarge it"
                )
            continue
        previous = np.array(steps[-1].energies) if steps else None
        goals = _goals(settings, previous, len(rungs) - 1 - index, storage(space, top)[0])
        level = solve_level(
            model,
            frames,
            level or _first_level(model, settings, frames),
            settings,
            goals,
            limits.breakup,
        )
        steps.append(_step(level, _estimates(steps, level, limits.breakup)))
        if fixed:
            continue
        wanted = settings.tolerance or DEFAULT_RELATIVE_TOLERANCE * _magnitude(
            level.energies, level.kinetic
        )
        met = (
            np.array([math.inf if error is None else error for error in steps[-1].error_estimates])
            <= wanted
        )
        free = level.energies >= limits.breakup
        if met.all():
            shortfall = None
        elif not level.converged:
            shortfall = "the eigensolver failed"
        elif (met | free).all() and K - first >= K_TO_BIND:
            shortfall = f"a state is still above break-up at K_max = {K}"
        elif time.monotonic() - began > settings.time_limit:
            shortfall = f"solver.time_limit of {settings.time_limit:g} s ran out"
        else:
            continue
        break
    assert level is not None
    failures, warnings = _complaints(level, settings, limits.breakup)
    if shortfall:
        failures.append(f"the tolerance was not met: {shortfall}")
    return Outcome(level, steps, limits, not failures, failures + warnings)


def _complaints(level: Level, settings: Settings, breakup: float) -> tuple[list[str], list[str]]:
    """What makes the result a failure, and what merely deserves a warning."""
    failures: list[str] = []
    warnings: list[str] = []
    if not level.converged:
        failures.append(
            f"the eigensolver did not converge in {settings.max_iterations} iterations; raise solver.max_iterations"
        )
    by_hand = settings.radial_size is not None or settings.radial_scale is not None
    size = _magnitude(level.energies, level.kinetic)
    loose = settings.tolerance is not None or settings.k_max is None
    allowed = np.maximum(
        1e-5 * size, 0.1 * (settings.tolerance or DEFAULT_RELATIVE_TOLERANCE * size) * loose
    )
    counted = (level.energies < breakup) | by_hand
    if (poor := counted & (level.radial_errors > allowed)).any():
        remedy = (
            "leave basis.radial_size and basis.radial_scale out"
            if by_hand
            else "set basis.radial_size higher"
        )
        (warnings if by_hand else failures).append(
            f"the hyperradial basis is not converged: the energy is too high by {level.radial_errors[poor].max():.0e} or more; {remedy}"
        )
    if (poor := counted & (level.grid_errors > allowed)).any():
        (
            warnings if by_hand or (level.grid_errors < 100 * allowed)[poor].all() else failures
        ).append(
            f"the integrals of the potential are uncertain by about {level.grid_errors[poor].max():.0e}, so the "
            "energy is not a strict upper bound; does the potential have a step or a pole?"
        )
    return failures, warnings
