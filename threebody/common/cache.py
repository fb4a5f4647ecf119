"""One least-recently-used cache for the whole package, bounded in bytes and safe across threads."""

from __future__ import annotations

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from functools import wraps
from typing import Any, ParamSpec, TypeVar, cast

import numpy as np

LIMIT_BYTES = 256 << 20

_P = ParamSpec("_P")
_R = TypeVar("_R")
_lock = threading.Lock()
_entries: OrderedDict[Hashable, tuple[Any, int]] = OrderedDict()
_bytes = 0


def _freeze(value: Any) -> int:
    """Make the arrays in a nest of tuples read-only, and count its bytes."""
    if isinstance(value, np.ndarray):
        value.flags.writeable = False
        owner = value.base if isinstance(value.base, np.ndarray) else value
        return int(owner.nbytes) + 128
    if isinstance(value, tuple):
        return 64 + sum(map(_freeze, value))
    return 32


def cached(function: Callable[_P, _R]) -> Callable[_P, _R]:
    """Remember the results (arrays, or tuples of them) of a function of hashable arguments."""

    @wraps(function)
    def wrapper(*args: _P.args, **kwargs: _P.kwargs) -> _R:
        global _bytes
        key = (function, args, *kwargs.items())
        with _lock:
            if key in _entries:
                _entries.move_to_end(key)
                return cast(_R, _entries[key][0])
        # Computed outside the lock: two threads may do the same work, but neither waits.
        value = function(*args, **kwargs)
        size = _freeze(value) + 256
        with _lock:
            if key not in _entries and size <= LIMIT_BYTES:
                _entries[key] = (value, size)
                _bytes += size
                while _bytes > LIMIT_BYTES:
                    _bytes -= _entries.popitem(last=False)[1][1]
        return value

    return wrapper


def cached_bytes() -> int:
    """Bytes held now."""
    return _bytes


def clear_cache() -> None:
    """Free the decompositions, bases and grids that are kept between calls (256 MiB at most)."""
    global _bytes
    with _lock:
        _entries.clear()
        _bytes = 0
