"""Transitions and responses, as data. A field that does not apply is None."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from threebody.problem import Problem


class Level(NamedTuple):
    state: str  # J and parity, such as "3/2-"
    number: int
    energy: float | None
    energy_error: float | None


@dataclass(frozen=True, eq=False, repr=False)
class TransitionData:
    """What a `Transition` holds."""

    problem: Problem
    version: str
    converged: bool
    warnings: tuple[str, ...]
    notes: tuple[str, ...]
    multipole: str
    initial: Level
    final: Level
    strength_unit: str
    strength: float | None = None
    strength_error: float | None = None
    reduced_matrix_element: float | None = None
    reduced_matrix_element_error: float | None = None
    transition_energy: float | None = None
    transition_energy_error: float | None = None
    weisskopf_units: float | None = None
    weisskopf_units_error: float | None = None
    oscillator_strength: float | None = None
    oscillator_strength_error: float | None = None
    lifetime: float | None = None
    lifetime_error: float | None = None


@dataclass(frozen=True, eq=False, repr=False)
class ResponseData:
    """What a `Response` holds."""

    problem: Problem
    version: str
    converged: bool
    warnings: tuple[str, ...]
    notes: tuple[str, ...]
    multipole: str
    initial: Level
    threshold: float | None
    k_max: int | None
    strength_unit: str  # of B
    cross_section_unit: str
    total_strength: float | None
    total_strength_error: float | None
    energy_weighted_strength: float | None
    energy_weighted_strength_error: float | None
    thomas_reiche_kuhn: float | None
    polarizability: float | None
    polarizability_error: float | None
    energies: tuple[float, ...]
    strength: tuple[float, ...]
    strength_error: tuple[float | None, ...]
    cross_section: tuple[float, ...]
    cross_section_error: tuple[float | None, ...]
