"""What the reports and the JSON objects of all calculations share."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from os import PathLike
from typing import Any, Protocol

from threebody.common.display import with_error
from threebody.common.files import replacing
from threebody.problem import Problem
from threebody.schema.units import units_as_text


class Outcome(Protocol):
    @property
    def problem(self) -> Problem: ...
    @property
    def version(self) -> str: ...
    @property
    def converged(self) -> bool: ...
    @property
    def warnings(self) -> Sequence[str]: ...


def head(result: Outcome) -> dict[str, Any]:
    """The fields with which every JSON object begins."""
    return {
        "title": result.problem.title,
        "version": result.version,
        "units": units_as_text(result.problem.units),
        "converged": result.converged,
        "warnings": list(result.warnings),
    }


def save_json(record: Mapping[str, Any], path: str | PathLike[str]) -> None:
    with replacing(path) as file:
        file.write(json.dumps(record, indent=2, allow_nan=False).encode() + b"\n")


def significant(value: float | None, error: float | None, digits: int = 7) -> str:
    """A value to so many digits. If its error reaches them, it is rounded to that and shows it."""
    if value is None:
        return "-"
    if not error or error < 0.5 * 10.0**-digits * abs(value):
        return f"{value:z#.{digits}g}".removesuffix(".")
    return "0" if abs(value) < 1e-6 * error else with_error(value, error)


def aligned(rows: Sequence[Sequence[str]]) -> str:
    """An indented table, with its first column flush left and the others flush right."""
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    lines = ("  ".join(["", row[0].ljust(first), *map(str.rjust, row[1:], widths)]) for row in rows)
    return "\n".join(line.rstrip() for line in lines)
