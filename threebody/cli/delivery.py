"""What commands do with a result: --json, --output, --plot and the exit status."""

from __future__ import annotations

import json
import sys
import textwrap
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol, TypeVar

from threebody.calculations.calculation import Interrupted
from threebody.common.display import plain
from threebody.common.driver import running
from threebody.common.files import replacing
from threebody.common.progress import progress_bar
from threebody.output.outcomes import Outcome
from threebody.problem import Problem

from .interrupts import interruptible
from .outputs import require_safe

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Result(Outcome, Protocol):
    def to_dict(self) -> dict[str, Any]: ...
    def save(self, path: Path) -> None: ...


_Result = TypeVar("_Result", bound=Result)


def deliver(
    problem: Problem,
    calculate: Callable[[], _Result],
    page: Callable[[_Result], Figure],
    as_json: bool,
    output: Path | None,
    plot: Path | None,
) -> int:
    """Check the files, calculate, print and write. The value is the exit status."""
    require_safe(problem, output=output, plot=plot)
    if plot:
        from .summary import picture_format

        ending = picture_format(plot)
    with interruptible():
        try:
            with progress_bar() as show, running(show=show):
                result = calculate()
        except Interrupted as interrupt:
            last = interrupt.result
            deliver(problem, lambda: last, page, as_json, output, plot)
            raise
    print(json.dumps(result.to_dict(), indent=2) if as_json else result, flush=True)
    if as_json:
        for text in result.warnings:
            print(f"Warning: {plain(text)}", file=sys.stderr)
    if output:
        result.save(output)
    if plot:
        with replacing(plot) as file, warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph")  # letters of a title that the font lacks
            page(result).savefig(file, format=ending, dpi=130)
    return 0 if result.converged else 1


def blank_page(result: Outcome, rows: int, columns: int) -> tuple[Figure, Any]:
    """A figure with the problem's title and the warnings, and its axes [row, column]."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(5 * columns, 0.6 + 3.4 * rows), layout="constrained")
    figure.suptitle(plain(result.problem.title or ""), parse_math=False, fontweight="bold")
    if lines := [textwrap.fill(f"Warning: {plain(t)}", 75 * columns) for t in result.warnings]:
        figure.supxlabel("\n".join(lines), parse_math=False, size=8, color="firebrick")
    return figure, figure.subplots(rows, columns, squeeze=False)
