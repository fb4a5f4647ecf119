"""All that went into a file of elements, in few characters."""

from __future__ import annotations

import re
from typing import Any

from threebody.building.shapes import parameters_of, words
from threebody.problem import Problem
from threebody.schema.sections import Pair, Triple, tables_of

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


def assignments(values: dict[str, Any]) -> str:
    return " ".join(f"{key}={_text(x)}" for key, x in values.items() if x is not None)


def entry_in_full(problem: Problem, entry: Pair | Triple) -> str:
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
    return assignments(keys | dict.fromkeys(tables_of(entry), "table") | values)


def comment(parts: list[str], length: int) -> tuple[str, bool]:
    """One line of ASCII, and whether all found room in it."""
    line = "; ".join(parts).encode("ascii", "backslashreplace").decode()
    if len(line) > length:
        line = line.replace("; ", ";")
        for long, short in _SHORTER.items():
            line = line.replace(long, short)
    return (line, True) if len(line) <= length else (line[: length - 3] + "...", False)
