"""Draws the picture of the README: `python -m benchmarks.picture`."""

from matplotlib.figure import Figure

import threebody
from threebody import plot

from .systems import EXAMPLES

if __name__ == "__main__":
    solution = threebody.solve(EXAMPLES / "triton.toml")
    figure = Figure(figsize=(5.5, 3.3), layout="constrained")
    plot.convergence(solution, ax=figure.subplots()).set_title("The triton with AV18")
    figure.savefig(EXAMPLES.parent / "docs" / "triton.png", dpi=100)
