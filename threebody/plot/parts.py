"""Pictures of brackets, and of the potentials of the catalogue."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from threebody import brackets, potentials
from threebody.brackets.angle import one_angle
from threebody.common.errors import InputError
from threebody.potentials.potential import SPINS
from threebody.schema.units import labels_of

from .axes import labelled_axes, wave_name


def bracket_matrix(K: int, L: int, phi: float | brackets.Angle, *, ax: Axes | None = None) -> Axes:
    """`brackets.matrix` in colours, white at zero."""
    angle = one_angle(phi)
    D, channels = brackets.matrix(K, L, angle), brackets.channels(K, L)
    if not channels:
        raise InputError(f"there are no harmonics with K={K} and L={L}")
    title = f"Brackets at K = {K}, L = {L}, φ = {angle:.4g}"
    ax = labelled_axes(ax, xlabel="Channel l1, l2", ylabel="Channel l1′, l2′", title=title)
    largest = float(abs(D).max())
    image = ax.imshow(D, cmap="RdBu_r", vmin=-largest, vmax=largest)
    ticks = range(0, len(D), 1 + len(D) // 10)
    names = ["{}, {}".format(*channels[n]) for n in ticks]
    ax.set_xticks(ticks, names, rotation=60)
    ax.set_yticks(ticks, names)
    ax.figure.colorbar(image, ax=ax, label="⟨l1′ l2′|l1 l2⟩")
    return ax


def potential(
    potential: str | potentials.Potential,
    waves: Sequence[tuple[int, Any, Any]] | None = None,
    *,
    r: ArrayLike | None = None,
    ax: Axes | None = None,
) -> Axes:
    """A pair potential of the catalogue in the waves (l, s, j), by default those with l = 0.

    Nucleons are a neutron and a proton. A repulsive core runs off the top.
    """
    entry = potentials.get(potential) if isinstance(potential, str) else potential
    if not isinstance(entry, potentials.Potential):
        raise InputError(f"{entry.name} is a three-body force, and has no partial waves to draw")
    first, second = SPINS[entry.particles]
    waves = waves or [(0, s, s) for s in sorted({abs(first - second), first + second})]
    if r is None:
        survey = np.geomspace(0.05, 100, 300)
        depth = np.array([-entry.partial_wave(survey, *wave) for wave in waves]).max(0)
        felt = abs(depth) > 0.01 * (depth.max() if depth.max() > 0 else abs(depth).max())
        r = np.linspace(0, 1.3 * survey[felt].max(initial=1), 301)[1:]
    energy, length = labels_of(entry.units)
    ax = labelled_axes(ax, xlabel=f"r ({length})", ylabel=f"V(r) ({energy})", title=entry.name)
    curves = np.array([entry.partial_wave(r, *wave) for wave in waves])
    for (l, s, j), curve in zip(waves, curves, strict=True):
        ax.plot(r, curve, label=wave_name(l, Fraction(s), j))
    ax.axhline(0, color="grey", linewidth=0.5)
    if curves.max() > -2 * curves.min() > 0:
        ax.set_ylim(1.15 * curves.min(), -2 * curves.min())
    ax.legend()
    return ax
