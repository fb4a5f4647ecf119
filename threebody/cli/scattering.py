"""`threebody scatter`."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from threebody.calculations.scattering import Scattering, scatter
from threebody.common.errors import InputError
from threebody.problem import Problem

from .delivery import blank_page, deliver

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def page(result: Scattering) -> Figure:
    from threebody import plot

    figure, axes = blank_page(result, 1, 1)
    for text in plot.eigenphases(result, ax=axes[0, 0]).texts:
        text.remove()  # the page has the warnings already
    return figure


def run(
    problem: Problem,
    energies: list[float] | None,
    accuracy: float,
    as_json: bool,
    output: Path | None,
    plot: Path | None,
) -> int:
    if plot and not energies:
        raise InputError("--plot draws the phase shifts, so it needs --energies")

    calculate = partial(scatter, problem, energies=energies, accuracy=accuracy)
    return deliver(problem, calculate, page, as_json, output, plot)
