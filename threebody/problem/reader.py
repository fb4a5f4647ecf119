"""Reading a problem, and turning whatever is wrong with it into one clear message."""

from __future__ import annotations

import re
import tomllib
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from threebody.brackets.checks import InputError
from threebody.potentials.formula import FORTRAN_EXPONENT

from .fields import KeyProblem, loosely
from .paths import changed, joined, line_of
from .schema import Problem
from .text import MINUS_SIGNS, read_text

MAX_BYTES = 1_000_000
MAX_NESTING = 20

# Comments and strings, which stay as they are; typographic quotes; and the text between.
_PIECES = re.compile(
    r'''(?P<kept>#[^\n]*|"""(?:\\.|[^\\])*?"""|\'\'\'.*?\'\'\'|"(?:\\.|[^"\\\n])*"|'[^'\n]*')'''
    r"""|[“„‘](?P<quoted>[^"“”\n]{0,5000}?)[”“’](?=\s*(?:[,\]}#\n]|$))|(?P<bare>[^#"'“„‘]+)""",
    re.DOTALL,
)


def parse_toml(text: str) -> dict[str, Any]:
    """TOML, also with typographic signs and spaces, Fortran exponents, True, and a bare 1/2."""
    depth = 0

    def mended(piece: re.Match[str]) -> str:
        nonlocal depth
        if piece["bare"] is None:
            return piece["kept"] or f'"{piece["quoted"]}"'
        bare = re.sub(r"[^\S\n\t]", " ", piece["bare"].translate(MINUS_SIGNS))
        for bracket in re.findall(r"[\[\]{}]", bare):
            depth += 1 if bracket in "[{" else -1
            if depth > MAX_NESTING:
                raise InputError(f"brackets are nested more than {MAX_NESTING} deep")
        if re.search(rf"(?:\.[\w -]*){{{MAX_NESTING}}}", bare):
            raise InputError(f"a key is nested more than {MAX_NESTING} deep")
        bare = FORTRAN_EXPONENT.sub(r"\1e\2", bare)
        bare = re.sub(r"(?<![\w.])(\d+)\.(?=e[-+]?\d|\s*[,\]}\n]|\s*$)", r"\1.0", bare)
        bare = re.sub(r"(?<![\w.])(\d+/2)\b", r'"\1"', bare)
        return re.sub(r"(?i)\b(true|false|inf)\b(?!\s*=)", lambda word: word[0].lower(), bare)

    try:
        return tomllib.loads(_PIECES.sub(mended, text))
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"not valid TOML: {error}; text and formulas need quotes, and decimals a point"
        ) from None


def parse_value(text: str) -> Any:
    """A value from the command line: TOML if it is that, None for 'none', and otherwise text."""
    if text.strip().lower() == "none":
        return None
    try:
        table = parse_toml(f"value = {text}")
    except InputError:
        return text.strip()
    return table["value"] if len(table) == 1 and "#" not in text else text.strip()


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
