"""Pictures of resonances, transitions and responses."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes

from threebody.common.display import with_error
from threebody.common.errors import InputError
from threebody.schema.units import labels_of

from .axes import add_warnings, labelled_axes

if TYPE_CHECKING:
    from threebody.results.electromagnetic import Response, Transition
    from threebody.results.resonances import Resonance, Resonances

_DECADES = 30  # a ratio of widths from which their axis is logarithmic


def _all(result: Resonances) -> list[tuple[Resonance, str]]:
    established = [(pole, f"C{n}") for n, pole in enumerate(result.resonances)]
    return established + [(pole, "grey") for pole in result.candidates]


def poles(result: Resonances, *, ax: Axes | None = None) -> Axes:
    """The poles in the complex plane, each at the end of its path as K_max rises.

    Candidates are grey and open, and the window is shaded.
    """
    unit = labels_of(result.problem.units).energy
    ax = labelled_axes(ax, xlabel=f"Re E ({unit})", ylabel=f"Im E = −Γ/2 ({unit})")
    ax.axvspan(*result.window, color="0.94")
    ax.locator_params(axis="x", nbins=5)
    ax.axhline(0, color="black", linewidth=0.6)
    for pole, colour in _all(result):
        K, energies, widths = np.transpose(pole.convergence)
        ax.plot(energies, -widths / 2, ".-", color=colour, linewidth=0.7, markersize=4)
        if abs(energies[0] - pole.energy) + abs(widths[0] - pole.width) > 0.1 * pole.width:
            ax.annotate(f" {K[0]:.0f}", (energies[0], -widths[0] / 2), size=7, color=colour)
        bars = (pole.width_error or 0) / 2, pole.energy_error or 0
        face = "none" if pole.doubt else colour
        ax.errorbar(pole.energy, -pole.width / 2, *bars, "o", color=colour, markerfacecolor=face)
    sizes = [pole.width / 2 for pole, _ in _all(result) if pole.width > 0]
    if sizes and max(sizes) > _DECADES * min(sizes):
        ax.set_yscale("symlog", linthresh=min(sizes))
        ax.set_ylim(-3 * max(sizes), 0.3 * min(sizes))
    if not _all(result):
        ax.text(0.5, 0.5, "No poles", ha="center", transform=ax.transAxes)
    return add_warnings(ax, result.warnings)


def pole_convergence(result: Resonances, *, ax: Axes | None = None) -> Axes:
    """How far each pole's energy (solid) and width (dashed) is from its limit, against K_max."""
    unit = labels_of(result.problem.units).energy
    labels = {"xlabel": "K_max", "ylabel": f"Distance from the limit ({unit})"}
    ax = labelled_axes(ax, **labels)
    for pole, colour in _all(result):
        K, energies, widths = np.transpose(pole.convergence)
        for name, values, style in [
            ("E", energies - pole.energy, "o-"),
            ("Γ", widths - pole.width, "s--"),
        ]:
            if (moved := values != 0).any():
                label = f"{name} of {pole.energy:.5g}"
                ax.semilogy(K[moved], abs(values[moved]), style, color=colour, ms=3, label=label)
    if ax.lines:
        ax.legend(fontsize=7)
    return add_warnings(ax, result.warnings)


def level_scheme(result: Transition, *, ax: Axes | None = None) -> Axes:
    """The two levels of a transition, and an arrow with its strength."""
    ax = labelled_axes(ax, ylabel=f"Energy ({labels_of(result.problem.units).energy})")
    ax.set(xticks=[], xlim=(0, 1))
    start, end = result.initial.energy, result.final.energy
    if start is None or end is None or result.strength is None:
        ax.text(0.5, 0.5, " ".join(result.notes), ha="center", wrap=True, size=8, parse_math=False)
        return add_warnings(ax, result.warnings)
    for level, energy in [(result.initial, start), (result.final, end)]:
        ax.plot([0.1, 0.8], [energy, energy], color="black")
        ax.text(0.82, energy, level.state, va="center")
    ax.annotate("", (0.2, end), (0.2, start), arrowprops={"arrowstyle": "->", "color": "C0"})
    error = result.strength_error
    figure = with_error(result.strength, error) if error else f"{result.strength:.4g}"
    text = f"B({result.multipole}) = {figure} {result.strength_unit}"
    ax.text(0.23, (start + end) / 2, text, color="C0", parse_math=False)
    return add_warnings(ax, result.warnings)


def strength(result: Response, *, cross_section: bool = False, ax: Axes | None = None) -> Axes:
    """dB/dE with its error band, or else the `cross_section` against the photon's energy."""
    if not result.energies:
        raise InputError("this response has no curve, since it has no energies in the continuum")
    unit, x = labels_of(result.problem.units).energy, np.array(result.energies)
    curve = result.strength, result.strength_error
    labels = f"E ({unit})", f"dB({result.multipole})/dE ({result.strength_unit}/{unit})"
    if cross_section:
        x, curve = (
            x - (result.initial.energy or 0),
            (result.cross_section, result.cross_section_error),
        )
        labels = f"Photon energy ({unit})", f"Cross section ({result.cross_section_unit})"
    ax = labelled_axes(ax, xlabel=labels[0], ylabel=labels[1])
    x, values, errors = np.array([x, *curve], dtype=float)[:, np.argsort(x)]
    ax.fill_between(x, values - errors, values + errors, alpha=0.3, linewidth=0)
    ax.plot(x, values, ".-", markersize=3)
    ax.set_ylim(bottom=0)
    return add_warnings(ax, result.warnings)
