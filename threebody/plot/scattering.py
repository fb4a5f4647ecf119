"""Pictures of the scattering of a particle on a bound pair."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from fractions import Fraction
from os import PathLike
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes

from threebody.common.display import plain
from threebody.common.errors import InputError
from threebody.reading.measurements import DIFFERENTIAL, POWERS, read_measurements
from threebody.schema.units import labels_of

from .axes import add_warnings, labelled_axes

if TYPE_CHECKING:
    from threebody.results.cross_sections import CrossSections
    from threebody.results.scattering import Scattering

_SAME_ENERGY = 0.03  # relative: measured points get the colour of a curve so near


def eigenphases(result: Scattering, *, ax: Axes | None = None) -> Axes:
    """Against the energy, each under the channel that it belongs to most, with no jumps of π."""
    if not result.points:
        raise InputError("there are no phase shifts to draw; give some energies")
    unit, curves = labels_of(result.problem.units).energy, defaultdict(list)
    ax = labelled_axes(ax, xlabel=f"E ({unit})", ylabel="δ (°)", title="Eigenphases")
    for point in sorted(result.points, key=lambda point: point.energy):
        errors = (
            0 * point.phase_shifts if point.phase_shifts_error is None else point.phase_shifts_error
        )
        for channel, phase, error in zip(point.channels, point.phase_shifts, errors, strict=True):
            name = f"{channel.fragments}, l = {channel.l}, Λ = {Fraction(channel.Lambda)}"
            curves[plain(name).replace("$", "")].append((point.energy, phase, error))
    for name, curve in curves.items():
        E, phases, errors = np.transpose(curve)
        ax.errorbar(E, np.unwrap(phases, period=180), errors, fmt="o-", markersize=3, label=name)
    ax.axvline(result.threshold, color="grey", linestyle=":", label="threshold")
    ax.legend(fontsize="x-small")
    return add_warnings(ax, result.warnings)


def draw_curves(
    result: CrossSections, name: str, measured: Sequence[Mapping[str, float]], ax: Axes | None
) -> Axes:
    energy, length = labels_of(result.problem.units)
    label = POWERS.get(name, f"dσ/dΩ ({length}²/sr)")
    ax, colours = labelled_axes(ax, xlabel="θ, centre of mass (°)", ylabel=label), {}
    for point in result.points:
        order, (values, errors) = point.angles.argsort(), point.curves[name]
        x, y, e = point.angles[order], values[order], 0 if errors is None else errors[order]
        style = "-" if len(x) > 3 else "x"
        (line,) = ax.plot(x, y, style, label=plain(f"{point.lab_energy:g} {energy}"))
        ax.fill_between(x, y - e, y + e, color=line.get_color(), alpha=0.25, linewidth=0)
        colours[point.lab_energy] = line.get_color()
    rows = [row for row in measured if name in row]
    for own in dict.fromkeys(row.get("lab_energy") for row in rows):
        near = [c for E, c in colours.items() if own and abs(own / E - 1) < _SAME_ENERGY]
        if near or own is None:
            same = (row for row in rows if row.get("lab_energy") == own)
            table = [(r["angle"], r[name], abs(r.get(f"{name}_error", 0))) for r in same]
            text = plain("measured" + f", {own or 0:g} {energy}" * bool(own))
            colour = near[0] if near else "black"
            x, y, e = np.transpose(table)
            ax.errorbar(x, y, e, fmt="o", markersize=2.5, color=colour, label=text)
    ax.set(xlim=(0, 180), xticks=range(0, 181, 30), yscale="linear" if name in POWERS else "log")
    ax.legend(fontsize="x-small")
    return add_warnings(ax, result.warnings)


def angular_distribution(
    result: CrossSections,
    quantity: str = DIFFERENTIAL,
    *,
    measured: str | PathLike[str] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The cross section or an analysing power, with its bar as a band, over `measured` points."""
    if quantity not in (names := [*result.points[0].curves]):
        raise InputError(f"quantity: there is no {quantity!r}; choose from {', '.join(names)}")
    length = labels_of(result.problem.units).length
    rows = result._measured if measured is None else read_measurements(measured, length)
    return draw_curves(result, quantity, rows, ax)
