"""Clocks and tables for the benchmarks."""

from __future__ import annotations

import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterable
from typing import TypeVar

import numpy as np
from loky import ProcessPoolExecutor

_Result = TypeVar("_Result")


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def heading(*names: str) -> None:
    print()
    row(*names)
    print("|---" * len(names) + "|")


def best(run: Callable[[], object], before: Callable[[], object] = lambda: None) -> float:
    """The shortest of at least five runs, and of as many as fit in half a second."""
    times: list[float] = []
    while len(times) < 5 or (sum(times) < 0.5 and len(times) < 2000):
        before()
        start = time.perf_counter()
        run()
        times.append(time.perf_counter() - start)
    return min(times)


def product() -> float:
    """The unit of the solver's times: `a @ a` for a 2000 × 2000 array."""
    a = np.random.default_rng(0).random((2000, 2000))
    return min(best(lambda: a @ a) for _ in range(4))


# A child's peak memory starts from its parent's, so the command is started by a small process.
_LAUNCHER = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def process(*arguments: object, runs: int = 7, threads: int | None = None) -> tuple[float, float]:
    """The best wall time and the peak memory in MB of a fresh Python with these arguments."""
    words = [sys.executable, "-c", _LAUNCHER, sys.executable, *map(str, arguments)]
    # Bytecode is cached, as in any installed package.
    environment = {k: v for k, v in os.environ.items() if k != "PYTHONDONTWRITEBYTECODE"}
    if threads:
        environment |= dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"], str(threads))
    results = [subprocess.check_output(words, env=environment).split() for _ in range(runs)]
    unit = 1 if sys.platform == "darwin" else 1024
    return min(float(r[0]) for r in results), max(int(r[1]) for r in results) * unit / 1e6


def in_parallel(function: Callable[[int], _Result], seeds: Iterable[int]) -> list[_Result]:
    """The matrices are small, so a process for each core gains more than BLAS threads."""
    with ProcessPoolExecutor(env={"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}) as pool:
        return list(pool.map(function, seeds))
