"""The points of a scan: which fields change, and to what."""

from __future__ import annotations

import hashlib
import itertools
import json
import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from threebody.common.errors import InputError
from threebody.potentials.force import evaluate
from threebody.problem import Problem

MAX_POINTS = 1_000_000
Point = dict[str, Any]
Points = Mapping[str, Iterable[Any]] | Iterable[Mapping[str, Any]]


def listed(points: Points) -> list[Point]:
    """A grid, with its last field the fastest, or a list of points; checked, in Python's types."""
    if isinstance(points, Mapping):
        for field, values in points.items():
            if isinstance(values, str | Mapping) or not isinstance(values, Iterable):
                raise InputError(f"{field}: a scan needs a list of values, not {values!r}")
        lists = [list(values) for values in points.values()]
        if (size := math.prod(map(len, lists))) > MAX_POINTS:
            raise InputError(
                f"a grid of {size} points is above the limit of {MAX_POINTS}; split it"
            )
        points = [dict(zip(points, row, strict=True)) for row in itertools.product(*lists)]
    out = list(points)
    if not out or not all(isinstance(p, Mapping) and p and p.keys() == out[0].keys() for p in out):
        raise InputError("a scan needs {field: values}, or a list of {field: value} of like fields")
    if any(callable(value) for point in out for value in point.values()):
        raise InputError("a function cannot be written in a table; vary a formula's parameter")
    return [{field: _builtin(point[field]) for field in out[0]} for point in out]


def _builtin(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.generic | np.ndarray) else value


def fingerprint(problem: Problem) -> str:
    """Tells the rows of one problem from those of another. Functions count by sampled values."""
    r = np.geomspace(1e-3, 1e3, 60)

    def sampled(node: Any, key: str = "") -> Any:
        if isinstance(node, dict):
            return {name: sampled(value, name) for name, value in node.items()}
        if isinstance(node, list | tuple):
            return [sampled(value) for value in node]
        if callable(node):
            arguments = (r, 1.2 * r, 0.7 * r) if key == "scalar" else (r,)
            return [f"{value:.8e}" for value in evaluate(key, node, *arguments).ravel()]
        return node

    # Without defaults, so that a key added by a later release changes nothing.
    data = problem.model_dump(exclude_defaults=True, exclude={"title", "solver"})
    return "p" + hashlib.sha256(json.dumps(sampled(data), sort_keys=True).encode()).hexdigest()[:12]
