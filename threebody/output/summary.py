"""The one-page summary of a solution."""

from __future__ import annotations

import textwrap

from matplotlib.figure import Figure

from threebody import plot
from threebody.building.model import build_model
from threebody.common.display import plain
from threebody.results.bound_states import BoundStates

from . import report


def page(solution: BoundStates) -> Figure:
    """The head of the report, and four pictures of the lowest state."""
    heading, *lines = report.preamble(solution)
    lines += [*report.state_lines(solution, 0), *solution._remarks()]
    lines = [
        part
        for line in map(plain, lines)
        for part in textwrap.wrap(line, 112, subsequent_indent=" " * 17)
    ]
    height = 0.5 + 0.145 * len(lines)  # inches
    figure = Figure(figsize=(8.3, 8 + height), layout="constrained")
    grid = figure.add_gridspec(2, height_ratios=[height, 8])
    top, bottom = figure.add_subfigure(grid[0]), figure.add_subfigure(grid[1])
    top.suptitle(heading, parse_math=False, usetex=False, fontweight="bold")
    text, y = "\n".join(lines), 1 - 0.4 / height
    top.text(0.04, y, text, va="top", family="monospace", size=8, parse_math=False, usetex=False)
    axes = bottom.subplots(2, 2)
    plot.convergence(solution, ax=axes[0, 0])
    if build_model(solution.problem).nonlocal_features:
        plot.pair_distribution(solution, ax=axes[0, 1])  # there is no adiabatic potential
    else:
        plot.adiabatic(solution, ax=axes[0, 1])
    plot.density(solution, ax=axes[1, 0])
    plot.weights(solution, ax=axes[1, 1])
    return figure
