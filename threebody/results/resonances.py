"""The poles of a window, as data."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from threebody.problem import Problem


class PoleStep(NamedTuple):
    k_max: int
    energy: float
    width: float


@dataclass(frozen=True)
class Resonance:
    """A pole at E - iΓ/2, in the limit of infinite K_max.

    Attributes
    ----------
    energy_error, width_error
        None only for a candidate that was seen at too few K_max.
    doubt
        Why it is only a candidate; None for an established pole.
    convergence
        The pole at each K_max.
    """

    energy: float
    energy_error: float | None
    width: float
    width_error: float | None
    doubt: str | None
    convergence: tuple[PoleStep, ...]


@dataclass(frozen=True, eq=False, repr=False)
class ResonanceData:
    """What `Resonances` holds, and reports, files and pictures are made from."""

    problem: Problem
    version: str
    converged: bool
    warnings: tuple[str, ...]
    notes: tuple[str, ...]
    window: tuple[float, float]
    max_width: float | None
    threshold: float | None
    threshold_channel: str
    k_max: int | None
    resonances: tuple[Resonance, ...]
    candidates: tuple[Resonance, ...]
