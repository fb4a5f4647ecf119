"""What makes a function a calculation: one clock, the progress, the warnings, and Ctrl-C."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from functools import wraps
from typing import Any, TypeVar, cast

from threebody.common.driver import current, running, time_limit
from threebody.common.errors import AccuracyWarning
from threebody.common.progress import progress_bar
from threebody.problem import as_problem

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
