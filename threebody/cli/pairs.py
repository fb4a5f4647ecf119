"""The picture of `threebody pair`."""

from __future__ import annotations

from typing import TYPE_CHECKING

from threebody.calculations.pairs import Pairs

from .delivery import blank_page

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def page(result: Pairs) -> Figure:
    """A row for each pair: its force, and its phase shifts if it has any."""
    from threebody import plot

    pairs = list(dict.fromkeys(wave.particles for wave in result.waves))
    scattering = {w.particles for w in result.waves if any(w.phase_shifts)}
    figure, axes = blank_page(result, len(pairs), 1 + bool(scattering))
    for pair, row in zip(pairs, axes, strict=True):
        if any(c.bound.kernels for c in result._channels if c.particles == pair):
            row[0].set_axis_off()
            row[0].text(
                0.5,
                0.5,
                f"The force of {'-'.join(pair)} is nonlocal,\nand has no V(r).",
                ha="center",
                parse_math=False,
            )
        else:
            plot.pair_potential(result, pair, ax=row[0])
        if pair in scattering:
            plot.phase_shifts(result, pair, ax=row[1])
        elif scattering:
            row[1].set_axis_off()
    return figure
