"""Pictures. Each function draws on `ax`, or on a new figure, and returns the Axes."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from threebody import brackets, potentials
from threebody.brackets.angle import one_angle
from threebody.brackets.checks import InputError
from threebody.display import plain
from threebody.potentials.potential import SPINS
from threebody.problem.units import LABELS

try:
    from matplotlib.axes import Axes
    from matplotlib.ticker import MaxNLocator
except ImportError as error:
    raise ImportError("pictures need matplotlib; run: pip install matplotlib") from error

if TYPE_CHECKING:
    from threebody.results.solution import Solution
    from threebody.results.state import State

__all__ = [
    "adiabatic",
    "bracket_matrix",
    "convergence",
    "density",
    "pair_distribution",
    "potential",
    "weights",
]

_LETTERS = "SPDFGHIKLMN"


def _axes(ax: Axes | None, **labels: str) -> Axes:
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=(5.5, 4), layout="constrained")[1]
    for key, text in labels.items():  # they may hold users' names, so none is read as mathematics
        getattr(ax, f"set_{key}")(plain(text), parse_math=False, usetex=False)
    return ax


def _state(solution: Solution, state: int) -> State:
    if state not in range(len(solution.states)):
        raise InputError(f"state must be from 0 to {len(solution.states) - 1}, not {state!r}")
    return solution.states[state]


def convergence(solution: Solution, *, state: int = 0, ax: Axes | None = None) -> Axes:
    """The energy against K_max, with the extrapolated energy and its error band."""
    found, unit = _state(solution, state), LABELS[solution.problem.units].energy
    ax = _axes(ax, xlabel="K_max", ylabel=f"Energy ({unit})", title="Convergence")
    steps = solution.convergence[-6:]
    ax.plot([s.k_max for s in steps], [s.energies[state] for s in steps], "o-", label="variational")
    limit, error = found.extrapolated_energy, found.error_estimate
    if limit is not None and error is not None:
        ax.axhline(limit, color="C1", linewidth=1, label=f"extrapolated, ± {error:.1e}")
        ax.axhspan(limit - error, limit + error, color="C1", alpha=0.25, linewidth=0)
    ax.ticklabel_format(useOffset=False)
    ax.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    ax.legend()
    return ax


def adiabatic(
    solution: Solution, *, rho: ArrayLike | None = None, count: int = 3, ax: Axes | None = None
) -> Axes:
    """The lowest `count` adiabatic potentials, with the levels and the threshold."""
    energy, length = LABELS[solution.problem.units]
    if rho is None:
        sizes = [state.hyperradial_expectation(np.abs) for state in solution.states if state.bound]
        sizes = sizes or [solution.states[0].hyperradial_expectation(np.abs)]
        rho = np.geomspace(sizes[0] / 7, 3 * max(sizes), 44)
    radii = np.ravel(np.asarray(rho, dtype=float))
    U = solution.adiabatic_potentials(radii, min(count, len(solution.basis)))
    ax = _axes(ax, xlabel=f"ρ ({length})", ylabel=f"U(ρ) ({energy})", title="Adiabatic potentials")
    ax.plot(radii, U, label=[f"U{n + 1}" for n in range(U.shape[1])])
    levels = [state.energy for state in solution.states]
    ax.hlines(levels, radii.min(), radii.max(), color="black", linewidth=1, label="levels")
    if (threshold := solution.states[0].threshold) is not None:
        ax.axhline(threshold, color="grey", linestyle=":", label="threshold")
        levels.append(threshold)
    low, high = min(U.min(), *levels), max(levels)
    ax.set_ylim(low - 0.08 * (high - low), max(high + 0.8 * (high - low), U[:, :2].min(0).max()))
    if radii.max() > 40 * radii.min():
        ax.set_xscale("log")
    ax.legend(loc="lower right", fontsize="small")
    return ax


def _pair(solution: Solution, between: Sequence[str] | None) -> tuple[Sequence[str] | None, str]:
    """The pair to show, by default the first unless all three particles are alike, and its name."""
    if between is None and solution.basis.system.identical < 3:
        between = solution.basis.particles[:2]
    return between, "pair" if between is None else "–".join(between)


def density(
    solution: Solution,
    *,
    state: int = 0,
    between: Sequence[str] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """`State.density` in the Jacobi set of a pair."""
    found, (between, name) = _state(solution, state), _pair(solution, between)
    length = LABELS[solution.problem.units].length
    # A coarse look finds where the density is, since y has no simple mean.
    survey = np.geomspace(1e-3, 10, 48) * max(found.distance(), found.distance(between))
    coarse = found.density(survey[:, None], survey, between)
    seen = coarse > 0.04 * coarse.max()
    x, y = (np.linspace(0, 1.25 * survey[seen.any(axis)].max(), 70) for axis in (1, 0))
    ax = _axes(
        ax,
        xlabel=f"{name} distance ({length})",
        ylabel=f"Third particle to {name} centre ({length})",
        title="Density",
    )
    filled = ax.contourf(x, y, found.density(x, y[:, None], between), levels=14, cmap="viridis")
    ax.figure.colorbar(filled, ax=ax, label=f"P ({length}⁻²)")
    return ax


def pair_distribution(
    solution: Solution,
    *,
    state: int = 0,
    between: Sequence[str] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """`State.pair_distribution`."""
    found, (between, name) = _state(solution, state), _pair(solution, between)
    length = LABELS[solution.problem.units].length
    r = np.linspace(0, 1, 90) ** 1.5 * 2.8 * found.distance(between)
    ax = _axes(
        ax,
        xlabel=f"{name} distance ({length})",
        ylabel=f"P ({length}⁻¹)",
        title="Pair distribution",
    )
    ax.plot(r, found.pair_distribution(r, between))
    return ax


def _wave(l: int, s: Any, j: Any) -> str:
    """Such as ³S1."""
    letter = _LETTERS[l] if l < len(_LETTERS) else f"[{l}]"
    multiplicity = str(round(2 * s + 1)).translate(str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹"))
    return f"{multiplicity}{letter}{Fraction(j)}"


def weights(
    solution: Solution,
    by: Literal["K", "L", "S", "T", "symmetry", "wave"] = "K",
    *,
    state: int = 0,
    between: Sequence[str] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """`State.weights` on a logarithmic scale. Of the waves, the ten largest."""
    found = _state(solution, state).weights(by, between)
    ax = _axes(
        ax, xlabel="Pair wave" if by == "wave" else by, ylabel="Probability", title="Weights"
    )
    if by == "K":
        ax.semilogy(list(found), list(found.values()), "o", markersize=3)
    else:
        keys = (
            sorted(found, key=found.__getitem__, reverse=True)[:10] if by == "wave" else list(found)
        )
        names = [_wave(*key) if by == "wave" else str(key) for key in keys]
        ax.bar(names, [found[key] for key in keys], log=True)
    ax.set_ylim(max(min(found.values()), 1e-12) / 3 if by != "wave" else None, 1.5)
    return ax


def bracket_matrix(K: int, L: int, phi: float | brackets.Angle, *, ax: Axes | None = None) -> Axes:
    """`brackets.matrix` in colours, white at zero."""
    angle = one_angle(phi)
    D, channels = brackets.matrix(K, L, angle), brackets.channels(K, L)
    if not channels:
        raise InputError(f"there are no harmonics with K={K} and L={L}")
    title = f"Brackets at K = {K}, L = {L}, φ = {angle:.4g}"
    ax = _axes(ax, xlabel="Channel l1, l2", ylabel="Channel l1′, l2′", title=title)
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
    energy, length = LABELS[entry.units]
    ax = _axes(ax, xlabel=f"r ({length})", ylabel=f"V(r) ({energy})", title=entry.name)
    curves = np.array([entry.partial_wave(r, *wave) for wave in waves])
    for (l, s, j), curve in zip(waves, curves, strict=True):
        ax.plot(r, curve, label=_wave(l, Fraction(s), j))
    ax.axhline(0, color="grey", linewidth=0.5)
    if curves.max() > -2 * curves.min() > 0:
        ax.set_ylim(1.15 * curves.min(), -2 * curves.min())
    ax.legend()
    return ax
