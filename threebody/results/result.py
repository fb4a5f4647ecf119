"""What every result can do: print, save, load, pickle, draw itself and make rows."""

from __future__ import annotations

import dataclasses
import json
import math
import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from os import PathLike
from typing import TYPE_CHECKING, Any, ClassVar, Self, get_type_hints

import numpy as np
from pydantic import TypeAdapter

from threebody.building.description import forces_in_words
from threebody.common.display import plain, printable
from threebody.common.files import replacing
from threebody.common.version import __version__
from threebody.problem import Problem, as_data
from threebody.schema.units import units_as_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMAT_VERSION = 2  # of the JSON files; a change needs a new one, and a reader for each older one
Row = dict[str, Any]


def finite_or_none(value: float | None) -> float | None:
    return float(value) if value is not None and math.isfinite(value) else None


def as_json(value: Any) -> Any:
    """Records become objects, and a complex number its two parts."""
    if isinstance(value, Result):
        return value.to_dict()
    if isinstance(value, np.ndarray):
        return (
            np.stack([value.real, value.imag], -1) if value.dtype == complex else value
        ).tolist()
    if dataclasses.is_dataclass(value) or hasattr(value, "_asdict"):
        value = value._asdict() if hasattr(value, "_asdict") else vars(value)
    if isinstance(value, Mapping):
        return {key: as_json(part) for key, part in value.items()}
    return list(map(as_json, value)) if isinstance(value, tuple | list) else value


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result:
    """A kind of result adds its fields and its `_report`, and may add `_rows` and `_draw`."""

    problem: Problem
    version: str = __version__
    converged: bool
    warnings: tuple[str, ...]

    _kinds: ClassVar[dict[str, type[Result]]] = {}  # by the `format` of their files

    def __init_subclass__(cls) -> None:
        cls._kinds[cls._format()] = cls

    @classmethod
    def _format(cls) -> str:
        return f"threebody {cls.__name__.lower()}"

    @classmethod
    def _names(cls) -> list[str]:
        """Of the fields that this kind adds."""
        names = (field.name for field in dataclasses.fields(cls) if field.name[0] != "_")
        return [name for name in names if name not in Result.__dataclass_fields__]

    def _fields(self) -> dict[str, Any]:
        return {name: as_json(getattr(self, name)) for name in self._names()}

    def to_dict(self) -> dict[str, Any]:
        """What the command prints with `--json`."""
        return {
            "title": self.problem.title,
            "version": self.version,
            "units": units_as_text(self.problem.units),
            "converged": self.converged,
            "warnings": list(self.warnings),
        } | self._fields()

    def _rows(self) -> list[Row]:
        """By default one, of all fields that are single values."""
        return [{key: x for key, x in self._fields().items() if not isinstance(x, list | dict)}]

    def to_rows(self) -> list[dict[str, Any]]:
        """Flat dicts, ready for `pandas.DataFrame`."""
        shared = {"units": units_as_text(self.problem.units), "converged": self.converged}
        return [row | shared | {"warnings": "; ".join(self.warnings)} for row in self._rows()]

    def _origin(self) -> dict[str, Any]:
        """What a file needs beside the fields."""
        stamp = {"format": self._format(), "format_version": FORMAT_VERSION}
        return stamp | {"problem": as_data(self.problem)}

    def save(self, path: str | PathLike[str]) -> None:
        """Write one file for `threebody.load`. Only a whole one replaces an earlier file."""
        text = json.dumps(self.to_dict() | self._origin(), indent=2, allow_nan=False)
        with replacing(path) as file:
            file.write(text.encode() + b"\n")

    @classmethod
    def _restored(cls, record: Mapping[str, Any], problem: Problem) -> Self:
        hints = get_type_hints(cls, include_extras=True)
        names = "version", "converged", "warnings", *cls._names()
        # A field that an older format lacks has a default.
        names = tuple(name for name in names if name in record or not hasattr(cls, name))
        fields = {name: TypeAdapter(hints[name]).validate_python(record[name]) for name in names}
        return cls(problem=problem, **fields)

    def _heading(self) -> str:
        problem, state = self.problem, self.problem.state
        parts = [" ".join(problem.particles), f"J = {state.J}{state.parity}"]
        parts += [f"{k} = {Fraction(x)}" for k in "LST" if (x := getattr(state, k)) is not None]
        system = ", ".join(parts)
        return plain(f"{problem.title} ({system})" if problem.title else system)

    def _head(self) -> list[str]:
        """What was solved."""
        return [self._heading(), *forces_in_words(self.problem)]

    def _remarks(self, notes: Sequence[str] = ()) -> list[str]:
        failed = ["NOT CONVERGED"] * (not self.converged)
        return [*notes, *failed, *(f"Warning: {text}" for text in self.warnings)]

    def _report(self) -> list[list[str]]:
        """Paragraphs of lines."""
        raise NotImplementedError

    def __str__(self) -> str:
        return printable("\n\n".join("\n".join(map(plain, x)) for x in self._report() if x))

    def _draw(self) -> Figure:
        """The page of `--plot`."""
        raise NotImplementedError

    def _blank_page(self, rows: int, columns: int) -> tuple[Figure, Any]:
        """A figure with the problem's title and the remarks, and its axes [row, column]."""
        from matplotlib.figure import Figure

        figure = Figure(figsize=(5 * columns, 0.6 + 3.4 * rows), layout="constrained")
        figure.suptitle(plain(self.problem.title or ""), parse_math=False, fontweight="bold")
        if lines := [textwrap.fill(plain(text), 75 * columns) for text in self._remarks()]:
            figure.supxlabel("\n".join(lines), parse_math=False, size=8, color="firebrick")
        return figure, figure.subplots(rows, columns, squeeze=False)
