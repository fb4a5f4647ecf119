"""The problem: read, checked as a whole, and changed. Whatever is wrong gets one message."""

from __future__ import annotations

import re
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from pydantic import ValidationError, model_validator

from threebody.building.model import build_model
from threebody.common.errors import InputError
from threebody.reading.keys import loosely
from threebody.reading.paths import changed, joined, line_of
from threebody.reading.text import read_text
from threebody.reading.toml import parse_toml
from threebody.schema.fields import KeyProblem
from threebody.schema.sections import Statement

MAX_BYTES = 1_000_000


class Problem(Statement):
    """A three-body problem, with the fields of a problem file. Its tables may be given as dicts."""

    @model_validator(mode="after")
    def _check(self) -> Problem:
        build_model(self, check_only=True)
        return self

    @classmethod
    def from_file(
        cls, path: str | PathLike[str], changes: Mapping[str, Any] | None = None
    ) -> Problem:
        """Read a problem file, with any `changes` as in `replace`."""
        return read_problem(path, changes or {})

    def replace(self, changes: Mapping[str, Any]) -> Problem:
        """A copy with other values, such as {"basis.k_max": 40, "pair.0.scale": 1.1}.

        None removes a key.
        """
        return validated(self.model_dump(exclude_unset=True), changes)


def _message(error: ValidationError) -> str:
    first = error.errors()[0]
    path, cause = list(first["loc"]), first.get("ctx", {}).get("error")
    if isinstance(cause, KeyProblem):
        path.append(cause.key)
    if cause is not None:
        text = str(cause)
    elif first["type"] == "missing":
        text = "is missing; add it" + {"state": ", as [state] with J = ..."}.get(str(path[-1]), "")
    elif first["type"] in ("model_type", "dict_type"):
        text = "must be a table, such as { key = value }"
    else:
        text = re.sub("^Input should", "must", first["msg"]) + f", not {repr(first['input'])[:60]}"
    return f"{joined(path)}: {text}" if path else text


def validated(
    data: Mapping[str, Any], changes: Mapping[str, Any], folder: Path = Path()
) -> Problem:
    """A problem from its tables, with files of tables looked for in `folder`."""
    try:
        return Problem.model_validate(changed(data, changes), context={"folder": folder})
    except ValidationError as error:
        raise InputError(_message(error)) from None


def read_problem(path: str | PathLike[str], changes: Mapping[str, Any]) -> Problem:
    """An error names the file, and the line unless one of the `changes` is at fault."""
    text = read_text(Path(path), MAX_BYTES)
    try:
        return validated(parse_toml(text), changes, Path(path).parent)
    except InputError as error:
        field = str(error).partition(": ")[0]
        overridden = loosely(field).replace("[", ".").replace("]", "") in map(loosely, changes)
        line = None if overridden or " " in field else line_of(text, field)
        raise InputError(f"{path}{f', line {line}' if line else ''}: {error}") from None


def as_problem(problem: Problem | str | PathLike[str]) -> Problem:
    if isinstance(problem, Problem):
        return problem
    if not isinstance(problem, str | PathLike):
        raise InputError(
            f"expected a Problem or the path of a problem file, not {type(problem).__name__}"
        )
    return read_problem(problem, {})
