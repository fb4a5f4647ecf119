"""How a long run shows that it is alive: a bar for people, and `logging` for batch jobs."""

from __future__ import annotations

import logging
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

# Takes a text, and the share of the work that is done if that is known.
Show = Callable[[str, float | None], None]
log = logging.getLogger("threebody")
_DELAY = 1.0  # seconds: a run that ends sooner leaves no trace in a notebook


def silent(text: str, share: float | None) -> None:
    """A `Show` that shows nothing."""


def _watched() -> bool:
    """Whether a person sees standard error: on a terminal, or in a notebook."""
    stream = sys.stderr
    return stream is not None and (
        stream.isatty() or type(stream).__module__.startswith("ipykernel")
    )


@contextmanager
def progress_bar(wanted: bool | None = None) -> Iterator[Show]:
    """On standard error, and gone at the end. None leaves it to whether a person watches."""
    if not (_watched() if wanted is None else wanted):
        yield silent
        return
    from tqdm import tqdm

    delay = 0 if wanted or sys.stderr.isatty() else _DELAY
    with tqdm(
        total=1, leave=False, delay=delay, miniters=0, ncols=60, nrows=24, bar_format="{desc}"
    ) as bar:

        def show(text: str, share: float | None) -> None:
            bar.bar_format = "{desc} [{elapsed}]" if share is None else "{l_bar}{bar}| [{elapsed}]"
            bar.set_description_str(text, refresh=not delay)
            bar.update((share or 0) - bar.n)

        yield show
