"""A solution for programs to read: one nested object, or a flat row for each state."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from typing import Any

from threebody.results.bound_states import BoundStates
from threebody.results.result import as_json
from threebody.results.state import State

_ENERGIES = (
    "energy",
    "extrapolated_energy",
    "error_estimate",
    "threshold",
    "bound",
    "harmonic_weight",
)


def observables(solution: BoundStates) -> dict[str, Callable[[State], Any]]:
    """Those that a report gives with a limit and a bar, by the name of their field."""
    names = solution.basis.particles
    pairs = dict.fromkeys(tuple(sorted(pair)) for pair in itertools.combinations(names, 2))
    return {
        "kinetic_energy": lambda state: state.kinetic_energy,
        "potential_energy": lambda state: state.potential_energy,
        "terms": lambda state: state.terms(),
        "probabilities": lambda state: state.probabilities(),
        "radius": lambda state: state.radius(),
        "matter_radius": lambda state: state.matter_radius(),
        "charge_radius": lambda state: state.charge_radius(),
        "radii": lambda state: {name: state.radius(name) for name in dict.fromkeys(names)},
        "distances": lambda state: {"-".join(pair): state.distance(pair) for pair in pairs},
        "quadrupole_moment": lambda state: state.quadrupole_moment(),
        "magnetic_moment": lambda state: state.magnetic_moment(),
    }


def _state_fields(solution: BoundStates, state: State) -> dict[str, Any]:
    fields = {key: getattr(state, key) for key in _ENERGIES}
    for key, observable in observables(solution).items():
        fields[key] = observable(state)
        fields[f"extrapolated_{key}"], fields[f"{key}_error"] = state.extrapolated(observable)
    return fields


def as_dict(solution: BoundStates) -> dict[str, Any]:
    basis = solution.basis
    return {
        "method": solution.method,
        "identical_particles": basis.system.exchange_in_words,
        "threshold_channel": solution.threshold_channel,
        "basis": {
            "k_max": basis.k_max,
            "harmonics": len(basis),
            "radial_size": solution.radial_size,
            "radial_scale": solution.radial_scale,
        },
        "states": [_state_fields(solution, state) for state in solution.states],
        "convergence": as_json(solution.convergence),
        "cross_check": as_json(solution.cross_check),
    }


def as_rows(solution: BoundStates) -> list[dict[str, Any]]:
    rows = []
    for n, state in enumerate(solution.states):
        row, fields = {"state": n}, _state_fields(solution, state)
        for key, value in fields.items():
            names = fields[key.removeprefix("extrapolated_").removesuffix("_error")]
            if isinstance(names, dict):
                row |= {f"{key}.{name}": value and value[name] for name in names}
            else:
                row[key] = value
        rows.append(row | {"method": solution.method})
    return rows
