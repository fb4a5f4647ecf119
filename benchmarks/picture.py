"""Draws the picture of the README: `python -m benchmarks.picture`."""

from matplotlib.figure import Figure

import threebody
from threebody import plot

from .systems import EXAMPLES

if __name__ == "__main__":
    solution = threebody.solve(EXAMPLES / "triton.toml")
    figure = Figure(figsize=(11.5, 3.3), layout="constrained")
    for draw, ax in zip(
        (plot.convergence, plot.adiabatic, plot.density), figure.subplots(1, 3), strict=True
    ):
        draw(solution, ax=ax)
    figure.savefig(EXAMPLES.parent / "docs" / "triton.png", dpi=100)
