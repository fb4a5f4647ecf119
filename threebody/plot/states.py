"""Pictures of bound states."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from threebody.common.display import with_error
from threebody.common.errors import InputError
from threebody.schema.units import labels_of

from .axes import add_warnings, labelled_axes, wave_name

if TYPE_CHECKING:
    from threebody.results.bound_states import BoundStates
    from threebody.results.state import State


def _state(solution: BoundStates, state: int) -> State:
    if state not in range(len(solution.states)):
        raise InputError(f"state must be from 0 to {len(solution.states) - 1}, not {state!r}")
    return solution.states[state]


def _with_warnings(ax: Axes, solution: BoundStates, state: int | None = None) -> Axes:
    shown = range(len(solution.states)) if state is None else [state]
    unbound = [
        f"State {n} is not bound in this basis" for n in shown if not solution.states[n].bound
    ]
    failed = ["NOT CONVERGED"] * (not solution.converged)
    return add_warnings(ax, [*failed, *unbound, *solution.warnings])


def convergence(solution: BoundStates, *, state: int = 0, ax: Axes | None = None) -> Axes:
    """The energy against K_max, with the extrapolated energy and its error band."""
    found, unit = _state(solution, state), labels_of(solution.problem.units).energy
    rows, steps = solution._resolutions[-6:], solution.convergence[-6:]
    xlabel, label = ("l_max, degree", "Faddeev") if rows else ("K_max", "variational")
    ax = labelled_axes(ax, xlabel=xlabel, ylabel=f"Energy ({unit})", title="Convergence")
    x = list(range(len(rows))) or [step.k_max for step in steps]
    ax.plot(x, [step.energies[state] for step in steps], "o-", label=label)
    limit, error = found.extrapolated_energy, found.error_estimate
    if limit is not None and error is not None:
        ax.axhline(limit, color="C1", linewidth=1, label=f"limit, {with_error(limit, error)}")
        top = limit + error if rows else min(limit + error, found.energy)
        ax.axhspan(limit - error, top, color="C1", alpha=0.25, linewidth=0)
    ax.ticklabel_format(useOffset=False)
    ax.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    if rows:
        ax.set_xticks(x, [f"{row.l_max}, {row.degree}" for row in rows])
    ax.legend(fontsize="small")
    return _with_warnings(ax, solution, state)


def adiabatic(
    solution: BoundStates, *, rho: ArrayLike | None = None, count: int = 3, ax: Axes | None = None
) -> Axes:
    """The lowest `count` adiabatic potentials, with the levels and the threshold."""
    energy, length = labels_of(solution.problem.units)
    if rho is None:
        sizes = [state.hyperradial_expectation(np.abs) for state in solution.states if state.bound]
        sizes = sizes or [solution.states[0].hyperradial_expectation(np.abs)]
        rho = np.geomspace(sizes[0] / 7, 3 * max(sizes), 44)
    radii = np.ravel(np.asarray(rho, dtype=float))
    U = solution.adiabatic_potentials(radii, min(count, len(solution.basis)))
    ax = labelled_axes(
        ax, xlabel=f"ρ ({length})", ylabel=f"U(ρ) ({energy})", title="Adiabatic potentials"
    )
    ax.plot(radii, U, label=[f"U{n + 1}" for n in range(U.shape[1])])
    if levels := [state.energy for state in solution.states if state.bound]:
        ax.hlines(levels, radii.min(), radii.max(), color="black", linewidth=1, label="levels")
    if (threshold := solution.states[0].threshold) is not None:
        ax.axhline(threshold, color="grey", linestyle=":", label="threshold")
        levels.append(threshold)
    low, high = min(U.min(), *levels), max(levels)
    ax.set_ylim(low - 0.08 * (high - low), max(high + 0.8 * (high - low), U[:, :2].min(0).max()))
    if radii.max() > 40 * radii.min():
        ax.set_xscale("log")
    ax.legend(loc="lower right", fontsize="small")
    return _with_warnings(ax, solution)


def _pair(solution: BoundStates, between: Sequence[str] | None) -> tuple[Sequence[str] | None, str]:
    """The pair to show, by default the first unless all three particles are alike, and its name."""
    if between is None and solution.basis.system.identical < 3:
        between = solution.basis.particles[:2]
    return between, "pair" if between is None else "–".join(between)


def density(
    solution: BoundStates,
    *,
    state: int = 0,
    between: Sequence[str] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """`State.density` in the Jacobi set of a pair."""
    found, (between, name) = _state(solution, state), _pair(solution, between)
    length = labels_of(solution.problem.units).length
    # A coarse look finds where the density is, since y has no simple mean.
    survey = np.geomspace(1e-3, 10, 48) * max(found.distance(), found.distance(between))
    coarse = found.density(survey[:, None], survey, between)
    seen = coarse > 0.04 * coarse.max()
    x, y = (np.linspace(0, 1.25 * survey[seen.any(axis)].max(), 70) for axis in (1, 0))
    ax = labelled_axes(
        ax,
        xlabel=f"{name} distance ({length})",
        ylabel=f"Third particle to {name} centre ({length})",
        title="Density",
    )
    filled = ax.contourf(x, y, found.density(x, y[:, None], between), levels=14, cmap="viridis")
    ax.figure.colorbar(filled, ax=ax, label=f"P ({length}⁻²)")
    return _with_warnings(ax, solution, state)


def pair_distribution(
    solution: BoundStates,
    *,
    state: int = 0,
    between: Sequence[str] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """`State.pair_distribution`."""
    found, (between, name) = _state(solution, state), _pair(solution, between)
    length = labels_of(solution.problem.units).length
    r = np.linspace(0, 1, 90) ** 1.5 * 2.8 * found.distance(between)
    ax = labelled_axes(
        ax,
        xlabel=f"{name} distance ({length})",
        ylabel=f"P ({length}⁻¹)",
        title="Pair distribution",
    )
    ax.plot(r, found.pair_distribution(r, between))
    return _with_warnings(ax, solution, state)


def weights(
    solution: BoundStates,
    by: Literal["K", "L", "S", "T", "symmetry", "wave"] = "K",
    *,
    state: int = 0,
    between: Sequence[str] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """`State.weights` on a logarithmic scale. Of the waves, the ten largest."""
    found = _state(solution, state).weights(by, between)
    ax = labelled_axes(
        ax, xlabel="Pair wave" if by == "wave" else by, ylabel="Probability", title="Weights"
    )
    if by == "K":
        ax.semilogy(list(found), list(found.values()), "o", markersize=3)
    else:
        keys = (
            sorted(found, key=found.__getitem__, reverse=True)[:10] if by == "wave" else list(found)
        )
        names = [wave_name(*key) if by == "wave" else str(key) for key in keys]
        ax.bar(names, [found[key] for key in keys], log=True)
    ax.set_ylim(max(min(found.values()), 1e-12) / 3 if by != "wave" else None, 1.5)
    return _with_warnings(ax, solution, state)
