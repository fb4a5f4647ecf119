"""Ctrl-C, and the SIGTERM with which a batch system ends a job."""

from __future__ import annotations

import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from threebody.common.display import plain


@contextmanager
def interruptible() -> Iterator[None]:
    """Take SIGTERM as Ctrl-C. Print the notes of the interrupt, and exit as shells expect."""
    received = [signal.SIGINT]

    def terminate(*_: object) -> None:
        received.append(signal.SIGTERM)
        raise KeyboardInterrupt

    before = signal.signal(signal.SIGTERM, terminate)
    try:
        yield
    except KeyboardInterrupt as interrupt:
        print("Interrupted.", *map(plain, getattr(interrupt, "__notes__", ())), file=sys.stderr)
        sys.exit(128 + received[-1])
    finally:
        signal.signal(signal.SIGTERM, before)
