"""The one loop of all calculations. It owns the clock, the memory, Ctrl-C and the progress.

A study is a generator. It does a step, keeps the outcome, and yields the step's name. It returns
when it has met its goal, and raises `OutOfBudget` if it cannot. Whatever ends it, `converge`
returns a `Status`, and the study still has its finished steps to report.
"""

from __future__ import annotations

import math
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace
from typing import Any

from .memory import fits_in_memory
from .progress import Show, silent

GRACE = 60.0  # seconds that a first step gets in any case: more overruns the limit, less loses all


class OutOfBudget(RuntimeError):
    """A study must end short of its goal. The message says why."""


class CutShort(OutOfBudget):
    """The time or the memory ended it, which says nothing about the problem."""


@dataclass
class Run:
    """What holds for the calculation under way."""

    show: Show = silent
    limit: str = ""  # in words
    deadline: float = math.inf  # of `time.monotonic`
    timed: bool = True
    checked_from: float = math.inf  # before this time, and so outside a study, nothing is ended
    interrupted: bool = False

    @property
    def is_over(self) -> bool:
        return self.interrupted or (self.timed and time.monotonic() > self.deadline)


@dataclass
class Status:
    """How a study ended."""

    last: str | None = None  # the name of its last finished step
    shortfall: str | None = None
    interrupted: bool = False
    cut_short: bool = False  # by the clock, the memory or the user

    @property
    def cause(self) -> str | None:
        """None if it met its goal."""
        return "interrupted" if self.interrupted else self.shortfall

    def failures(self, goal: str = "the tolerance was not met", step: str = "basis") -> list[str]:
        if self.interrupted:
            return [f"interrupted; {self.last} is the last finished {step}"]
        return [f"{goal}: {self.shortfall}"] if self.shortfall else []


_run: ContextVar[Run | None] = ContextVar("run", default=None)


def current() -> Run | None:
    return _run.get()


@contextmanager
def running(**changes: Any) -> Iterator[Run]:
    """A part of the run with other fields. An interrupt in it ends the whole."""
    whole = _run.get() or Run()
    token = _run.set(part := replace(whole, **changes))
    try:
        yield part
    finally:
        _run.reset(token)
        whole.interrupted |= part.interrupted


def time_limit(seconds: float) -> AbstractContextManager[Run]:
    """Start the clock, for all studies within."""
    limit, deadline = f"solver.time_limit of {seconds:g} s", time.monotonic() + seconds
    return running(limit=limit, deadline=deadline, timed=True, checked_from=math.inf)


def half_of_the_time() -> AbstractContextManager[Run]:
    """For the first of two studies, which would otherwise leave nothing to the second."""
    run = _run.get() or Run()
    return running(limit=f"its half of {run.limit}", deadline=(time.monotonic() + run.deadline) / 2)


def first_step(timed: bool = True) -> AbstractContextManager[Run]:
    """For work without which there is nothing to report."""
    return running(timed=timed, checked_from=time.monotonic() + GRACE)


@contextmanager
def unchecked() -> Iterator[None]:
    """For a step that runs studies of its own, so that it may finish its report on them."""
    with running(checked_from=math.inf):
        yield


def is_over() -> bool:
    """Whether the time has run out, or the user has interrupted."""
    return bool((run := _run.get()) and run.is_over)


def time_left() -> float:
    return (_run.get() or Run()).deadline - time.monotonic()


def checkpoint() -> None:
    """End the study if the run is over. Every long inner loop calls this."""
    if (run := _run.get()) and run.is_over and time.monotonic() >= run.checked_from:
        raise KeyboardInterrupt if run.interrupted else CutShort(f"{run.limit} ran out")


def announce(text: str, share: float | None = None) -> None:
    """A `checkpoint` that shows what comes next, and the share of the work that is done."""
    checkpoint()
    (_run.get() or Run()).show(text, share)


def require_room(floats: float, what: str) -> None:
    """End the study before it takes more memory than there is."""
    if not fits_in_memory(floats):
        raise CutShort(f"{what} would not fit in memory")


def converge(study: Iterator[str], timed: bool = True) -> Status:
    """Run a study. What ends it before its first step is finished is raised.

    One that is not `timed`, because a basis is asked for and not an accuracy, ignores the clock.
    """
    status = Status()
    try:
        with first_step(timed):
            status.last = next(study, None)
        with running(timed=timed, checked_from=-math.inf):
            for name in study:
                status.last = name
    except (OutOfBudget, MemoryError, KeyboardInterrupt) as error:
        if status.last is None:
            raise
        status.cut_short = type(error) is not OutOfBudget
        if isinstance(error, KeyboardInterrupt):
            status.interrupted = (_run.get() or Run()).interrupted = True
        else:
            status.shortfall = (
                str(error) if isinstance(error, OutOfBudget) else "the memory ran out"
            )
    return status
