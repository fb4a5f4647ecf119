"""Where the points of a scan are solved: local processes, a Dask cluster, or any executor."""

from __future__ import annotations

import os
import signal
import sys
import threading
import time
from collections import deque
from collections.abc import Generator, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, as_completed, wait
from contextlib import contextmanager, suppress
from typing import Any

from threebody.common.errors import InputError

from .rows import Key, Row, failure
from .worker import solve_point

Jobs = Mapping[Key, tuple[Any, ...]]  # the arguments of `solve_point`
Results = Generator[tuple[Key, list[Row]], None, None]
# Seconds between a worker's checks that its scan is still there.
_WATCH_INTERVAL = 0.2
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


def on_executor(executor: Executor, jobs: Jobs) -> Results:
    futures: dict[Future[list[Row]], Key] = {}
    try:
        for key, arguments in jobs.items():
            futures[executor.submit(solve_point, *arguments)] = key
        for future in as_completed(futures):
            yield futures[future], _rows(future)
    finally:
        for future in futures:
            future.cancel()


def shared_out(cores: int, workers: int | None, points: int) -> tuple[int, dict[str, str]]:
    """The number of workers, and the limits on their threads that the user has not set."""
    stated = {name: os.environ.get(name, "").split(",")[0].strip() for name in _THREAD_LIMITS}
    counts = {name: int(text) for name, text in stated.items() if text.isdecimal() and int(text)}
    threads = min(counts.values(), default=0)
    workers = max(1, min(workers or cores // (threads or 1), points))
    limit = str(threads or max(1, cores // workers))
    return workers, {name: limit for name in _THREAD_LIMITS if name not in counts}


def _start_worker(scan: int) -> None:
    """Leave Ctrl-C to the process of the scan, and end when that one does."""
    import psutil

    def watch() -> None:
        with suppress(psutil.NoSuchProcess):
            parent = psutil.Process(scan)
            while parent.is_running() and parent.status() != psutil.STATUS_ZOMBIE:
                time.sleep(_WATCH_INTERVAL)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """A worker inherits this, and so Ctrl-C cannot break into its start-up with a traceback."""
    if sys.platform == "win32":
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def on_processes(workers: int | None, jobs: Jobs) -> Results:
    """Each process is a pool of its own, so that one that dies takes only its point with it.

    They come from loky, which needs no `if __name__` guard, takes lambdas, and sets the number of
    BLAS threads before NumPy loads.
    """
    import loky

    workers, limits = shared_out(loky.cpu_count(), workers, len(jobs))
    options = {"env": limits, "initializer": _start_worker, "initargs": (os.getpid(),)}
    waiting = deque(jobs)
    running: dict[Future[list[Row]], tuple[Key, Any]] = {}
    idle: list[Any] = []
    try:
        while waiting or running:
            while waiting and len(running) < workers:
                pool = idle.pop() if idle else loky.ProcessPoolExecutor(1, **options)
                key = waiting.popleft()
                with _interrupts_held():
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
