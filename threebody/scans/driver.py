"""Solving one problem at many values of its fields."""

from __future__ import annotations

import os
import warnings
from collections.abc import Callable, Iterable
from concurrent.futures import Executor
from os import PathLike
from pathlib import Path
from typing import Any

from threebody.building.parameters import field_of
from threebody.common.errors import AccuracyWarning, InputError, whole
from threebody.problem import Problem, as_problem

from .executors import on_executor, on_processes
from .points import Point, Points, fingerprint, listed
from .table import COLUMNS, Row, Table, key_of


def scan(
    problem: Problem | str | PathLike[str],
    points: Points,
    *,
    output: str | PathLike[str] | None = None,
    executor: Executor | None = None,
    workers: int | None = None,
) -> list[dict[str, Any]]:
    """Solve a problem at many points. Each worker starts a point from its last solution.

    Parameters
    ----------
    points
        {field: values} for a grid, or a list of {field: value}. A field is written as in
        `Problem.replace`, or is the bare name of a parameter.
    output
        A CSV file, written point by point. The points that it holds already are not solved again.
    executor
        Any `concurrent.futures` executor. By default, `workers` local processes: one a core.

    Returns
    -------
    One row for each state of each point, in the order of the points. A point that fails gives one
    row with the `status` "failed" and a `message`, and the scan ends with an `AccuracyWarning`.
    """
    path = None if output is None else Path(output)
    rows = run(as_problem(problem), points, path, executor, workers)
    if short := [row for row in rows if row["status"] != "ok"]:
        text = f"{len(short)} row(s) failed or did not converge. The first: {short[0]['message']}"
        warnings.warn(text, AccuracyWarning, stacklevel=2)
    return rows


def _require_one_valid(problem: Problem, changes: Iterable[Point]) -> None:
    """A bad value costs its row, but a misspelt field would cost them all."""
    first = None
    for change in changes:
        try:
            problem.replace(change)
            return
        except InputError as error:
            first = first or error
    raise first or InputError("a scan needs a point")


def run(
    problem: Problem,
    points: Points,
    output: Path | None,
    executor: Executor | None,
    workers: int | None,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> list[Row]:
    if executor is not None and workers is not None:
        raise InputError("workers counts local processes, so it cannot go with an executor")
    workers = None if workers is None else whole("workers", workers, 1)
    every = listed(points)
    fields = {name: field_of(problem, name) for name in every[0]}
    if len(set(fields.values())) < len(fields):
        raise InputError(f"two of {', '.join(fields)} are the same field; keep one")
    changes = {key_of(p): {fields[name]: value for name, value in p.items()} for p in every}
    _require_one_valid(problem, changes.values())

    # A parameter named like a column of the results is listed under its whole path.
    names = [fields[name] if name in (*COLUMNS, "problem") else name for name in fields]
    table, token = Table(output, names, fingerprint(problem)), os.urandom(8).hex()
    jobs = {key: (problem, change, token) for key, change in changes.items() if not table.done(key)}
    for key in jobs:
        table.rows.pop(key, None)
    table.rewrite(changes)
    progress(len(changes) - len(jobs), len(changes))
    results = on_processes(workers, jobs) if executor is None else on_executor(executor, jobs)
    for done, (key, rows) in enumerate(results, len(changes) - len(jobs) + 1):
        table.add(key, rows)
        progress(done, len(changes))
    table.rewrite(changes)
    return [
        dict(zip(names, point.values(), strict=True)) | row
        for point in every
        for row in table.rows[key_of(point)]
    ]
