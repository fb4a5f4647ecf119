"""The commands resonances, transition and response, with their pictures."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from threebody.problem import Problem
from threebody.results.electromagnetic import TransitionData
from threebody.results.resonances import ResonanceData

from .delivery import blank_page, deliver

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def page(result: Any) -> Figure:
    from threebody import plot

    figure, (axes,) = blank_page(result, 1, 1 if isinstance(result, TransitionData) else 2)
    result = replace(result, warnings=())  # the page has them once
    if isinstance(result, TransitionData):
        plot.level_scheme(result, ax=axes[0])
    elif isinstance(result, ResonanceData):
        plot.poles(result, ax=axes[0])
        plot.pole_convergence(result, ax=axes[1])
    elif result.energies:
        plot.strength(result, ax=axes[0])
        plot.strength(result, cross_section=True, ax=axes[1])
    else:
        for ax in axes:
            ax.set_axis_off()
        figure.text(0.5, 0.5, " ".join(result.notes) or "No energies", ha="center", wrap=True)
    return figure


def run(
    problem: Problem,
    calculate: Callable[[], Any],
    as_json: bool,
    output: Path | None,
    plot: Path | None,
) -> int:
    return deliver(problem, calculate, page, as_json, output, plot)
