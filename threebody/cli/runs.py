"""The commands that solve: progress on a terminal, the report, and the exit status."""

from __future__ import annotations

import json
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from threebody.calculations.solving import solve_quietly
from threebody.common.display import plain
from threebody.common.errors import InputError
from threebody.problem import Problem

from .interrupts import interruptible
from .outputs import require_safe


@contextmanager
def _bar() -> Iterator[Callable[[str, float | None], None]]:
    """A function that shows a text, and the share of the work that is done if that is known."""
    if not sys.stderr.isatty():
        yield lambda text, share: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TimeElapsedColumn

    columns = "{task.description}", BarColumn(), TimeElapsedColumn()
    with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("Starting", total=None)
        yield lambda text, share: bar.update(
            task,
            description=text,
            completed=share,
            total=None if share is None else 1,
            refresh=True,
        )


def solve(problem: Problem, as_json: bool, output: Path | None, plot: Path | None) -> int:
    require_safe(problem, output=output, plot=plot)
    if plot:
        from . import summary

        summary.picture_format(plot)
    with _bar() as show:
        solution = solve_quietly(problem, lambda K, share: show(f"K_max = {K}", share))[0]
    print(json.dumps(solution.to_dict(), indent=2) if as_json else solution, flush=True)
    if as_json:
        for text in solution.warnings:
            print(f"Warning: {plain(text)}", file=sys.stderr)
    if output:
        solution.save(output)
    if plot:
        summary.write(solution, plot)
    return 0 if solution.converged else 1


def scan(
    problem: Problem, points: Any, output: Path, workers: int | None, scheduler: str | None
) -> int:
    from threebody.scans.driver import run
    from threebody.scans.executors import dask_executor

    if scheduler is not None and workers is not None:
        raise InputError("--workers counts local processes, so it cannot go with --scheduler")
    require_safe(problem, for_scan=True, output=output)
    with interruptible(), ExitStack() as stack:
        executor = None if scheduler is None else stack.enter_context(dask_executor(scheduler))
        show = stack.enter_context(_bar())
        rows = run(
            problem,
            points,
            output,
            executor,
            workers,
            lambda done, total: show(f"{done} of {total} points", done / total),
        )
    short = [row for row in rows if row["status"] != "ok"]
    print(f"{len(rows)} rows in {plain(output)}")
    if short:
        cause = plain(short[0]["message"])
        print(f"{len(short)} failed or did not converge. The first: {cause}", file=sys.stderr)
    return 1 if short else 0
