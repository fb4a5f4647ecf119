"""The result of a solve."""

from __future__ import annotations

from dataclasses import dataclass, field
from os import PathLike
from typing import Any

from numpy.typing import ArrayLike

from threebody.basis.hyperangular import Basis
from threebody.brackets.indexing import Array
from threebody.problem.schema import Problem
from threebody.solver.ladder import Step

from . import report
from .state import Setting, State


@dataclass(frozen=True, eq=False, repr=False)
class Solution:
    """The lowest states of a problem. `print` gives the report of the command line.

    Attributes
    ----------
    states
        In rising energy.
    threshold_channel
        In words, what the system falls apart into at the states' threshold.
    convergence
        The table behind the error estimates, one row for each K_max.
    converged
        False if the eigensolver failed, or a tolerance was not met. `warnings` says why.
    version
        Of the package that solved it.
    """

    problem: Problem
    states: tuple[State, ...]
    threshold_channel: str
    convergence: tuple[Step, ...]
    converged: bool
    warnings: tuple[str, ...]
    version: str
    _setting: Setting = field(repr=False)

    @property
    def basis(self) -> Basis:
        """The harmonics."""
        return self._setting.frames.basis

    @property
    def radial_size(self) -> int:
        return self._setting.radial.size

    @property
    def radial_scale(self) -> float:
        return self._setting.radial.scale

    def adiabatic_potentials(self, rho: ArrayLike, count: int = 1) -> Array:
        """As `Hamiltonian.adiabatic_potentials`, in the final basis."""
        from threebody.problem.build import build_model
        from threebody.solver.adiabatic import adiabatic_potentials

        return adiabatic_potentials(build_model(self.problem), self._setting.frames, rho, count)

    def to_dict(self) -> dict[str, Any]:
        """What `threebody solve --json` prints."""
        return report.as_dict(self)

    def save(self, path: str | PathLike[str]) -> None:
        """Write one file for `threebody.load`. Only a whole one replaces an earlier file."""
        from .storage import save

        save(self, path)

    def __reduce__(self) -> tuple[Any, ...]:
        # The forces are closures, which a pickle cannot hold, so they are built again.
        from .storage import contents, restored

        return restored, (self.problem, *contents(self))

    def __str__(self) -> str:
        return report.as_text(self)

    def __repr__(self) -> str:
        energies = ", ".join(f"{state.energy:.8g}" for state in self.states)
        return f"<Solution: E = {energies} in {self.basis!r}>"

    def _repr_html_(self) -> str:
        return report.as_html(self)
