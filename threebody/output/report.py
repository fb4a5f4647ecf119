"""A solution for people and for programs to read."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import Any

from threebody.building.model import build_request
from threebody.common.display import html_table, plain
from threebody.results.bound_states import BoundStates
from threebody.results.state import State
from threebody.schema.units import labels_of, units_as_text

_NUMBERS = (
    "energy",
    "extrapolated_energy",
    "error_estimate",
    "threshold",
    "bound",
    "kinetic_energy",
    "potential_energy",
)


def as_dict(solution: BoundStates) -> dict[str, Any]:
    problem, basis = solution.problem, solution.basis
    names = basis.particles
    pairs = dict.fromkeys(tuple(sorted((names[a], names[b]))) for a, b in [(0, 1), (0, 2), (1, 2)])

    def state_dict(state: State) -> dict[str, Any]:
        return {
            **{key: getattr(state, key) for key in _NUMBERS},
            "terms": state.terms(),
            "probabilities": state.probabilities(),
            "radius": state.radius(),
            "radii": {name: state.radius(name) for name in dict.fromkeys(names)},
            "distances": {"-".join(pair): state.distance(pair) for pair in pairs},
        }

    return {
        "title": problem.title,
        "version": solution.version,
        "units": units_as_text(problem.units),
        "converged": solution.converged,
        "warnings": list(solution.warnings),
        "threshold_channel": solution.threshold_channel,
        "basis": {
            "k_max": basis.k_max,
            "harmonics": len(basis),
            "radial_size": solution.radial_size,
            "radial_scale": solution.radial_scale,
        },
        "states": [state_dict(state) for state in solution.states],
        "convergence": [
            {key: list(v) if isinstance(v, tuple) else v for key, v in step._asdict().items()}
            for step in solution.convergence
        ],
    }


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


def _energy(solution: BoundStates, value: float | None, error: float | None = None) -> str:
    """With the decimals that give the lowest state seven digits, or resolve a smaller `error`."""
    size = abs(solution.states[0].energy) or 1.0
    finest = min(size * 1e-6, (error or solution.problem.basis.tolerance or math.inf) / 2)
    return "-" if value is None else f"{value:.{max(0, -math.floor(math.log10(finest)))}f}"


def _state_rows(solution: BoundStates, state: State) -> list[tuple[str, str]]:
    unit, length = labels_of(solution.problem.units)

    def energy(value: float | None) -> str:
        return f"{_energy(solution, value)} {unit}"

    limit = "no estimate yet"
    if len(solution.convergence) > 1:
        before = solution.convergence[-2]
        gain = before.energies[solution.states.index(state)] - state.energy
        limit += f"; the step from K_max = {before.k_max} gained {max(gain, 0):.1e} {unit}"
    if state.extrapolated_energy is not None:
        lower, error = state.energy - state.extrapolated_energy, state.error_estimate
        value = _energy(solution, state.extrapolated_energy, error)
        limit = f"{value} ± {error:.1e} {unit}, {lower:.1e} lower"
    threshold = "none: the forces confine"
    if state.threshold is not None:
        threshold = f"{energy(state.threshold)} ({solution.threshold_channel})"
    radii = {name: state.radius(name) for name in dict.fromkeys(solution.basis.particles)}
    by_name = " (" + ", ".join(f"{name} {value:.5g}" for name, value in radii.items()) + ")"
    return [
        (
            "Energy",
            energy(state.energy)
            + ("" if state.bound else "  NOT BOUND in this basis: above the threshold"),
        ),
        ("K_max → ∞", limit),
        ("Threshold", threshold),
        ("⟨T⟩, ⟨V⟩", f"{state.kinetic_energy:.5g}, {state.potential_energy:.5g} {unit}"),
        (
            "Weights, %",
            "  ".join(f"{key} {100 * p:.4f}" for key, p in state.probabilities().items()),
        ),
        ("Radius", f"{state.radius():.5g} {length}" + by_name * (len(radii) > 1)),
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
        *(["energy"] if count == 1 else [f"state {n + 1}" for n in range(count)]),
    ]
    rows = [
        [str(step.k_max), str(step.harmonics), *(_energy(solution, e) for e in step.energies)]
        for step in solution.convergence
    ]
    if count == 1:
        header += ["K_max → ∞", "±"]
        for row, step in zip(rows, solution.convergence, strict=True):
            error = step.error_estimates[0]
            row += [
                _energy(solution, step.extrapolated_energies[0]),
                "-" if error is None else f"{error:.1e}",
            ]
    return header, rows


def _remarks(solution: BoundStates) -> list[str]:
    return ["NOT CONVERGED"] * (not solution.converged) + [
        f"Warning: {text}" for text in solution.warnings
    ]


def as_text(solution: BoundStates) -> str:
    lines = [heading(solution), _basis_line(solution)]
    for n, state in enumerate(solution.states, 1):
        lines += ["", f"State {n}"] if len(solution.states) > 1 else [""]
        lines += [f"  {key:<12}{value}" for key, value in _state_rows(solution, state)]
    if not build_request(solution.problem).fixed:
        header, rows = _convergence(solution)
        widths = [max(map(len, column)) + 2 for column in zip(header, *rows, strict=True)]
        lines += ["", *("".join(map(str.rjust, row, widths)) for row in [header, *rows])]
    if remarks := _remarks(solution):
        lines += ["", *remarks]
    return "\n".join(map(plain, lines))


def as_html(solution: BoundStates) -> str:
    columns = [dict(_state_rows(solution, state)) for state in solution.states]
    rows = [[key, *(column[key] for column in columns)] for key in columns[0]]
    rows += [["", remark] for remark in _remarks(solution)]
    header = ["", *(f"State {n + 1}" for n in range(len(columns)))]
    return html_table(f"{heading(solution)}. {_basis_line(solution)}", header, rows)
