"""Work in blocks: each runs on some worker, and is kept, so that a killed run resumes."""

from __future__ import annotations

import shutil
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import BrokenExecutor, Executor
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from .arrays import Array
from .driver import OutOfBudget, announce
from .errors import InputError
from .executors import finished
from .files import locked, replacing
from .progress import log


class Blocks:
    """Arrays by name, as files in a `folder`, or with None in memory."""

    def __init__(self, folder: Path | None) -> None:
        self.folder, self.resumed = folder, 0  # how many were found, and not computed again
        self._held: dict[str, Array] = {}

    def _path(self, name: str) -> Path:
        assert self.folder
        return self.folder / f"{name}.npy"

    def __contains__(self, name: str) -> bool:
        if not self.folder:
            return name in self._held
        try:
            np.load(self._path(name), mmap_mode="r")
        except (OSError, ValueError, EOFError):  # missing, or cut off
            return False
        return True

    def __getitem__(self, name: str) -> Array:
        return np.load(self._path(name)) if self.folder else self._held[name]

    def __setitem__(self, name: str, values: Array) -> None:
        if self.folder:
            with replacing(self._path(name)) as file:
                np.save(file, values)
        else:
            self._held[name] = values

    def rows(self, name: str, start: int, stop: int) -> Array:
        """Of one block, without reading the rest."""
        if not self.folder:
            return self._held[name][start:stop]
        with self._path(name).open("rb") as file:
            np.lib.format.read_magic(file)
            shape, _, kind = np.lib.format.read_array_header_1_0(file)
            row = np.dtype((kind, shape[1:]))
            return np.fromfile(file, row, stop - start, offset=start * row.itemsize)

    def compute(
        self,
        what: str,
        function: Callable[..., Array],
        jobs: Mapping[str, tuple[Any, ...]],
        workers: int | None = 1,
        executor: Executor | None = None,
    ) -> None:
        """Those of the `jobs` that are missing, in their order, as `function` of their arguments.

        One worker is this process, and None is one for each core.
        """
        missing = {name: arguments for name, arguments in jobs.items() if name not in self}
        self.resumed += (done := len(jobs) - len(missing))
        with ExitStack() as stack:
            results = ((name, function(*arguments)) for name, arguments in missing.items())
            if missing and (executor or workers != 1):
                ended = stack.enter_context(closing(finished(function, missing, workers, executor)))
                results = ((name, future.result()) for name, future in ended)
            announce(f"{done} of {len(jobs)} {what}", done / max(len(jobs), 1))
            try:
                for name, values in results:
                    self[name] = values
                    del values  # before the next one is made
                    log.info(text := f"{(done := done + 1)} of {len(jobs)} {what}")
                    announce(text, done / len(jobs))
            except BrokenExecutor as error:
                raise OutOfBudget(
                    "a worker was lost, perhaps for lack of memory; run again with fewer workers"
                ) from error


def folder_beside(output: Path) -> Path:
    return output.with_name(f"{output.name}.blocks")


@contextmanager
def kept_beside(output: Path | None, fingerprint: str) -> Iterator[Blocks]:
    """The blocks of one calculation, in the folder NAME.blocks until it has succeeded.

    Those with another `fingerprint` are neither used nor removed.
    """
    if output is None:
        yield Blocks(None)
        return
    folder = folder_beside(output) / fingerprint
    with ExitStack() as stack:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            stack.enter_context(locked(folder / "run"))
        except OSError as error:
            raise InputError(f"cannot keep blocks in {folder.parent}: {error.strerror}") from None
        except InputError:
            raise InputError(f"another run is writing {output}; wait for it to end") from None
        for unfinished in folder.glob(".*.part"):
            unfinished.unlink()
        try:
            yield Blocks(folder)
        except BaseException as error:
            if count := len([*folder.glob("*.npy")]):
                error.add_note(f"{count} blocks are in {folder.parent}. Run it again to resume.")
                raise
            _remove(folder, stack)
            raise
        _remove(folder, stack)


def _remove(folder: Path, lock: ExitStack) -> None:
    lock.close()
    shutil.rmtree(folder, ignore_errors=True)
    with suppress(OSError):  # it holds the blocks of other runs
        folder.parent.rmdir()
