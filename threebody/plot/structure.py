"""Pictures of what probes see of a bound state."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes

from threebody.common.display import plain
from threebody.common.errors import InputError
from threebody.schema.units import labels_of

from .axes import add_warnings, labelled_axes

if TYPE_CHECKING:
    from threebody.calculations.structure import Structure

_DECADES = 1e-7  # of the largest value: a logarithmic axis ends there


def _band(
    ax: Axes,
    x: Sequence[float],
    values: Sequence[float],
    errors: Any,
    label: str,
    skip_zero: bool = False,
) -> None:
    rows = np.array([x, values, [0] * len(x) if errors is None else errors], dtype=float)
    at, y, bar = np.nan_to_num(rows[:, np.argsort(x)])[
        :, int(skip_zero and not values[int(np.argmin(x))]) :
    ]
    (line,) = ax.plot(at, y, label=plain(label).replace("$", r"\$"))
    ax.fill_between(at, y - bar, y + bar, color=line.get_color(), alpha=0.3, linewidth=0)


def _logarithmic(result: Structure, field: str, ax: Axes) -> Axes:
    for name, values, errors in result._curves(field):
        _band(ax, result.momenta, np.abs(values).tolist(), errors, name, skip_zero=True)
    top = max(np.abs(values).max() for values in getattr(result, field).values()) or 1.0
    ax.set_yscale("log", nonpositive="mask")
    ax.set_ylim(max(ax.get_ylim()[0], _DECADES * top), 2 * top)
    ax.legend(fontsize="small")
    return add_warnings(ax, result.warnings)


def form_factors(result: Structure, *, ax: Axes | None = None) -> Axes:
    """Their sizes on a logarithmic scale, with error bands."""
    length = labels_of(result.problem.units).length
    ax = labelled_axes(ax, xlabel=f"q (1/{length})", ylabel="|F(q)|", title="Form factors")
    return _logarithmic(result, "form_factors", ax)


def momentum_distributions(result: Structure, *, ax: Axes | None = None) -> Axes:
    """Of the pairs and of single particles, on a logarithmic scale, with error bands."""
    length = labels_of(result.problem.units).length
    ax = labelled_axes(
        ax, xlabel=f"k (1/{length})", ylabel=f"n(k) ({length})", title="Momentum distributions"
    )
    return _logarithmic(result, "momentum_distributions", ax)


def overlaps(result: Structure, *, ax: Axes | None = None) -> Axes:
    """The functions u(y) of the overlaps with bound pairs, with error bands."""
    if not result.overlaps:
        raise InputError("this state has no overlap, since no pair is bound")
    length = labels_of(result.problem.units).length
    ax = labelled_axes(
        ax, xlabel=f"y ({length})", ylabel=f"u(y) (1/√{length})", title="Overlaps with bound pairs"
    )
    for overlap in result.overlaps:
        for c in overlap.channels:
            name = f"{'-'.join(overlap.pair)} + {overlap.particle}, l = {c.l}"
            name += f", S = {Fraction(c.channel_spin)}"
            _band(ax, overlap.y, c.function, c.function_error, name)
    ax.axhline(0, color="grey", linewidth=0.5)
    ax.legend(fontsize="small")
    return add_warnings(ax, result.warnings)
