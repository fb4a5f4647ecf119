"""From a problem to the resonances in a window of energies."""

from __future__ import annotations

import math
from collections.abc import Sequence
from os import PathLike

from threebody.building.model import build_model, build_request, notes
from threebody.calculations.calculation import calculation
from threebody.common.errors import InputError, reals
from threebody.hyperspherical.continuum.layout import Window
from threebody.hyperspherical.continuum.resonances import find_resonances
from threebody.hyperspherical.continuum.tracks import Track, Verdict
from threebody.model.register import OUTGOING_WAVES
from threebody.problem import Problem, as_problem
from threebody.results.resonances import PoleStep, Resonance, Resonances
from threebody.results.result import Row, finite_or_none
from threebody.twobody.thresholds import thresholds

from .calculation import require_harmonics, scannable, with_errors

_WHAT = "the search for resonances"


@calculation
def resonances(
    problem: Problem | str | PathLike[str], window: Sequence[float], *, progress: bool | None = None
) -> Resonances:
    """Find the resonances with the problem's J and parity, between the two energies of `window`.

    K_max rises until energies and widths are within `basis.tolerance`. Warnings and `progress` are
    as in `solve`.
    """
    problem = as_problem(problem)
    low, high = checked_window(window)
    require_harmonics(problem, _WHAT)
    model = build_model(problem)
    OUTGOING_WAVES.require(model, _WHAT)
    limits, found, said = thresholds(model), None, []
    if math.isinf(limits.lowest):
        said.append("The forces confine, so every state is bound; solve finds them.")
    elif low < limits.lowest:
        part = "Part of the window" if high > limits.lowest else "The window"
        said.append(f"{part} is below the threshold, where states are bound; solve finds those.")
    if high > limits.lowest:
        searched = Window(max(low, limits.lowest), high)
        found = find_resonances(model, limits, build_request(problem), searched)
    poles = [_resonance(*pair) for pair in found.poles] if found else []
    remarks = [*found.failures, *found.warnings] if found else []
    return Resonances(
        problem=problem,
        converged=not (found and found.failures),
        warnings=(*remarks, *limits.warnings, *notes(problem)),
        notes=tuple(said),
        window=(low, high),
        max_width=float(found.max_width) if found else None,
        threshold=finite_or_none(limits.lowest),
        threshold_channel=limits.channel,
        k_max=found.k_max if found else None,
        resonances=tuple(pole for pole in poles if not pole.doubt),
        candidates=tuple(pole for pole in poles if pole.doubt),
    )


def checked_window(window: Sequence[float]) -> Window:
    if len(ends := reals("window", window)) != 2:
        raise InputError(f"window: give two energies, not {window!r:.60}")
    low, high = ends
    if low > high:
        raise InputError(
            f"window: it is upside down; give the lower energy first: {high:g} {low:g}"
        )
    if high - low <= 1e-9 * abs(high):
        raise InputError("window: it is empty; the second energy must be above the first")
    return Window(low, high)


def _resonance(verdict: Verdict, track: Track) -> Resonance:
    energy, width, doubt = verdict
    steps = (PoleStep(K, *pole[:2]) for K, pole in zip(track.k_values, track.poles, strict=True))
    return Resonance(
        energy.value,
        finite_or_none(energy.error),
        width.value,
        finite_or_none(width.error),
        doubt,
        tuple(steps),
    )


def _scan_rows(result: Resonances) -> list[Row]:
    rows, shared = result.to_rows(), {"candidates": len(result.candidates), "k_max": result.k_max}
    return [row | shared for row in rows if not row["doubt"]] or [shared | {"count": 0}]


_COLUMNS = with_errors("energy width") | {"candidates": int, "k_max": int}
scannable("resonances", resonances, _COLUMNS, _scan_rows, window=lambda x: tuple(checked_window(x)))
