"""A state from the Faddeev method. Its observables come from its own wave function."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from threebody.bars.observables import REST_OF_PROJECTION, observable_on_elements
from threebody.faddeev.observables import Snapshot
from threebody.faddeev.wave_functions import WaveFunctions
from threebody.hyperspherical.basis.discretisation import Discretisation
from threebody.hyperspherical.observables.expectations import HarmonicIntegrals
from threebody.model.model import Model

from .faddeev_integrals import ENOUGH_WEIGHT, FaddeevIntegrals
from .integrals import Integrals
from .projection import projected
from .state import Extrapolated, State


class Run(NamedTuple):
    """The final states, and the others that the bars of their observables are made from."""

    final: Snapshot
    earlier: list[Snapshot]
    factors: list[list[float]]  # [earlier, state]: the energy's error over its change since

    @property
    def waves(self) -> list[WaveFunctions]:
        return [snapshot.waves for snapshot in (self.final, *self.earlier)]


@dataclass(frozen=True, eq=False)
class FaddeevState(State):
    _run: Run = field(kw_only=True, repr=False)
    _number: int = field(kw_only=True, repr=False)

    @classmethod
    def of(
        cls,
        run: Run,
        n: int,
        error: float | None,
        threshold: float | None,
        model: Model,
        basis: Discretisation,
    ) -> FaddeevState:
        terms, coefficients = run.final.terms[n], projected(run.final.waves, n, basis)
        coefficients.flags.writeable = False
        energy = run.final.energies[n]
        best = None if error is None else energy
        numbers = energy, best, error, terms["kinetic"], threshold
        return cls(*numbers, coefficients, model, basis, terms, _run=run, _number=n)

    @cached_property
    def _others(self) -> list[State]:
        """At the earlier resolutions, and last with a shorter projection."""
        fixed = self._number, None, self.threshold, self._model, self._discretisation
        K = self._discretisation.frames.basis.K[:, None]
        shorter = replace(self, coefficients=self.coefficients * (K[0] + 3 * K[-1] >= 4 * K))
        return [*(self.of(Run(earlier, [], []), *fixed) for earlier in self._run.earlier), shorter]

    def extrapolated(self, observable: Callable[[State], Any]) -> Extrapolated:
        if self.error_estimate is None or (final := observable(self)) is None:
            return Extrapolated(None, None)
        others = [observable(other) for other in self._others]
        if any(value is None for value in others):
            return Extrapolated(None, None)
        factors = [*(row[self._number] for row in self._run.factors), REST_OF_PROJECTION]
        return Extrapolated(*observable_on_elements(final, others, factors))

    @cached_property
    def _integrals(self) -> Integrals:
        projection = HarmonicIntegrals(self._discretisation, self.coefficients)
        return FaddeevIntegrals(self._run.final.waves, self._number, projection)

    @property
    def harmonic_weight(self) -> float:
        return min(float(np.vdot(self.coefficients, self.coefficients)), 1.0)

    @property
    def _is_projected_well(self) -> bool:
        """Whether the harmonics hold the state, and also its outskirts."""
        projection = HarmonicIntegrals(self._discretisation, self.coefficients)
        outskirts = projection.pair_squares(None) / self._integrals.pair_squares(None)
        return min(self.harmonic_weight, outskirts) > ENOUGH_WEIGHT

    def _if_projected_well(self, moment: float | None) -> float | None:
        return moment if not moment or self._is_projected_well else None

    def quadrupole_moment(self) -> float | None:
        return self._if_projected_well(super().quadrupole_moment())

    def magnetic_moment(self) -> float | None:
        return self._if_projected_well(super().magnetic_moment())
