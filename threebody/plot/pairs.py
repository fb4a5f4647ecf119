"""Pictures of a problem's own pair forces, and of their phase shifts."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from threebody.common.arrays import Array
from threebody.common.errors import InputError
from threebody.schema.units import labels_of
from threebody.twobody.channels import Channel

from .axes import labelled_axes

if TYPE_CHECKING:
    from threebody.results.pairs import Pairs

_POINTS = 25  # of a curve of phase shifts, before it is refined where it is steep
_STEEP = 12.0  # degrees between neighbouring points


def _shown(
    result: Pairs, between: Sequence[str] | None, waves: Sequence[str] | None
) -> list[tuple[Channel, int]]:
    names: Sequence[str | None] = [waves] if isinstance(waves, str) else waves or [None]
    between = between or result.waves[0].particles
    return [wave for name in names for wave in result._shown(name, between)]


def _draw(ax: Axes, curves: Sequence[tuple[str, ArrayLike, Array]]) -> None:
    """Curves (name, x, y). Those that coincide are drawn once, under all their names."""
    drawn: list[tuple[list[str], ArrayLike, Array]] = []
    for name, x, y in curves:
        for names, _, other in drawn:
            if y.shape == other.shape and np.allclose(y, other, 1e-6, 0, equal_nan=True):
                names.append(name)
                break
        else:
            drawn.append(([name], x, y))
    for n, (names, x, y) in enumerate(drawn):
        label = "  ".join(names if len(names) < 4 else [names[0], "...", names[-1]])
        ax.plot(x, y, ["-", "--", "-."][n // 10 % 3], label=label)
    ax.axhline(0, color="grey", linewidth=0.5)
    ax.legend(fontsize="x-small" if len(drawn) > 5 else None, ncols=1 + len(drawn) // 7)


def pair_potential(
    result: Pairs,
    between: Sequence[str] | None = None,
    waves: Sequence[str] | None = None,
    *,
    ax: Axes | None = None,
) -> Axes:
    """The force of one pair in each wave, with Coulomb's and without the centrifugal barrier.

    By default the first pair, in all its waves. Levels are dotted. A core runs off the top.
    """
    shown = _shown(result, between, waves)
    pair = shown[0][0].particles
    if names := [kernel.name for channel, _ in shown for kernel, _ in channel.bound.kernels]:
        raise InputError(f"{names[0]} is nonlocal, so it has no V(r) to draw")
    levels = [result.wave(c.names[n], pair).levels for c, n in shown]
    ranges = [4 * c.tail.range for c, _ in shown if c.tail.has_phases and c.tail.range]
    sizes = [2.5 * found[0].distance for found in levels if found]
    r = np.linspace(0, max(ranges or sizes or [1]), 601)[1:]
    energy, length = labels_of(result.problem.units)
    ax = labelled_axes(ax, xlabel=f"r ({length})", ylabel=f"V(r) ({energy})", title="-".join(pair))
    curves = np.array([c.bound.potential(c.bound.survey.radial(r))[:, n, n] for c, n in shown])
    _draw(ax, [(c.names[n], r, curve) for (c, n), curve in zip(shown, curves, strict=True)])
    for level in (level for found in levels for level in found):
        ax.axhline(level.energy, color="black", linestyle=":", linewidth=1)
    # A singularity at the origin must not set the scale.
    bottom = min([curves[:, 20:].min(), *(found[0].energy for found in levels if found)])
    top = -2 * bottom if bottom < 0 else np.quantile(curves, 0.85)
    if top > bottom and all(math.isfinite(c.bound.limit) for c, _ in shown):
        top = min(top, max(curves.max(), 0) + 0.1 * abs(bottom))
        ax.set_ylim(min(1.15 * bottom, 0), top)
    return ax


def _curves(channel: Channel, energies: Sequence[float]) -> tuple[list[float], Array]:
    """Energies, and the phase shifts [energy, wave] there, with more points in a resonance."""

    def at(energy: float) -> Array:
        found = channel.angles(energy)
        return np.degrees(found[0].diagonal()) if found else np.full(len(channel.names), np.nan)

    start = channel.free.limit
    grid = start + (max(energies) - start) * np.linspace(0.02, 1, _POINTS) ** 2
    known = {energy: at(energy) for energy in grid}
    for _ in range(6):
        x = np.array(sorted(known))
        steep = np.abs(np.diff([known[energy] for energy in x], axis=0)).max(1) > _STEEP
        known |= {energy: at(energy) for energy in ((x[1:] + x[:-1]) / 2)[steep][:_POINTS]}
    return sorted(known), np.array([known[energy] for energy in sorted(known)])


def phase_shifts(
    result: Pairs,
    between: Sequence[str] | None = None,
    waves: Sequence[str] | None = None,
    *,
    ax: Axes | None = None,
) -> Axes:
    """The phase shifts of one pair, from its threshold to the highest of the result's energies."""
    shown = _shown(result, between, waves)
    if not (result.energies and any(channel.tail.has_phases for channel, _ in shown)):
        raise InputError("this pair has no phase shifts to draw; see the result's notes")
    unit, title = labels_of(result.problem.units).energy, "-".join(shown[0][0].particles)
    ax = labelled_axes(ax, xlabel=f"E, centre of mass ({unit})", ylabel="δ (degrees)", title=title)
    found = {c: _curves(c, result.energies) for c in dict(shown) if c.tail.has_phases}
    _draw(ax, [(c.names[n], found[c][0], found[c][1][:, n]) for c, n in shown if c in found])
    return ax
