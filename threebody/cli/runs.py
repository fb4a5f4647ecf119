"""The commands that solve: progress on a terminal, the report, and the exit status."""

from __future__ import annotations

import sys
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from threebody.calculations import solving
from threebody.calculations.solution import Solution
from threebody.common.display import plain
from threebody.common.errors import InputError
from threebody.common.progress import progress_bar
from threebody.problem import Problem

from .delivery import deliver
from .interrupts import interruptible
from .outputs import require_safe

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from threebody.scans.tasks import Task


def _page(solution: Solution) -> Figure:
    from . import summary

    return summary.page(solution)


def solve(
    problem: Problem, cross_check: bool, as_json: bool, output: Path | None, plot: Path | None
) -> int:
    calculate = partial(solving.solve, problem, cross_check=cross_check)
    return deliver(problem, calculate, _page, as_json, output, plot)


def show(file: Path, as_json: bool, as_toml: bool, plot: Path | None) -> int:
    from threebody.calculations.loading import load
    from threebody.calculations.scattering import Scattering

    from . import continuum, scattering

    if as_json and as_toml:
        raise InputError("choose one of --json and --toml")
    solution = load(file)
    if as_toml:
        print(solution.problem.to_toml(), end="")
        return 0
    if isinstance(solution, Scattering):
        if plot and not solution.points:
            raise InputError("--plot draws the phase shifts, and this file has none")
        return deliver(solution.problem, lambda: solution, scattering.page, as_json, None, plot)
    if not isinstance(solution, Solution):
        return continuum.run(solution.problem, lambda: solution, as_json, None, plot)
    return deliver(solution.problem, lambda: solution, _page, as_json, None, plot)


def scan(
    problem: Problem,
    points: Any,
    output: Path,
    workers: int | None,
    scheduler: str | None,
    task: Task | None,
) -> int:
    from threebody.scans.driver import run
    from threebody.scans.executors import dask_executor

    if scheduler is not None and workers is not None:
        raise InputError("--workers counts local processes, so it cannot go with --scheduler")
    require_safe(problem, for_scan=True, output=output)
    with interruptible(), ExitStack() as stack:
        executor = None if scheduler is None else stack.enter_context(dask_executor(scheduler))
        show = stack.enter_context(progress_bar())
        rows = run(problem, points, output, executor, workers, show, task)
    short = [row for row in rows if row["status"] != "ok"]
    print(f"{len(rows)} rows in {plain(output)}")
    if short:
        cause = plain(short[0]["message"])
        print(f"{len(short)} failed or did not converge. The first: {cause}", file=sys.stderr)
    return 1 if short else 0
