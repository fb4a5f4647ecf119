"""What makes a function a calculation: one clock, the progress, the warnings, and Ctrl-C."""

from __future__ import annotations

import importlib
import pkgutil
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial, wraps
from pathlib import Path
from typing import Any, NamedTuple, TypeVar, cast

from threebody.common.driver import current, running, time_limit
from threebody.common.errors import AccuracyWarning, InputError, reals
from threebody.common.progress import progress_bar
from threebody.problem import Problem, as_problem
from threebody.results.result import Result, Row

_Function = TypeVar("_Function", bound=Callable[..., Any])


class Interrupted(KeyboardInterrupt):
    """Ctrl-C. `result`, also called `solution`, is what the finished steps gave."""

    def __init__(self, result: Any) -> None:
        super().__init__("the result of the finished steps is in this error's .result")
        self.result = self.solution = result


def calculation(function: _Function) -> _Function:
    """For a function from a problem to a `Result`, which may have the keyword `progress`.

    Within another run, such as a command's or a scan's, it leaves progress and warnings to that.
    """

    @wraps(function)
    def calculate(problem: Any, *arguments: Any, **options: Any) -> Any:
        problem, alone = as_problem(problem), current() is None
        with ExitStack() as stack:
            if alone:
                show = stack.enter_context(progress_bar(options.get("progress")))
                stack.enter_context(running(show=show))
            run = stack.enter_context(time_limit(problem.solver.time_limit))
            result = function(problem, *arguments, **options)
        if run.interrupted:
            said = any("interrupted" in text for text in result.warnings)
            texts = (*["interrupted"] * (not said), *result.warnings)
            raise Interrupted(replace(result, converged=False, warnings=texts))
        for text in result.warnings if alone else ():
            warnings.warn(text, AccuracyWarning, stacklevel=2)
        return result

    return cast(_Function, calculate)


@contextmanager
def caught_warnings(texts: list[str]) -> Iterator[None]:
    """Those of observables, which belong in the result."""
    with warnings.catch_warnings(record=True, action="always", category=AccuracyWarning) as caught:
        yield
    texts += dict.fromkeys(str(warning.message) for warning in caught or ())


def require_harmonics(problem: Problem, what: str) -> None:
    if problem.solver.method == "faddeev":
        raise InputError(f'solver.method: {what} cannot use "faddeev"; leave the key out')


checked_energies = partial(reals, "energies")


class Scannable(NamedTuple):
    function: Callable[..., Result]
    columns: dict[str, type]
    rows: Callable[[Any], list[Row]]
    options: dict[str, Callable[[Any], Any]]


SCANNABLE: dict[str, Scannable] = {}


def scannable(
    name: str,
    function: Callable[..., Result],
    columns: dict[str, type],
    rows: Callable[[Any], list[Row]] = Result.to_rows,
    **options: Callable[[Any], Any],
) -> None:
    """Offer a calculation to scans.

    Each option's function checks a value and gives it one spelling, so that a scan resumes however
    it is written.
    """
    SCANNABLE[name] = Scannable(function, columns, rows, options)


def with_errors(names: str) -> dict[str, type]:
    return {column: float for name in names.split() for column in (name, f"{name}_error")}


def import_all() -> None:
    """So that every calculation has offered itself to scans, and its result to `load`."""
    for module in pkgutil.walk_packages([str(Path(__file__).parent)], f"{__package__}."):
        importlib.import_module(module.name)
