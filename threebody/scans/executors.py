"""Where the points of a scan are solved: local processes, a Dask cluster, or any executor."""

from __future__ import annotations

import sys
from collections import deque
from collections.abc import Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, as_completed, wait
from contextlib import contextmanager
from typing import Any

from threebody.common.errors import InputError

from .table import Key, Row, failure
from .worker import solve_point

Jobs = Mapping[Key, tuple[Any, ...]]  # the arguments of `solve_point`
_THREAD_LIMITS = [
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "BLIS_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
]


def _rows(future: Future[list[Row]]) -> list[Row]:
    try:
        return future.result()
    except Exception as error:
        return [failure(f"the worker was lost, perhaps for lack of memory, or refused: {error!r}")]


def on_executor(executor: Executor, jobs: Jobs) -> Iterator[tuple[Key, list[Row]]]:
    futures: dict[Future[list[Row]], Key] = {}
    try:
        for key, arguments in jobs.items():
            futures[executor.submit(solve_point, *arguments)] = key
        for future in as_completed(futures):
            yield futures[future], _rows(future)
    finally:
        for future in futures:
            future.cancel()


def on_processes(workers: int | None, jobs: Jobs) -> Iterator[tuple[Key, list[Row]]]:
    """Each process is a pool of its own, so that one that dies takes only its point with it.

    They come from loky, which needs no `if __name__` guard, takes lambdas, and sets the number of
    BLAS threads before NumPy loads.
    """
    import loky

    cores, waiting = loky.cpu_count(), deque(jobs)
    workers = min(workers or cores, len(jobs))
    limits = dict.fromkeys(_THREAD_LIMITS, str(max(1, cores // max(1, workers))))
    running: dict[Future[list[Row]], tuple[Key, Any]] = {}
    idle: list[Any] = []
    try:
        while waiting or running:
            while waiting and len(running) < workers:
                pool = idle.pop() if idle else loky.ProcessPoolExecutor(1, env=limits)
                key = waiting.popleft()
                running[pool.submit(solve_point, *jobs[key])] = key, pool
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                key, pool = running.pop(future)
                if isinstance(future.exception(), BrokenExecutor):
                    pool.shutdown()
                else:
                    idle.append(pool)
                yield key, _rows(future)
    finally:
        for pool in [*idle, *(pool for _, pool in running.values())]:
            pool.shutdown(kill_workers=pool not in idle)


@contextmanager
def dask_executor(address: str) -> Iterator[Executor]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask; run: pip install distributed") from None
    connect: Any = Client
    try:
        client = connect(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"--scheduler: no Dask scheduler answers at {address}: {error}") from None
    with client:
        if not client.nthreads():
            print("Waiting for the cluster to have a worker.", file=sys.stderr)
        yield client.get_executor(pure=False)
