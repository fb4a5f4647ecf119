"""The one-page summary of `threebody solve --plot`."""

from __future__ import annotations

import warnings
from pathlib import Path

from threebody.calculations.solution import Solution
from threebody.common.errors import InputError
from threebody.common.files import replacing

try:
    from threebody import plot
except ImportError as error:
    raise InputError(f"--plot: {error}") from None

from matplotlib.figure import Figure

FORMATS = ("png", "pdf", "svg", "eps", "jpg")


def picture_format(path: Path) -> str:
    ending = path.suffix.lower().removeprefix(".")
    if ending not in FORMATS:
        raise InputError(f"--plot: the name {path} must end in one of {', '.join(FORMATS)}")
    return ending


def page(solution: Solution) -> Figure:
    """The head of the report, and four pictures of the lowest state."""
    figure = Figure(figsize=(8.3, 9.6), layout="constrained")
    grid = figure.add_gridspec(2, height_ratios=[1, 5])
    top, bottom = figure.add_subfigure(grid[0]), figure.add_subfigure(grid[1])
    report = str(solution)
    heading, *lines = report.split("\n\n")[0].splitlines()
    lines += [line for line in report.splitlines() if line.startswith("  ")][:6]
    lines += ["NOT CONVERGED"] * (not solution.converged)
    top.suptitle(heading, parse_math=False, usetex=False, fontweight="bold")
    text = "\n".join(lines)
    top.text(0.08, 0.8, text, va="top", family="monospace", size=9, parse_math=False, usetex=False)
    axes = bottom.subplots(2, 2)
    plot.convergence(solution, ax=axes[0, 0])
    plot.adiabatic(solution, ax=axes[0, 1])
    plot.density(solution, ax=axes[1, 0])
    plot.weights(solution, ax=axes[1, 1])
    return figure


def write(solution: Solution, path: Path) -> None:
    with replacing(path) as file, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # a title may have letters that the font lacks
        page(solution).savefig(file, format=picture_format(path), dpi=130)
