"""The command line. A command imports what it needs only when it runs, so that help is quick."""

from __future__ import annotations

import gc
import io
import os
import sys

from threebody.common.display import SPELL_OUT, plain
from threebody.common.driver import OutOfBudget
from threebody.common.errors import InputError


def main() -> None:
    """The `threebody` command. Exit status: 0 done, 1 failed or not converged, 2 bad input."""
    # A run makes many objects and few cycles. At the usual pace, collecting takes a tenth of it.
    gc.set_threshold(200_000)
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "1")  # looking for them reads every package
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=SPELL_OUT)
    from .commands import app

    try:
        app(prog_name="threebody")
    except Exception as error:
        if os.environ.get("THREEBODY_TRACEBACK"):
            raise
        if isinstance(error, OSError):  # a full standard output would fail again on the way out
            os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
        bad_input = isinstance(error, InputError)
        cause = (
            str(error)
            if bad_input or isinstance(error, OutOfBudget)
            else f"{type(error).__name__}: {error}"
        )
        print(f"Error: {plain(cause)}", file=sys.stderr)
        sys.exit(2 if bad_input else 1)
    finally:
        gc.freeze()  # nothing needs collecting on the way out
