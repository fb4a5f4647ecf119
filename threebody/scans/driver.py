"""Solving one problem at many values of its fields."""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import ExitStack, closing
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

from threebody.building.parameters import field_of
from threebody.calculations.fingerprints import fingerprint
from threebody.common.errors import AccuracyWarning, InputError
from threebody.common.executors import checked_workers, finished
from threebody.common.files import locked
from threebody.common.progress import Show, log, progress_bar
from threebody.problem import Problem, as_if_set, as_problem
from threebody.reading.keys import spelled
from threebody.reading.paths import split
from threebody.reading.toml import parse_value

from .layout import REMEDY
from .points import Plan, Point, Points, planned
from .rows import COLUMNS, Key, Row, key_of
from .table import Table
from .tasks import Task, task_for
from .varied_tables import VariedTables
from .worker import rows_of, solve_point

# How many points are checked before a scan: more take longer to refuse a misspelt field.
_CHECKED_POINTS = 50
# Of the kinetic energy: how well a row of release 1.0 must be reproduced. Sharp forces need this.
_AGREEMENT = 3e-4


def scan(
    problem: Problem | str | PathLike[str],
    points: Points,
    *,
    output: str | PathLike[str] | None = None,
    executor: Executor | None = None,
    workers: int | None = None,
    progress: bool | None = None,
    calculate: str = "energies",
    window: Sequence[float] | None = None,
    multipole: str | None = None,
    to: str | None = None,
    energies: Iterable[float] | None = None,
) -> list[dict[str, Any]]:
    """Solve a problem at many points. Each worker starts a point from its last solution.

    Parameters
    ----------
    points
        {field: values} for a grid, or a list of {field: value}. A field is written as in
        `Problem.replace`, or is the bare name of a parameter.
    output
        A CSV file, written point by point. The points that it holds already are not solved again.
        Only one scan at a time can write to it.
    executor
        Any `concurrent.futures` executor. By default, `workers` local processes: one a core.
    progress
        As in `solve`.
    calculate
        In place of the energies: "moments", "resonances" in a `window`, a "transition" with a
        `multipole` `to` a state, the "response" to a `multipole`, or "scattering". The last two
        also take `energies`.

    Returns
    -------
    One row for each state of each point, in the order of the points. A point that fails gives one
    row with the `status` "failed" and a `message`, and the scan ends with an `AccuracyWarning`.
    """
    path = None if output is None else Path(output)
    task = task_for(calculate, window=window, multipole=multipole, to=to, energies=energies)
    with progress_bar(progress) as show:
        rows = run(as_problem(problem), points, path, executor, workers, show, task)
    if short := [row for row in rows if row["status"] != "ok"]:
        text = f"{len(short)} row(s) failed or did not converge. The first: {short[0]['message']}"
        warnings.warn(text, AccuracyWarning, stacklevel=2)
    return rows


def _fields(problem: Problem, plan: Plan) -> dict[str, str]:
    """The field of each name. A bad value costs its row, but a misspelt field would cost all."""
    fields = {name: field_of(problem, name) for name in plan.columns}
    if len(set(fields.values())) < len(fields):
        raise InputError(f"two of {', '.join(fields)} are the same field; keep one")
    errors = []
    for point in plan.sample(_CHECKED_POINTS):
        try:
            as_if_set(problem, {fields[name]: value for name, value in point.items()})
            return fields
        except InputError as error:
            errors.append(str(error))
    if len(errors) == plan.size or len(set(errors)) == 1 or all("unknown key" in e for e in errors):
        raise InputError(errors[0])
    return fields


def _is_field(problem: Problem, name: str) -> bool:
    """Whether a column of this name could be one that a scan varies."""
    try:
        parts = split(field_of(problem, name))
    except InputError:
        return False
    return bool(parts and spelled(parts[0], Problem.model_fields.keys() - {"title"}))


def _require_same_functions(
    problem: Problem, fields: list[str], changes: Mapping[Key, Point], table: Table, path: Path
) -> None:
    """Release 1.0 gave some different functions one fingerprint, so one of its rows is checked."""
    if not (rows := table.with_released_fingerprint()):
        return
    key = min(rows, key=lambda key: (key not in changes, rows[key]["energy"]))
    values = (parse_value(text.removeprefix("'")) for text in key)
    old, change = rows[key], changes.get(key) or dict(zip(fields, values, strict=False))
    basis = {"basis.k_max": old["k_max"], "basis.tolerance": None}
    new = solve_point(problem, change | basis, os.urandom(8).hex())
    new = [row for row in new if row["state"] == old["state"]]
    if not new or abs(new[0]["energy"] - old["energy"]) > _AGREEMENT * new[0]["kinetic_energy"]:
        raise InputError(
            f"{path} is from another problem: these Python functions do not give its energy of "
            f"{old['energy']:.6g} at {', '.join(key)}; {REMEDY}"
        )


def _report(done: int, total: int, show: Show) -> None:
    log.info(text := f"{done} of {total} points")
    show(text, done / total)


def run(
    problem: Problem,
    points: Points,
    output: Path | None,
    executor: Executor | None,
    workers: int | None,
    show: Show = lambda text, share: None,
    task: Task | None = None,
) -> list[Row]:
    """An interrupt passes through, with a note on how to resume."""
    workers = checked_workers(workers, executor)
    plan = planned(points)
    fields = _fields(problem, plan)
    contents = VariedTables(problem, plan, fields, output)
    keys = [(*key_of(point), *contents.cells(point)) for point in plan]
    changes = {
        key: {fields[name]: value for name, value in point.items()}
        for key, point in zip(keys, plan, strict=True)
    }
    # A parameter named like a column of the results is listed under its whole path.
    columns = task.columns if task else COLUMNS
    names = [fields[name] if name in (*columns, "problem") else name for name in fields]

    with ExitStack() as stack:
        table, token, rows = None, os.urandom(8).hex(), {}
        if output:
            stack.enter_context(locked(output))
            table = Table(
                output,
                [*names, *contents.columns],
                changes,
                fingerprint(problem, task),
                partial(_is_field, problem),
                columns,
            )
            _require_same_functions(problem, list(fields.values()), changes, table, output)
            rows = {key: found for key, found in table.done().items() if key in changes}
            table.start()
        jobs = {
            key: (problem, change, token, task)
            for key, change in changes.items()
            if key not in rows
        }
        results = stack.enter_context(closing(finished(solve_point, jobs, workers, executor)))
        try:
            _report(len(rows), len(changes), show)
            for key, future in results:
                found = [{name: row.get(name) for name in columns} for row in rows_of(future)]
                if table:
                    table.add(key, found)
                rows[key] = found
                _report(len(rows), len(changes), show)
        except KeyboardInterrupt as interrupt:
            if output:
                interrupt.add_note(
                    f"{len(rows)} of {len(changes)} points are in {output}. "
                    "Run the same scan again to resume."
                )
            raise
        if table:
            table.rewrite()
    return [
        dict(zip(names, point.values(), strict=True)) | row
        for key, point in zip(keys, plan, strict=True)
        for row in rows[key]
    ]
