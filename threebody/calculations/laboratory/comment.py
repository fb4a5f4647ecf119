"""All that went into a file of elements, in few characters."""

from __future__ import annotations

import re
from typing import Any, NamedTuple

from threebody.building.particles import Particles
from threebody.building.shapes import parameters_of, words
from threebody.common.version import __version__
from threebody.problem import Problem
from threebody.schema.sections import Pair, Triple, tables_of

from .plan import Plan

_SHORTER = {
    "nonlocal_": "nl_",
    "local_": "l_",
    "_cutoff": "",
    "pion_mass": "m_pi",
    "potential=": "",
}


def _text(value: Any) -> str:
    if isinstance(value, dict):
        return "(" + ",".join(f"{key}={_text(x)}" for key, x in value.items()) + ")"
    if isinstance(value, list | tuple):
        return ",".join(map(_text, value))
    if callable(value):
        return "function"
    return f"{value:.9g}" if isinstance(value, float) else re.sub(r"\s", "", str(value))


def _assignments(values: dict[str, Any]) -> str:
    return " ".join(f"{key}={_text(x)}" for key, x in values.items() if x is not None)


def _in_full(problem: Problem, entry: Pair | Triple) -> str:
    """With the parameters that it leaves at their defaults."""
    keys = entry.model_dump(exclude_defaults=True, exclude={"parameters", *tables_of(entry)})
    keys |= {"potential": getattr(entry.potential, "name", entry.potential)}
    values = parameters_of(entry)
    spelled = {key.lower(): key for key in values}
    values |= {
        key: x for key, x in problem.parameters.items() if key in words(entry) - values.keys()
    }
    values |= {spelled.get(key.lower(), key): x for key, x in entry.parameters.items()}
    values = {key: x for key, x in values.items() if x or not key.endswith("_cutoff")}
    return _assignments(keys | dict.fromkeys(tables_of(entry), "table") | values)


def _one_line(parts: list[str], length: int) -> tuple[str, bool]:
    """One line of ASCII, and whether all found room in it."""
    line = "; ".join(parts).encode("ascii", "backslashreplace").decode()
    if len(line) > length:
        line = line.replace("; ", ";")
        for long, short in _SHORTER.items():
            line = line.replace(long, short)
    return (line, True) if len(line) <= length else (line[: length - 3] + "...", False)


def _forces(plan: Plan) -> list[str]:
    problem = plan.problem
    pairs = [_in_full(problem, entry) for entry in problem.pair]
    if plan.format.bodies == 3:
        return pairs * bool(plan.srg) + [_in_full(problem, entry) for entry in problem.triple]
    e2 = Particles(problem).coulomb_strength("pp")
    return [*pairs, f"coulomb=on e2={_text(e2)}" if problem.coulomb else "coulomb=off"]


class Description(NamedTuple):
    forces: tuple[str, ...]
    comment: str
    imsrg: str
    warnings: tuple[str, ...]

    @classmethod
    def of(cls, plan: Plan, srg_hbar_omega: float | None) -> Description:
        bodies, emax, forces = plan.format.bodies, plan.emax, _forces(plan)
        last = f"file2lmax={emax}" if bodies == 2 else f"file3e3max={plan.e3max}"
        sizes = f"file{bodies}e1max={emax} file{bodies}e2max={2 * emax} {last}"
        imsrg = f"hw={_text(plan.hbar_omega)} {sizes}"
        basis = {"srg": plan.srg, "srg_hw": srg_hbar_omega, "srg_n_max": plan.srg_n_max or None}
        first = f"{imsrg} {_assignments(basis | {'hbar2/m': round(plan.hbar2_over_m, 6)})}"
        parts = [first, *forces, f"threebody {__version__}"]
        comment, complete = _one_line(parts, plan.format.comment_length)
        if plan.output is None:
            return cls(tuple(forces), comment, imsrg, ())
        cut = "the comment of the file has no room for all parameters; keep this report with it"
        named = f"{bodies}bme={plan.output.name} {imsrg}"
        return cls(tuple(forces), comment, named, () if complete else (cut,))
