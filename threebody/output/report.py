"""A solution for people to read. The figure to quote comes first, rounded to its bar."""

from __future__ import annotations

import math
from typing import Any

from threebody.building.model import build_request
from threebody.common.display import html_table, with_error
from threebody.common.threads import own_threads
from threebody.hyperspherical.bound.search import THREADED_K
from threebody.potentials.three_nucleon import ThreeNucleonForce
from threebody.results.bound_states import METHODS, BoundStates
from threebody.results.state import State
from threebody.schema.units import labels_of, magneton_of

from .records import observables

# A bar is of no use above the first share of the energy, unless it is below the second of ⟨T⟩.
_USELESS, _TINY = 0.2, 1e-4
_NO_MOMENT = 1e-7  # of its natural size: a smaller one is zero by a symmetry, and is not shown


def _energy(solution: BoundStates, value: float) -> str:
    """With the decimals that give the lowest state seven digits, or resolve the tolerance."""
    size = abs(solution.states[0].energy) or 1.0
    size = min(size, 10 * abs(value) or size)
    finest = min(size * 1e-6, (solution.problem.basis.tolerance or math.inf) / 2)
    decimals = max(0, -math.floor(math.log10(finest)))
    if 0 < abs(value) < 1e-5:
        return f"{value:.{decimals + math.floor(math.log10(abs(value)))}e}"
    return f"{value:.{decimals}f}"


def _has_useless_bar(state: State) -> bool:
    bar = state.error_estimate or 0
    return state.bound and bar > max(_USELESS * abs(state._best), _TINY * state.kinetic_energy)


def _best_estimate(solution: BoundStates, n: int, unit: str) -> str:
    state = solution.states[n]
    limit, error = state.extrapolated_energy, state.error_estimate
    if limit is not None and error is not None:
        if _has_useless_bar(state):
            size = "K_max" if solution.method == "harmonics" else "resolution"
            return f"none of use: a larger {size} could still move it by {error:.2g} {unit}"
        text = f"{with_error(limit, error)} {unit}" + ", for K_max → ∞" * (
            solution.method == "harmonics"
        )
        if state.threshold is not None and limit + error >= state.threshold and not state.bound:
            text += "; this is no level unless it ends below the threshold"
        return text
    if len(solution.convergence) < 2 or solution.method == "faddeev":
        return "none yet"
    before = solution.convergence[-2]
    gain = max(before.energies[n] - state.energy, 0)
    return f"none yet for K_max → ∞; the last step in K_max still gained {gain:.2g} {unit}"


def _observable_rows(solution: BoundStates, state: State) -> list[tuple[str, str]]:
    """With limits and bars if there are any, and otherwise as they are in the final basis."""
    (unit, length), known = labels_of(solution.problem.units), observables(solution)

    def limit(key: str) -> tuple[Any, Any]:
        return (None, None) if _has_useless_bar(state) else state.extrapolated(known[key])

    def figures(key: str, factor: float = 1.0) -> dict[str, str]:
        value, error = limit(key)
        value = known[key](state) if value is None else value
        if not isinstance(value, dict):
            value, error = {"": value}, {"": error}
        if len(value) == 1 and key == "probabilities":
            error = None  # a single weight is 1
        return {
            name: _figure(factor * x, factor * error[name] if error and error[name] else 0)
            for name, x in value.items()
            if x is not None
        }

    def listed(found: dict[str, str]) -> str:
        return ", ".join(f"{name} {text}" for name, text in found.items())

    T, V, radius = (figures(key)[""] for key in ("kinetic_energy", "potential_energy", "radius"))
    by_name = figures("radii")
    rows = [
        ("⟨T⟩, ⟨V⟩", f"{T}, {V} {unit}"),
        ("Weights, %", listed(figures("probabilities", 100))),
    ]
    if magneton_of(solution.problem.units) == "μ_B":  # a mean by mass sees only the nuclei
        rows.append(("Distances", f"{listed(figures('distances'))} {length}"))
        rows.append(("From centre", f"{listed(by_name)} {length}"))
    else:
        rows.append(("Radius", f"{radius} {length}" + f" ({listed(by_name)})" * (len(by_name) > 1)))
    particles = solution.basis.system.particles
    sized = {
        "matter": any(particle.radius for particle in particles),
        "charge": any(particle.charge_moment and particle.charge for particle in particles),
    }
    sizes = {
        kind: text for kind in sized if sized[kind] for text in figures(f"{kind}_radius").values()
    }
    if sizes:
        rows.append(("With sizes", f"{listed(sizes)} {length}"))
    moments = [
        f"{symbol} = {text} {label}"
        for key, symbol, label in [
            ("magnetic_moment", "μ", magneton_of(solution.problem.units)),
            ("quadrupole_moment", "Q", f"e {length}²"),
        ]
        if abs(known[key](state) or 0) > _NO_MOMENT * (state.radius() ** 2 if symbol == "Q" else 1)
        for text in figures(key).values()
    ]
    if moments:
        rows.append(("Moments", ", ".join(moments)))
    if limit("kinetic_energy")[0] is None:
        rows.append(("", "These observables are those of this basis, and have no bars."))
    return rows


def _figure(value: float, error: float) -> str:
    """Without its bar if that lies beyond five digits."""
    return f"{value:.5g}" if error <= 1e-5 * abs(value) else with_error(value, error)


def _cross_check_rows(solution: BoundStates, n: int, unit: str) -> list[tuple[str, str]]:
    if (check := solution.cross_check) is None:
        return []
    energy, error, agrees = check.energies[n], check.errors[n], check.agrees[n]
    figure = _energy(solution, energy) if error is None else with_error(energy, error)
    verdict = {True: "the bars overlap", False: "THE BARS DO NOT OVERLAP", None: "a bar is missing"}
    return [("Cross-check", f"{figure} {unit} by {METHODS[check.method]}: {verdict[agrees]}")]


def _kind_of_bound(solution: BoundStates) -> str:
    if solution.method == "faddeev":
        return "not an upper bound"
    if solution.states[0]._model.three_body(ThreeNucleonForce):
        return "an upper bound but for the three-nucleon force, which is cut at K_max too"
    return "an upper bound"


def state_rows(solution: BoundStates, n: int) -> list[tuple[str, str]]:
    state, unit = solution.states[n], labels_of(solution.problem.units).energy
    kind = _kind_of_bound(solution)
    kind = kind if state.bound else "NOT BOUND in this basis: above the threshold"
    threshold = "none: the forces confine"
    if state.threshold is not None:
        threshold = f"{_energy(solution, state.threshold)} {unit} ({solution.threshold_channel})"
    with own_threads(solution.basis.k_max >= THREADED_K):
        observables_in_words = _observable_rows(solution, state)
    return [
        ("Best estimate", _best_estimate(solution, n, unit)),
        ("Energy", f"{_energy(solution, state.energy)} {unit}, {kind}"),
        *_cross_check_rows(solution, n, unit),
        ("Threshold", threshold),
        *observables_in_words,
    ]


def _basis_line(solution: BoundStates) -> str:
    basis = solution.basis
    if solution.method == "faddeev":
        l_max, degree, unknowns = solution._resolutions[-1][:3]
        why = (
            solution._why_changed
            and f"; changed over from the harmonics, as {solution._why_changed}"
        )
        return f"Faddeev method: l_max = {l_max}, degree {degree}, {unknowns} unknowns{why}"
    return (
        f"K_max = {basis.k_max}: "
        f"{len(basis)} harmonics × {solution.radial_size} hyperradial functions"
    )


def _convergence(solution: BoundStates) -> tuple[list[str], list[list[str]]]:
    count = len(solution.states)
    faddeev = solution.method == "faddeev"
    header = ["l_max", "degree", "unknowns"] if faddeev else ["K_max", "harmonics"]
    sizes = [row[: len(header)] for row in solution._resolutions or solution.convergence]
    header += ["energy"] if count == 1 else [f"state {n}" for n in range(count)]
    rows = [
        [*map(str, size), *(_energy(solution, e) for e in step.energies)]
        for size, step in zip(sizes, solution.convergence, strict=True)
    ]
    if count == 1:
        header.append("estimate" if faddeev else "K_max → ∞")
        for row, step in zip(rows, solution.convergence, strict=True):
            (limit,), (error,) = step.extrapolated_energies, step.error_estimates
            row.append("-" if limit is None or error is None else with_error(limit, error))
    return header, rows


def preamble(solution: BoundStates) -> list[str]:
    identical = solution.basis.system.exchange_in_words
    return [*solution._head(), f"Identical particles: {identical}", _basis_line(solution)]


def state_lines(solution: BoundStates, n: int) -> list[str]:
    return [f"  {key:<15}{value}" for key, value in state_rows(solution, n)]


def paragraphs(solution: BoundStates) -> list[list[str]]:
    count, table = len(solution.states), []
    states = [[f"State {n}"] * (count > 1) + state_lines(solution, n) for n in range(count)]
    if not build_request(solution.problem).fixed:
        header, rows = _convergence(solution)
        widths = [max(map(len, column)) + 2 for column in zip(header, *rows, strict=True)]
        table = ["".join(map(str.rjust, row, widths)) for row in [header, *rows]]
    return [preamble(solution), *states, table, solution._remarks()]


def as_html(solution: BoundStates) -> str:
    columns = [dict(state_rows(solution, n)) for n in range(len(solution.states))]
    keys = dict.fromkeys(key for column in columns for key in column)
    rows = [[key, *(column.get(key, "") for column in columns)] for key in keys]
    rows += [["", remark] for remark in solution._remarks()]
    header = ["", *(f"State {n}" for n in range(len(columns)))]
    return html_table(". ".join(preamble(solution)), header, rows)
