"""Threads for work that falls into independent blocks, each too small for BLAS to share out.

A block is computed in the same way by whichever thread takes it, so their number changes no result.
"""

from __future__ import annotations

import sys
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from typing import Any, TypeVar

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")

_MOST = 4  # more threads would only queue for the interpreter
_PIECE = 1 << 16  # floats of an array that a thread takes at a time: they stay in its cache

_taken = threading.Lock()  # the number of BLAS threads is one for the whole process
_helpers: ContextVar[tuple[ThreadPoolExecutor, int] | None] = ContextVar("helpers", default=None)


@cache
def _libraries(with_scipy: bool) -> Any:
    """SciPy brings a BLAS of its own, so they are looked up again once it is loaded."""
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")


def _blas() -> Any:
    return _libraries("scipy.linalg" in sys.modules)


@contextmanager
def own_threads(wanted: bool = True) -> Iterator[None]:
    """Within it, `in_threads` has the cores that BLAS had, so `OMP_NUM_THREADS` limits them too.

    BLAS gets one thread for the whole time, because its idle ones spin and take the cores.
    """
    if not (wanted and _taken.acquire(blocking=False)):
        yield
        return
    try:
        count = min([_MOST, *([library["num_threads"] for library in _blas().info()] or [1])])
        if count < 2:
            yield
            return
        with _blas().limit(limits=1), ThreadPoolExecutor(count - 1) as pool:
            token = _helpers.set((pool, count - 1))
            try:
                yield
            finally:
                _helpers.reset(token)
    finally:
        _taken.release()


def in_threads(function: Callable[[_Item], _Result], items: Sequence[_Item]) -> list[_Result]:
    """`map`, shared out within `own_threads`. The costliest items should come first."""
    if (helpers := _helpers.get()) is None or len(items) < 2:
        return list(map(function, items))
    waiting, results = deque(range(len(items))), {}

    def work() -> None:
        try:
            for n in iter(next_number, None):
                results[n] = function(items[n])
        finally:
            waiting.clear()  # after an error or Ctrl-C, the others stop too

    def next_number() -> int | None:
        try:
            return waiting.popleft()
        except IndexError:
            return None

    others = [helpers[0].submit(work) for _ in range(helpers[1])]
    token = _helpers.set(None)  # within an item, the cores are all busy
    try:
        work()
    finally:
        _helpers.reset(token)
    for other in others:
        other.result()
    return [results[n] for n in range(len(items))]


def pieces(rows: int, width: int = 1) -> list[slice]:
    """The rows of an array of this width, as items for `in_threads`."""
    step = max(1, _PIECE // width)
    return [slice(start, start + step) for start in range(0, rows, step)]
