"""The message for a table's name that stands for several forces, with a pattern for each."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from .finding import File, Search

_SHOWN = 12  # more patterns would bury the message
# The parts of a path that differ between the files of one force: the wave and the pair.
_WAVE = r"(?<=SLLJT_)\d+|(?<![^\W_])(?:[13][SPDF-M]\d+|[01]\d{3}[01])(?![^\W_])"
_PAIR = r"(?<![^\W_])(?:np|pn|nn|pp)(?![^\W_])"
_MESH = r"(?<=_Np_)\d+"  # which may differ as well


def _pattern(text: str, free_mesh: bool) -> str:
    text = re.sub(_PAIR, "??", re.sub(_WAVE, "*", text.replace("[", "?")))
    return re.sub(_MESH, "*", text) if free_mesh else text


def _groupings(search: Search, files: Sequence[File]) -> Iterator[list[str]]:
    """Ways to give each file the pattern of its force, the broadest first."""
    top = Path(os.path.commonpath([file.path.parent for file in files]))
    below = [file.path.relative_to(top) for file in files]
    # A user's own pattern may have left out folders, which ** would bring back.
    anywhere = search.path.exists() and any(len(path.parts) > 1 for path in below)
    by_name, by_path = [f"**/{x.name}" for x in below], [x.as_posix() for x in below]
    for texts in [by_name] * anywhere + [by_path]:
        for free_mesh in (True, False):
            yield [search.as_name(top / _pattern(text, free_mesh)) for text in texts]


def several_forces(
    search: Search, files: Sequence[File], first: File, second: File, single: bool = False
) -> str:
    """`first` and `second` are two of the `files` that cannot belong to one force.

    Each file is a force by itself if the format has a `single` one.
    """
    names = [search.as_name(file.path) for file in files]
    waves = [frozenset(re.findall(f"{_WAVE}|{_PAIR}", name)) for name in names]
    a, b = files.index(first), files.index(second)
    for patterns in () if single else _groupings(search, files):
        if patterns[a] != patterns[b] and len(set(zip(patterns, waves, strict=True))) == len(files):
            break
    else:
        patterns = names
    found = [f'"{pattern}"' for pattern in dict.fromkeys(patterns)]
    listed = ", ".join(found[:_SHOWN]) + f" and {len(found) - _SHOWN} more" * (len(found) > _SHOWN)
    return f"{search.path} holds several forces: {listed}. Choose one, as with table = {found[0]}"
