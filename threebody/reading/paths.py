"""Dotted names of fields, such as pair.0.scale: changing them, and finding them in a file."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import Any

from threebody.common.errors import InputError

from .keys import loosely, spelled

# Their keys are users' names, in which letter case counts.
_NAMED = ("species", "parameters")
_DEEPEST = 7  # parts of a name: no field has more, and each costs a level of recursion
_LONGEST, _SHOWN = 1000, 80  # characters of a name: Python cannot convert a far longer index


def split(path: str) -> list[str]:
    return [part.strip("\"' ") for part in re.split(r"[.\[\]]+", path) if part.strip()]


def joined(parts: Sequence[object]) -> str:
    return "".join(f"[{p}]" if isinstance(p, int) else f".{p}" for p in parts).lstrip(".")


def changed(data: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """A copy of the tables of a problem, with `changes` made."""
    out = dict(data)
    for path, value in changes.items():
        if not 0 < len(split(path)) <= _DEEPEST or len(path) > _LONGEST:
            raise InputError(
                f"{path[:_SHOWN]!r} is not the name of a field; write one like basis.k_max"
            )
        out = _with(out, split(path), value, path, "")
    return out


def _with(node: Any, parts: list[str], value: Any, path: str, parent: str) -> Any:
    """A copy of `node`, named `parent`, with `value` at the end of `parts`."""
    if not parts:
        return value
    numbered = parts[0].isdecimal()
    if numbered and isinstance(node, Mapping) and node and parent not in _NAMED:
        node = [node]  # [pair] written for [[pair]]
    if isinstance(node, list | tuple):
        # The only entry needs no number.
        number, *rest = ["0", *parts] if not numbered and len(node) == 1 else parts
        if not number.isdecimal() or int(number) >= len(items := list(node)):
            raise InputError(
                f"{path}: {parent} is a list of {len(node)}; "
                f"put a number from 0 to {len(node) - 1} after it"
            )
        items[int(number)] = _with(items[int(number)], rest, value, path, "")
        return [item for item in items if item is not None]
    if numbered and not node:
        raise InputError(f"{path}: the problem has no {parent} entry to change")
    if not isinstance(node, Mapping):
        raise InputError(f"{path}: {parent} is a single value, and has no part {parts[0]!r}")
    name = parts[0] if parent in _NAMED else spelled(parts[0], node) or parts[0]
    old = node.get(name)
    inner = _with({} if old is None else old, parts[1:], value, path, loosely(name))
    return {k: v for k, v in {**node, name: inner}.items() if v is not None}


def line_of(text: str, path: str) -> int | None:
    """The line of a TOML file that comes closest to holding a field."""
    wanted = [loosely(part) for part in split(path)]
    table: list[str] = []
    entries: dict[str, int] = {}
    best: tuple[int, int | None] = (0, None)
    for number, line in enumerate(text.split("\n"), 1):
        if header := re.match(r"\s*(\[\[?)([^\[\]=,]+)\]", line):
            table = [loosely(part) for part in split(header[2])]
            if header[1] == "[[" and len(table) == 1:
                entries[table[0]] = entries.get(table[0], -1) + 1
            if table and table[0] in ("pair", "triple"):
                table.insert(1, str(entries.get(table[0], 0)))
            here = table
        elif key := re.match(r"\s*([^=#\[{]+)=", line):
            here = table + [loosely(part) for part in split(key[1])]
        else:
            continue
        if here == wanted[: len(here)] and len(here) > best[0]:
            best = len(here), number
    return best[1]
