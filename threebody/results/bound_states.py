"""The result of a solve, as data."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

from numpy.typing import ArrayLike

from threebody.building.model import build_model
from threebody.common.arrays import Array
from threebody.faddeev.solved import Row
from threebody.hyperspherical.basis.discretisation import Discretisation
from threebody.hyperspherical.basis.hyperangular import Basis
from threebody.hyperspherical.bound.search import Step
from threebody.hyperspherical.operators.adiabatic import adiabatic_potentials
from threebody.problem import Problem
from threebody.twobody.profiles import pair_profiles
from threebody.twobody.walls import levelled, steep_walls

from .state import State

METHODS = {"harmonics": "the harmonics", "faddeev": "the Faddeev method"}


class CrossCheck(NamedTuple):
    """The same states by the other method. `agrees` is None where a state has no bar in either."""

    method: str
    energies: tuple[float, ...]
    errors: tuple[float | None, ...]
    agrees: tuple[bool | None, ...]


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
    method: str = "harmonics"
    cross_check: CrossCheck | None = None
    _why_changed: str = field(repr=False, default="")  # from the harmonics, if the method did
    _resolutions: tuple[Row, ...] = field(repr=False, default=())  # of the Faddeev method

    @property
    def basis(self) -> Basis:
        """The harmonics; with the Faddeev method, those on which the states are projected."""
        return self._discretisation.frames.basis

    @property
    def radial_size(self) -> int:
        return self._discretisation.radial.size

    @property
    def radial_scale(self) -> float:
        return self._discretisation.radial.scale

    def adiabatic_potentials(self, rho: ArrayLike, count: int = 1) -> Array:
        """As `Hamiltonian.adiabatic_potentials`, in the final basis."""
        model = build_model(self.problem)
        if self.problem.basis.k_max is None or self.problem.basis.tolerance:
            T = self.states[0].kinetic_energy
            model = levelled(model, steep_walls(model, pair_profiles(model), None, T))
        return adiabatic_potentials(model, self._discretisation.frames, rho, count)
