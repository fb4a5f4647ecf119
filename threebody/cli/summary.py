"""The one-page summary of `threebody solve --plot`."""

from __future__ import annotations

import textwrap
from pathlib import Path

from threebody.building.model import build_model
from threebody.calculations.solution import Solution
from threebody.common.display import plain
from threebody.common.errors import InputError
from threebody.output import report

try:
    from threebody import plot
except ImportError as error:
    raise InputError(f"--plot: {error}") from None

from matplotlib.figure import Figure

from threebody.plot.axes import WARNINGS

FORMATS = ("png", "pdf", "svg", "eps", "jpg")


def picture_format(path: Path) -> str:
    ending = path.suffix.lower().removeprefix(".")
    if ending not in FORMATS:
        raise InputError(f"--plot: the name {path} must end in one of {', '.join(FORMATS)}")
    return ending


def page(solution: Solution) -> Figure:
    """The head of the report, and four pictures of the lowest state."""
    heading, *lines = report.preamble(solution)
    lines += [*report.state_lines(solution, 0), *report.remarks(solution)]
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
    for ax in axes.flat:  # the head has them already
        for label in ax.findobj(lambda artist: artist.get_gid() == WARNINGS):
            label.remove()
    return figure
