"""The result of a solve, as data."""

from __future__ import annotations

from dataclasses import dataclass, field

from numpy.typing import ArrayLike

from threebody.building.model import build_model
from threebody.common.arrays import Array
from threebody.hyperspherical.basis.discretisation import Discretisation
from threebody.hyperspherical.basis.hyperangular import Basis
from threebody.hyperspherical.bound.search import Step
from threebody.hyperspherical.operators.adiabatic import adiabatic_potentials
from threebody.problem import Problem

from .state import State


@dataclass(frozen=True, eq=False, repr=False)
class BoundStates:
    """What a `Solution` holds, and reports, files and pictures are made from."""

    problem: Problem
    states: tuple[State, ...]
    threshold_channel: str
    convergence: tuple[Step, ...]
    converged: bool
    warnings: tuple[str, ...]
    version: str
    _discretisation: Discretisation = field(repr=False)

    @property
    def basis(self) -> Basis:
        """The harmonics."""
        return self._discretisation.frames.basis

    @property
    def radial_size(self) -> int:
        return self._discretisation.radial.size

    @property
    def radial_scale(self) -> float:
        return self._discretisation.radial.scale

    def adiabatic_potentials(self, rho: ArrayLike, count: int = 1) -> Array:
        """As `Hamiltonian.adiabatic_potentials`, in the final basis."""
        return adiabatic_potentials(
            build_model(self.problem), self._discretisation.frames, rho, count
        )
