"""The result of a solve, as data."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

from numpy.typing import ArrayLike

from threebody.building.model import build_model
from threebody.common.arrays import Array
from threebody.faddeev.solved import Row
from threebody.hyperspherical.basis.discretisation import Discretisation
from threebody.hyperspherical.basis.hyperangular import Basis
from threebody.hyperspherical.bound.search import Step
from threebody.hyperspherical.operators.adiabatic import adiabatic_potentials
from threebody.twobody.profiles import pair_profiles
from threebody.twobody.walls import levelled, steep_walls

from .fit import Fittable
from .state import State

METHODS = {"harmonics": "the harmonics", "faddeev": "the Faddeev method"}


class CrossCheck(NamedTuple):
    """The same states by the other method. `agrees` is None where a state has no bar in either."""

    method: str
    energies: tuple[float, ...]
    errors: tuple[float | None, ...]
    agrees: tuple[bool | None, ...]


class FaddeevStep(Step):
    """It has `l_max`, `degree` and `unknowns`, and None for the sizes of a basis of harmonics."""

    l_max: int
    degree: int
    unknowns: int

    @classmethod
    def of(cls, row: Row) -> FaddeevStep:
        step = cls._make([None, None, None, row.energies, row.estimates, row.errors])
        step.l_max, step.degree, step.unknowns = row.l_max, row.degree, row.unknowns
        return step

    def _asdict(self) -> dict[str, Any]:
        return super()._asdict() | vars(self)

    def __repr__(self) -> str:
        fields = vars(self) | {key: getattr(self, key) for key in self._fields[3:]}
        return f"FaddeevStep({', '.join(f'{key}={x}' for key, x in fields.items())})"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class BoundStates(Fittable):
    """What a `Solution` holds, and reports, files and pictures are made from."""

    states: tuple[State, ...]
    threshold_channel: str
    convergence: tuple[Step, ...]
    _discretisation: Discretisation
    method: str = "harmonics"
    cross_check: CrossCheck | None = None
    _why_changed: str = ""  # from the harmonics, if the method did
    _resolutions: tuple[Row, ...] = ()  # of the Faddeev method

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
