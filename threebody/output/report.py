"""A solution for people to read. The figure to quote comes first, rounded to its bar."""

from __future__ import annotations

import math
from fractions import Fraction

from threebody.building.model import build_request
from threebody.common.display import html_table, plain, with_error
from threebody.results.bound_states import BoundStates
from threebody.results.state import State
from threebody.schema.units import labels_of, magneton_of

from .records import observables

_NO_MOMENT = 1e-7  # of its natural size: a smaller one is zero by a symmetry, and is not shown


def heading(solution: BoundStates) -> str:
    problem = solution.problem
    fixed = [
        f"{key} = {Fraction(value)}"
        for key in "LST"
        if (value := getattr(problem.state, key)) is not None
    ]
    state = ", ".join(
        [" ".join(problem.particles), f"J = {problem.state.J}{problem.state.parity}", *fixed]
    )
    return plain(f"{problem.title} ({state})" if problem.title else state)


def _energy(solution: BoundStates, value: float) -> str:
    """With the decimals that give the lowest state seven digits, or resolve the tolerance."""
    size = abs(solution.states[0].energy) or 1.0
    finest = min(size * 1e-6, (solution.problem.basis.tolerance or math.inf) / 2)
    finest = min(finest, abs(value) * 1e-3 or finest)
    return f"{value:.{max(0, -math.floor(math.log10(finest)))}f}"


def _best_estimate(solution: BoundStates, n: int, unit: str) -> str:
    state = solution.states[n]
    limit, error = state.extrapolated_energy, state.error_estimate
    if limit is not None and error is not None:
        text = f"{with_error(limit, error)} {unit}, for K_max → ∞"
        if state.threshold is not None and limit + error >= state.threshold and not state.bound:
            text += "; this is no level unless it ends below the threshold"
        return text
    if len(solution.convergence) < 2:
        return "none yet"
    before = solution.convergence[-2]
    gain = max(before.energies[n] - state.energy, 0)
    return f"none yet for K_max → ∞; the last step in K_max still gained {gain:.2g} {unit}"


def _observable_rows(solution: BoundStates, state: State) -> list[tuple[str, str]]:
    """With limits and bars if there are any, and otherwise as they are in the final basis."""
    (unit, length), known = labels_of(solution.problem.units), observables(solution)

    def figures(key: str, factor: float = 1.0) -> dict[str, str]:
        value, error = state.extrapolated(known[key])
        value = known[key](state) if value is None else value
        if not isinstance(value, dict):
            value, error = {"": value}, {"": error}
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
        ("Radius", f"{radius} {length}" + f" ({listed(by_name)})" * (len(by_name) > 1)),
    ]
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
    if state.extrapolated(known["kinetic_energy"]).value is None:
        rows.append(("", "These observables are those of this basis, and have no bars."))
    return rows


def _figure(value: float, error: float) -> str:
    """Without its bar if that lies beyond five digits."""
    return f"{value:.5g}" if error <= 1e-5 * abs(value) else with_error(value, error)


def state_rows(solution: BoundStates, n: int) -> list[tuple[str, str]]:
    state, unit = solution.states[n], labels_of(solution.problem.units).energy
    kind = "an upper bound" if state.bound else "NOT BOUND in this basis: above the threshold"
    threshold = "none: the forces confine"
    if state.threshold is not None:
        threshold = f"{_energy(solution, state.threshold)} {unit} ({solution.threshold_channel})"
    return [
        ("Best estimate", _best_estimate(solution, n, unit)),
        ("Energy", f"{_energy(solution, state.energy)} {unit}, {kind}"),
        ("Threshold", threshold),
        *_observable_rows(solution, state),
    ]


def _basis_line(solution: BoundStates) -> str:
    basis = solution.basis
    return (
        f"K_max = {basis.k_max}: "
        f"{len(basis)} harmonics × {solution.radial_size} hyperradial functions"
    )


def _convergence(solution: BoundStates) -> tuple[list[str], list[list[str]]]:
    count = len(solution.states)
    header = [
        "K_max",
        "harmonics",
        *(["energy"] if count == 1 else [f"state {n}" for n in range(count)]),
    ]
    rows = [
        [str(step.k_max), str(step.harmonics), *(_energy(solution, e) for e in step.energies)]
        for step in solution.convergence
    ]
    if count == 1:
        header.append("K_max → ∞")
        for row, step in zip(rows, solution.convergence, strict=True):
            (limit,), (error,) = step.extrapolated_energies, step.error_estimates
            row.append("-" if limit is None or error is None else with_error(limit, error))
    return header, rows


def remarks(solution: BoundStates) -> list[str]:
    return ["NOT CONVERGED"] * (not solution.converged) + [
        f"Warning: {text}" for text in solution.warnings
    ]


def preamble(solution: BoundStates) -> list[str]:
    identical = solution.basis.system.exchange_in_words
    return [heading(solution), f"Identical particles: {identical}", _basis_line(solution)]


def state_lines(solution: BoundStates, n: int) -> list[str]:
    return [f"  {key:<15}{value}" for key, value in state_rows(solution, n)]


def as_text(solution: BoundStates) -> str:
    lines, count = preamble(solution), len(solution.states)
    for n in range(count):
        lines += ["", *[f"State {n}"] * (count > 1), *state_lines(solution, n)]
    if not build_request(solution.problem).fixed:
        header, rows = _convergence(solution)
        widths = [max(map(len, column)) + 2 for column in zip(header, *rows, strict=True)]
        lines += ["", *("".join(map(str.rjust, row, widths)) for row in [header, *rows])]
    if said := remarks(solution):
        lines += ["", *said]
    return "\n".join(map(plain, lines))


def as_html(solution: BoundStates) -> str:
    columns = [dict(state_rows(solution, n)) for n in range(len(solution.states))]
    keys = dict.fromkeys(key for column in columns for key in column)
    rows = [[key, *(column.get(key, "") for column in columns)] for key in keys]
    rows += [["", remark] for remark in remarks(solution)]
    header = ["", *(f"State {n}" for n in range(len(columns)))]
    return html_table(". ".join(preamble(solution)), header, rows)
