"""The points of a scan: which fields change, and to what."""

from __future__ import annotations

import itertools
import math
import random
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from threebody.common.errors import InputError, real

MAX_POINTS = 1_000_000
Point = dict[str, Any]
Points = Mapping[str, Iterable[Any]] | Iterable[Mapping[str, Any]]
_FORMS = "a scan needs {field: values}, or a list of {field: value} of like fields"


@dataclass(frozen=True)
class Plan:
    """The values of each field: a grid with the last field the fastest, or lists in step."""

    columns: dict[str, list[Any]]
    grid: bool

    @property
    def size(self) -> int:
        sizes = [len(values) for values in self.columns.values()]
        return math.prod(sizes) if self.grid else sizes[0]

    def _point(self, values: Iterable[Any]) -> Point:
        return dict(zip(self.columns, map(_builtin, values), strict=True))

    def __iter__(self) -> Iterator[Point]:
        lists = self.columns.values()
        return map(
            self._point, itertools.product(*lists) if self.grid else zip(*lists, strict=True)
        )

    def sample(self, count: int) -> Iterator[Point]:
        """The first point and others from all over, without listing them all."""
        lists = list(self.columns.values())
        for n in [0, *random.Random(0).sample(range(1, self.size), min(count, self.size) - 1)]:
            places: Any = (
                np.unravel_index(n, list(map(len, lists))) if self.grid else [n] * len(lists)
            )
            yield self._point(values[i] for values, i in zip(lists, places, strict=True))


def planned(points: Points) -> Plan:
    if isinstance(points, Mapping):
        for field, values in points.items():
            if isinstance(values, str | Mapping) or not isinstance(values, Iterable):
                raise InputError(f"{field}: a scan needs a list of values, not {values!r}")
        plan = Plan({field: list(values) for field, values in points.items()}, grid=True)
    else:
        rows = list(points)
        if not rows or not all(isinstance(p, Mapping) and p.keys() == rows[0].keys() for p in rows):
            raise InputError(_FORMS)
        plan = Plan({field: [row[field] for row in rows] for field in rows[0]}, grid=False)
    if not (plan.columns and plan.size):
        raise InputError(_FORMS)
    if plan.grid and plan.size > MAX_POINTS:
        raise InputError(
            f"a grid of {plan.size} points is above the limit of {MAX_POINTS}; split it"
        )
    for field, values in plan.columns.items():
        for value in (x for x in values if isinstance(x, int) and not isinstance(x, bool)):
            real(field, value)
    if any(any(map(callable, values)) for values in plan.columns.values()):
        raise InputError("a function cannot be written in a table; vary a formula's parameter")
    return plan


def _builtin(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.generic | np.ndarray) else value
