"""Pictures of the scattering of a particle on a bound pair."""

from __future__ import annotations

from collections import defaultdict
from fractions import Fraction
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes

from threebody.common.display import plain
from threebody.common.errors import InputError
from threebody.schema.units import labels_of

from .axes import add_warnings, labelled_axes

if TYPE_CHECKING:
    from threebody.results.scattering import Scattering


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
