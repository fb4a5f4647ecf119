"""What a scan calculates in place of energies, and the columns that this gives."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from operator import methodcaller
from typing import Any, NamedTuple

from threebody.calculations.electromagnetic.levels import spin_and_parity
from threebody.calculations.electromagnetic.responses import (
    checked_energies,
    electric,
    response,
)
from threebody.calculations.electromagnetic.transitions import transition
from threebody.calculations.resonance_search import checked_window, resonances
from threebody.calculations.scattering import scatter
from threebody.calculations.solving import solve
from threebody.common.errors import InputError, suggestion
from threebody.model.multipole import Multipole
from threebody.output.outcomes import Outcome
from threebody.problem import Problem

from .rows import Row

_Rows = tuple[Outcome, list[Row]]


def _moments(problem: Problem) -> _Rows:
    solution, rows = solve(problem), []
    for state in solution.states:
        limit = state.extrapolated_energy
        row: Row = {"energy": state.energy if limit is None else limit, "bound": state.bound}
        row["energy_error"] = state.error_estimate
        for name in ("quadrupole_moment", "magnetic_moment"):
            moment = methodcaller(name)
            value, error = state.extrapolated(moment)
            row |= {name: moment(state) if value is None else value, f"{name}_error": error}
        rows.append(row)
    return solution, rows


def _resonances(problem: Problem, window: tuple[float, float]) -> _Rows:
    result = resonances(problem, window)
    shared = {"candidates": len(result.candidates), "k_max": result.k_max}
    return result, [vars(pole) | shared for pole in result.resonances] or [shared | {"count": 0}]


def _transition(problem: Problem, multipole: str, to: str) -> _Rows:
    result = transition(problem, multipole, to)
    return result, [vars(result) | result.initial._asdict()]


def _response(problem: Problem, multipole: str = "E1", energies: tuple[float, ...] = ()) -> _Rows:
    result = response(problem, multipole, energies=energies)
    curve = ("strength", "strength_error", "cross_section", "cross_section_error")
    points = [
        {"energy": energy} | {name: getattr(result, name)[n] for name in curve}
        for n, energy in enumerate(result.energies)
    ]
    return result, [vars(result) | point for point in points or [dict.fromkeys(curve)]]


def _scattering(problem: Problem, energies: tuple[float, ...] = ()) -> _Rows:
    result = scatter(problem, energies=energies)
    shared: Row = {"threshold": result.threshold}
    if (length := result.scattering_length) is not None:
        shared["scattering_length"] = length
        shared["scattering_length_error"] = result.scattering_length_error
    elif not energies:
        raise InputError(
            f"{len(result.scattering_lengths)} channels have an s wave at the threshold, so there "
            "is no single scattering length; scan the phase shifts at some energies"
        )
    return result, [shared | row for row in result.to_rows() or [{}]]


def _with_errors(names: str) -> dict[str, type]:
    return {column: float for name in names.split() for column in (name, f"{name}_error")}


class _Kind(NamedTuple):
    calculate: Callable[..., _Rows]
    required: tuple[str, ...]
    optional: tuple[str, ...]
    columns: dict[str, type]


_KINDS = {
    "moments": _Kind(
        _moments, (), (), _with_errors("energy quadrupole_moment magnetic_moment") | {"bound": bool}
    ),
    "resonances": _Kind(
        _resonances,
        ("window",),
        (),
        _with_errors("energy width") | {"candidates": int, "k_max": int},
    ),
    "transition": _Kind(
        _transition,
        ("multipole", "to"),
        (),
        _with_errors("energy transition_energy strength oscillator_strength lifetime"),
    ),
    "response": _Kind(
        _response,
        (),
        ("multipole", "energies"),
        {"energy": float}
        | _with_errors("strength cross_section total_strength energy_weighted_strength")
        | _with_errors("polarizability"),
    ),
    "scattering": _Kind(
        _scattering,
        (),
        ("energies",),
        {"threshold": float}
        | _with_errors("scattering_length")
        | {"energy": float, "fragments": str, "l": int, "Lambda": float}
        | _with_errors("phase_shift"),
    ),
}


@dataclass(frozen=True)
class Task:
    """Its text stands for it in a fingerprint."""

    name: str
    options: tuple[tuple[str, Any], ...]

    def __str__(self) -> str:
        return f"{self.name} {self.options}"

    @property
    def columns(self) -> dict[str, type]:
        own = _KINDS[self.name].columns
        return {"state": int, "count": int} | own | {"status": str, "message": str}

    def rows(self, problem: Problem) -> list[Row]:
        result, rows = _KINDS[self.name].calculate(problem, **dict(self.options))
        shared = {
            "count": rows[0].get("count", len(rows)),
            "status": "ok" if result.converged else "not converged",
            "message": "; ".join([*result.warnings, *getattr(result, "notes", ())]),
        }
        whole = (row | shared | {"state": n} for n, row in enumerate(rows))
        return [{name: row.get(name) for name in self.columns} for row in whole]


def _checked(name: str, option: str, value: Any) -> Any:
    """In one spelling, so that a scan resumes however it is written."""
    if option == "window":
        return tuple(checked_window(value))
    if option == "energies":
        return tuple(checked_energies(value).tolist())
    if option == "to":
        J, odd = spin_and_parity(value)
        return f"{J}{'-' if odd else '+'}"
    return str(electric(value) if name == "response" else Multipole.named(value))


def task_for(name: str, **options: Any) -> Task | None:
    """None for a scan of energies. Options that are None are not given."""
    given = {option: value for option, value in options.items() if value is not None}
    if name != "energies" and name not in _KINDS:
        raise InputError(f"calculate: unknown {name!r}; {suggestion(name, ['energies', *_KINDS])}")
    kind = _KINDS.get(name)
    for option in given:
        if not kind or option not in (*kind.required, *kind.optional):
            users = [n for n, k in _KINDS.items() if option in (*k.required, *k.optional)]
            raise InputError(
                f"{option}: this is only for a scan that calculates {' or '.join(users)}"
            )
    if not kind:
        return None
    if missing := [option for option in kind.required if option not in given]:
        raise InputError(f"{missing[0]}: a scan that calculates {name} needs it")
    given = ({"multipole": "E1"} if name == "response" else {}) | given
    return Task(name, tuple((key, _checked(name, key, given[key])) for key in sorted(given)))
