"""The problem: read, checked as a whole, and changed. Whatever is wrong gets one message."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any

import tomli_w
from pydantic import PrivateAttr, ValidationError, ValidationInfo, model_validator

from threebody.building.model import build_model
from threebody.building.parameters import field_of, is_bare
from threebody.common.errors import InputError
from threebody.potentials.named_sets import NAMED_SETS, canonical_set
from threebody.potentials.potential import Potential
from threebody.reading.keys import loosely, spelled
from threebody.reading.paths import changed, joined, line_of, split
from threebody.reading.text import read_text
from threebody.reading.toml import parse_toml
from threebody.schema.fields import KeyProblem
from threebody.schema.kernels import KernelSource
from threebody.schema.sections import Statement, entries_of, tables_of
from threebody.schema.shapes import EARLIER, Table

MAX_BYTES = 1_000_000
_MAX_BYTES_WITH_KERNELS = 50_000_000  # whose tables `to_toml` has packed into the file


@dataclass(frozen=True)
class _Origin:
    """Where a problem was read. Two problems are equal whatever their origin."""

    files: tuple[Path, ...] = field(default=(), compare=False)
    folder: Path = field(default=Path(), compare=False)


class Problem(Statement):
    """A three-body problem, with the fields of a problem file. Its tables may be given as dicts."""

    _origin: _Origin = PrivateAttr(_Origin())

    @model_validator(mode="after")
    def _check(self, info: ValidationInfo) -> Problem:
        build_model(self, check_only=True)
        context = info.context or {}
        files = [path.absolute() for path in context.get("files", self._origin.files)]
        files += [path for table in tables(self) for path in table._reading.files]
        folder = context.get("home", self._origin.folder).absolute()
        self._origin = _Origin(tuple(dict.fromkeys(files)), folder)
        return self

    @classmethod
    def from_file(
        cls, path: str | PathLike[str], changes: Mapping[str, Any] | None = None
    ) -> Problem:
        """Read a problem file, with any `changes` as in `replace`."""
        return read_problem(path, changes or {})

    def replace(self, changes: Mapping[str, Any]) -> Problem:
        """A copy with other values, such as {"basis.k_max": 40, "pair.0.scale": 1.1}.

        A parameter that has one place needs no path: {"depth": 54}. None removes a key.
        """
        return validated(_editable(self), changes, Path(), self._origin)

    def to_toml(self) -> str:
        """The text of a problem file that gives this problem. Tables stand in it as lists."""
        for kind in ("pair", "triple"):
            for n, entry in enumerate(getattr(self, kind)):
                forms = [("separable", term.form) for term in dict(entry).get("separable") or ()]
                for key in (
                    key
                    for key, value in [*entry, *forms]
                    if callable(value) or isinstance(value, Potential)
                ):
                    raise InputError(
                        f"{kind}[{n}].{key}: a file cannot hold a Python function or object; "
                        "replace it by a formula or a table"
                    )
        return tomli_w.dumps(self.model_dump(exclude_unset=True, exclude_none=True))


def tables(problem: Statement) -> list[Table | KernelSource]:
    return [table for _, _, entry in entries_of(problem) for table in tables_of(entry).values()]


def _editable(problem: Statement) -> dict[str, Any]:
    """Its keys. Each table keeps the way it was read, for when another file is set."""
    data = problem.model_dump(exclude_unset=True)
    for kind, n, entry in entries_of(problem):
        for key, table in tables_of(entry).items():
            data[kind][n][key][EARLIER] = table
    return data


def as_if_set(problem: Problem, changes: Mapping[str, Any]) -> Problem:
    """As `replace`, but tables are looked for beside the problem file."""
    return validated(_editable(problem), changes, problem._origin.folder, problem._origin)


def as_data(problem: Problem) -> dict[str, Any]:
    """For JSON, which lacks an infinite mass. `validated` reads it."""
    implied = {"pair", "triple"} if problem.forces else None
    data = problem.model_dump(mode="json", exclude_none=True, exclude=implied)
    for name, species in problem.species.items():
        if math.isinf(species.mass):
            data["species"][name]["mass"] = "inf"
    return data


def input_files(problem: Problem) -> tuple[Path, ...]:
    """The problem file and the tables that it was read from."""
    return problem._origin.files


def error_message(error: ValidationError) -> str:
    # A key under the wrong table is also missing from the right one, which says less.
    first = min(error.errors(), key=lambda found: found["type"] == "missing")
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


def _changed(data: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """A named set of forces gives way to its entries, if one of those is changed."""
    inner = [x for x in changes if split(x)[1:] and spelled(split(x)[0], ["pair", "triple"])]
    named = changed(data, {name: value for name, value in changes.items() if name not in inner})
    key = spelled("forces", named)
    if inner and key and isinstance(named[key], str) and not {"pair", "triple"} & named.keys():
        entries = NAMED_SETS[canonical_set(named.pop(key))]
        return changed(named | entries, {name: changes[name] for name in inner})
    return changed(data, changes)


def validated(
    data: Mapping[str, Any],
    changes: Mapping[str, Any],
    folder: Path = Path(),
    origin: _Origin | None = None,
) -> Problem:
    """A problem from its tables, with files of tables looked for in `folder`.

    `origin` is where `data` came from.
    """
    origin = origin or _Origin()
    context = {"folder": folder, "files": origin.files, "home": origin.folder}
    bare = [name for name in changes if is_bare(name)]
    data = _changed(data, {name: value for name, value in changes.items() if name not in bare})
    try:
        if bare:
            stated = Statement.model_validate(data, context=context)
            fields = {field_of(stated, name): changes[name] for name in bare}
            data = _changed(_editable(stated), fields)
        return Problem.model_validate(data, context=context)
    except ValidationError as error:
        raise InputError(error_message(error)) from None


def read_problem(path: str | PathLike[str], changes: Mapping[str, Any]) -> Problem:
    """An error names the file, and the line unless one of the `changes` is at fault."""
    text = read_text(Path(path), _MAX_BYTES_WITH_KERNELS)
    if len(re.sub(r'data = "[\w+/=]{1000,}"', "", text)) > MAX_BYTES:
        raise InputError(f"{path} is larger than the limit of {MAX_BYTES // 1000} kB")
    try:
        folder = Path(path).parent
        return validated(parse_toml(text), changes, folder, _Origin((Path(path),), folder))
    except InputError as error:
        field = str(error).partition(": ")[0]
        dotted = loosely(field).replace("[", ".").replace("]", "")
        overridden = {dotted, dotted.rpartition("parameters.")[2]} & set(map(loosely, changes))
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
