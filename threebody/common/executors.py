"""Where independent jobs run: local processes, a Dask cluster, or any executor."""

from __future__ import annotations

import os
import signal
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, as_completed, wait
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

from .errors import InputError, whole

_Key = TypeVar("_Key")
_Value = TypeVar("_Value")
# The arguments of each job, and then each job as it ends.
Jobs = Mapping[_Key, tuple[Any, ...]]
Finished = Generator[tuple[_Key, Future[_Value]], None, None]
# Seconds between a worker's checks that its parent is still there.
_WATCH_INTERVAL = 0.2
_THREAD_LIMITS = [
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "BLIS_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
]


def checked_workers(workers: int | None, executor: Executor | None) -> int | None:
    if executor is not None and workers is not None:
        raise InputError("workers counts local processes, so it cannot go with an executor")
    return None if workers is None else whole("workers", workers, 1)


def finished(
    function: Callable[..., _Value],
    jobs: Jobs[_Key],
    workers: int | None,
    executor: Executor | None,
) -> Finished[_Key, _Value]:
    """On the `executor`, or else on local processes. Closing it ends the jobs that are left."""
    if executor is None:
        return _on_processes(workers, function, jobs)
    return _on_executor(executor, function, jobs)


def _on_executor(
    executor: Executor, function: Callable[..., _Value], jobs: Jobs[_Key]
) -> Finished[_Key, _Value]:
    futures: dict[Future[_Value], _Key] = {}
    try:
        for key, arguments in jobs.items():
            futures[executor.submit(function, *arguments)] = key
        for future in as_completed(futures):
            yield futures.pop(future), future
    finally:
        for future in futures:
            future.cancel()


def shared_out(cores: int, workers: int | None, jobs: int) -> tuple[int, dict[str, str]]:
    """The number of workers, and the limits on their threads that the user has not set."""
    stated = {name: os.environ.get(name, "").split(",")[0].strip() for name in _THREAD_LIMITS}
    counts = {name: int(text) for name, text in stated.items() if text.isdecimal() and int(text)}
    threads = min(counts.values(), default=0)
    workers = max(1, min(workers or cores // (threads or 1), jobs))
    limit = str(threads or max(1, cores // workers))
    return workers, {name: limit for name in _THREAD_LIMITS if name not in counts}


def _start_worker(pid: int) -> None:
    """Leave Ctrl-C to the parent process, and end when that one does."""
    import psutil

    def watch() -> None:
        with suppress(psutil.NoSuchProcess):
            parent = psutil.Process(pid)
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


def _on_processes(
    workers: int | None, function: Callable[..., _Value], jobs: Jobs[_Key]
) -> Finished[_Key, _Value]:
    """Each process is a pool of its own, so that one that dies takes only its job with it.

    They come from loky, which needs no `if __name__` guard, takes lambdas, and sets the number of
    BLAS threads before NumPy loads.
    """
    import loky

    workers, limits = shared_out(loky.cpu_count(), workers, len(jobs))
    options = {"env": limits, "initializer": _start_worker, "initargs": (os.getpid(),)}
    waiting = deque(jobs)
    running: dict[Future[_Value], tuple[_Key, Any]] = {}
    idle: list[Any] = []
    try:
        while waiting or running:
            while waiting and len(running) < workers:
                pool = idle.pop() if idle else loky.ProcessPoolExecutor(1, **options)
                key = waiting.popleft()
                with _interrupts_held():
                    running[pool.submit(function, *jobs[key])] = key, pool
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                key, pool = running.pop(future)
                if isinstance(future.exception(), BrokenExecutor):
                    pool.shutdown()
                else:
                    idle.append(pool)
                yield key, future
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
