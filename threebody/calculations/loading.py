"""Opening whatever was saved."""

from __future__ import annotations

from os import PathLike
from typing import Any

from threebody.output import saved_results

from . import solution
from .electromagnetic.responses import Response
from .electromagnetic.transitions import Transition
from .resonance_search import Resonances
from .scattering import Scattering


def load(path: str | PathLike[str]) -> Any:
    """Open a saved `Solution`, `Resonances`, `Transition`, `Response` or `Scattering`.

    The file is from its `save`, or from the command's `--output`.
    """
    if saved_results.is_json(path):
        kinds: list[type[Any]] = [Resonances, Response, Scattering, Transition]
        return saved_results.load(kinds, path)
    return solution.load(path)
