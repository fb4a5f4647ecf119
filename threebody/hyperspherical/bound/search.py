"""Raise K_max step by step, each step starting from the last, to a given basis or accuracy."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from threebody.common.arrays import Array
from threebody.common.errors import InputError
from threebody.common.memory import fits_in_memory
from threebody.hyperspherical.basis.frame import Frames
from threebody.hyperspherical.basis.hyperangular import Basis, lowest_k, require_storage, storage
from threebody.model.model import Model
from threebody.model.request import Request
from threebody.model.system import Space
from threebody.numerics.extrapolation import Estimate, extrapolate
from threebody.numerics.radial_basis import RadialBasis
from threebody.twobody.thresholds import Thresholds, thresholds

from .accuracy import complaints, goals, tolerance
from .eigenstates import Eigenstates, carried_states, floats_per_harmonic, solve_level
from .k_max_steps import steps_to_basis, steps_to_budget
from .radial_scale import typical_radius

DEFAULT_K_BUDGET = 600
K_TO_BIND = 96  # a state that shows no sign of binding by then is given up
KEPT_K = 200

# Called with the K_max at hand, and the share of the work that is done if that is known.
Progress = Callable[[int, float | None], None]
EigenstatesByK = dict[int, Eigenstates]


class Step(NamedTuple):
    """One row of the convergence table, with one value for each state."""

    k_max: int
    harmonics: int
    radial_size: int
    energies: tuple[float, ...]
    extrapolated_energies: tuple[float | None, ...]
    error_estimates: tuple[float | None, ...]


class SearchResult(NamedTuple):
    level: Eigenstates
    levels: EigenstatesByK
    steps: list[Step]
    thresholds: Thresholds
    converged: bool
    warnings: list[str]


def _first_level(model: Model, request: Request, frames: Frames) -> Eigenstates:
    radius = typical_radius(model)
    size = request.radial_size or max(
        16, math.ceil(2 * carried_states(request.count) / len(frames.basis))
    )
    radial = RadialBasis(size, request.radial_scale or 7 / radius)
    kinetic = np.full(request.count, 2 * model.hbar2_over_m / radius**2)
    nothing = np.zeros((0, len(frames.basis), size))
    return Eigenstates(
        frames, radial, (1.0, 1.0), nothing, -kinetic / 4, kinetic, 0 * kinetic, 0 * kinetic
    )


def _noise(level: Eigenstates) -> Array:
    """The errors of the energies at their own K_max, with a margin."""
    rounding = 1e-12 * (level.kinetic + abs(level.energies))
    return np.asarray(10 * (level.radial_errors + level.grid_errors) + rounding)


def _estimates(steps: list[Step], level: Eigenstates, breakup: float) -> list[Estimate | None]:
    noise = _noise(level)
    estimates = []
    for n, energy in enumerate(level.energies.tolist()):
        points = [(step.k_max, step.energies[n]) for step in steps] + [
            (level.frames.basis.k_top, energy)
        ]
        points = [point for point in points if point[1] < breakup]
        K, E = [point[0] for point in points], [point[1] for point in points]
        estimates.append(extrapolate(K, E, float(noise[n])) if energy < breakup else None)
    return estimates


def _step(level: Eigenstates, estimates: list[Estimate | None]) -> Step:
    return Step(
        level.frames.basis.k_top,
        len(level.frames.basis),
        level.radial.size,
        tuple(level.energies.tolist()),
        tuple(None if estimate is None else estimate.energy for estimate in estimates),
        tuple(None if estimate is None else estimate.error for estimate in estimates),
    )


def _plan(space: Space, request: Request) -> list[int]:
    """The values of K_max to go through. The last is the user's own."""
    floats = floats_per_harmonic(request.count, request.radial_size or 40)
    least = min(sector.L for sector in space.sectors) + 16
    require_storage(space, request.k_max or 0 if request.fixed else least, floats)
    first = lowest_k(space)
    budget = DEFAULT_K_BUDGET + first if request.k_max is None else min(request.k_max, 10**6)
    if budget < first:
        Basis(space, budget)  # says why there is none
    top = budget - (budget - first) % 2
    k_values = (steps_to_basis if request.fixed else steps_to_budget)(
        first, top, space.system.identical
    )
    return [*k_values[:-1], budget]


def _verdict(
    level: Eigenstates, step: Step, request: Request, limits: Thresholds, late: bool
) -> str | None:
    """None if the search for a tolerance goes on; otherwise why it falls short, or else ''."""
    errors = np.array(step.error_estimates, dtype=float)  # NaN where there is none
    met = errors <= tolerance(request, level.energies, level.kinetic)
    if not level.converged:
        return "the eigensolver failed"
    if met.all():
        return ""
    if step.k_max - level.frames.basis.blocks[0].K >= K_TO_BIND:
        highest = np.array(step.extrapolated_energies, dtype=float) + errors
        unbound = (level.energies >= limits.lowest) & ~(highest < limits.lowest)
        if request.k_max is None and (met | unbound).all():
            return (
                f"a state is not bound at K_max = {step.k_max}; set basis.k_max to search further"
            )
        if level.at_limit and (met | (errors < 3 * _noise(level))).all():
            return "the hyperradial basis or the grids allow no more"
    return f"solver.time_limit of {request.time_limit:g} s ran out" if late else None


def find_states(
    model: Model,
    request: Request,
    progress: Progress | None = None,
    near: EigenstatesByK | None = None,
) -> SearchResult:
    """Solve a model.

    Each step starts from the level of that K_max among those of a `near` model with the same states
    and request, if there is one. With a fixed K_max, that replaces all steps before the last.
    """
    deadline, space, near = time.monotonic() + request.time_limit, model.space, near or {}
    k_values = _plan(space, request)
    if request.fixed and k_values[-1] in near:
        k_values = k_values[-1:]
    limits, work = thresholds(model), np.cumsum([0, *((K + 1) ** 2 for K in k_values)])
    level: Eigenstates | None = None
    levels: EigenstatesByK = {}
    steps: list[Step] = []
    shortfall = "" if request.fixed else f"K_max = {k_values[-1]} was reached"
    for index, K in enumerate(k_values):
        if progress:
            progress(K, work[index] / work[-1] if request.fixed else None)
        if level and not request.fixed:
            harmonics, floats = storage(space, K)
            floats += harmonics * floats_per_harmonic(request.count, level.radial.size)
            if not fits_in_memory(floats):
                shortfall = f"K_max = {K} would not fit in memory"
                break
        frames = near[K].frames if K in near else Frames(Basis(space, K))
        if len(frames.basis) * (request.radial_size or request.count) < request.count:
            continue
        previous = np.array(steps[-1].energies) if steps else None
        wanted = goals(
            request, previous, len(k_values) - 1 - index, storage(space, k_values[-1])[0]
        )
        if level and level.energies[0] >= limits.breakup:
            # Its radial basis was stretched for a free state, and could miss a bound one.
            level = None
        start = near.get(K) or level or _first_level(model, request, frames)
        level = solve_level(model, frames, start, request, wanted, limits.breakup)
        if request.fixed and not level.converged and k_values[-1] > K:
            continue  # its energy would mislead the extrapolation
        # The smaller levels are kept only where a further search can use them, and they are cheap.
        levels = {k: old for k, old in levels.items() if k <= KEPT_K and not request.fixed}
        levels[K] = level
        steps.append(_step(level, _estimates(steps, level, limits.breakup)))
        if not request.fixed:
            late = time.monotonic() > deadline
            if (verdict := _verdict(level, steps[-1], request, limits, late)) is not None:
                shortfall = verdict
                break
    if level is None:
        raise InputError(
            f"state.count: the basis has fewer than {request.count} states; enlarge it"
        )
    failures, warnings = complaints(level, request, limits.breakup)
    if shortfall:
        failures.append(f"the tolerance was not met: {shortfall}")
    return SearchResult(level, levels, steps, limits, not failures, failures + warnings)
