"""A state from the Faddeev method. Its observables come from its own wave function."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from threebody.bars.observables import REST_OF_PROJECTION, observable_on_elements
from threebody.building.operators import Built
from threebody.common.arrays import Array
from threebody.common.errors import AccuracyWarning
from threebody.faddeev.observables import Snapshot
from threebody.faddeev.wave_functions import WaveFunctions
from threebody.hyperspherical.basis.discretisation import Discretisation
from threebody.hyperspherical.basis.frame import PairStates
from threebody.hyperspherical.observables.expectations import HarmonicIntegrals
from threebody.model.model import Model
from threebody.model.multipole import Multipole
from threebody.problem import Problem
from threebody.symmetry.spin_isospin import Order

from . import elements, partial_waves
from .faddeev_integrals import ENOUGH_WEIGHT, FaddeevIntegrals
from .integrals import Integrals
from .partial_waves import XY, PartialWaves
from .projection import projected
from .state import Extrapolated, State

_SHORTER = 0.75  # the share of the shells or waves in the state that shows what the rest may add
_PROBES = 7  # nodes in x and y are taken at this stride, to compare the signs of two states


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
    _share: float = field(kw_only=True, repr=False, default=1.0)  # of the waves that it is given

    @classmethod
    def of(
        cls,
        run: Run,
        n: int,
        error: float | None,
        threshold: float | None,
        problem: Problem,
        model: Model,
        basis: Discretisation,
    ) -> FaddeevState:
        terms, coefficients = run.final.terms[n], projected(run.final.waves, n, basis)
        coefficients.flags.writeable = False
        energy = run.final.energies[n]
        best = None if error is None else energy
        numbers = energy, best, error, terms["kinetic"], threshold
        return cls(*numbers, coefficients, problem, model, basis, terms, _run=run, _number=n)

    @cached_property
    def _others(self) -> list[State]:
        """At the earlier resolutions, and last with a shorter projection."""
        fixed = self._number, None, self.threshold, self._problem, self._model, self._discretisation
        K = self._discretisation.frames.basis.K[:, None]
        kept = K[0] + _SHORTER * (K[-1] - K[0]) >= K
        shorter = replace(self, coefficients=self.coefficients * kept, _share=_SHORTER)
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

    def _elements(self, built: Built) -> Array:
        return elements.in_components([self], built, [self])

    def _in_basis(self, basis: Discretisation) -> FaddeevState:
        """Projected on other harmonics."""
        fixed = self.error_estimate, self.threshold, self._problem, self._model
        return self.of(self._run, self._number, *fixed, basis)

    def _sign_against(self, other: FaddeevState) -> float:
        """Each resolution gives a state a sign of its own."""
        order, (_, _, x, y) = next(iter(self._run.final.waves.layouts.items()))
        grid = np.meshgrid(x.free_nodes[::_PROBES], y.free_nodes[::_PROBES], [0.7, 1.9])
        xi1, xi2, opening = (a.ravel() for a in grid)
        a, b = (
            s._run.final.waves.planar(order, (xi1, xi2, opening), [s._number])
            for s in (self, other)
        )
        return math.copysign(1, np.vdot(a, b * (xi1 * xi2) ** 3))

    def _partial_waves(self, order: Order, states: PairStates, grids: XY) -> PartialWaves:
        waves = self._run.final.waves
        key = (
            waves,
            self._number,
            order,
            states.space,
            states.k_top,
            *((x.edges.tobytes(), x.degree) for x in grids),
        )
        found = partial_waves.kept(
            key, lambda: partial_waves.of_components(waves, self._number, states, grids)
        )
        weight = sum(float(np.vdot(u, u)) for u in found.amplitudes)
        if weight < ENOUGH_WEIGHT and self._run.earlier:
            text = f"the partial waves hold only {weight:.3g} of the state; heed the error bars"
            warnings.warn(text, AccuracyWarning, stacklevel=2)
        return found if self._share == 1 else found.up_to(self._share * states.k_top)

    def _waves_of(self, order: Order) -> PartialWaves:
        waves, space = self._run.final.waves, self._model.space
        states = PairStates(space, partial_waves.waves_needed(waves), order, space.sectors)
        return self._partial_waves(order, states, partial_waves.grids_of(waves, order))

    @property
    def harmonic_weight(self) -> float:
        return min(float(np.vdot(self.coefficients, self.coefficients)), 1.0)

    @property
    def _is_projected_well(self) -> bool:
        """Whether the harmonics hold the state, and also its outskirts."""
        projection = HarmonicIntegrals(self._discretisation, self.coefficients)
        outskirts = projection.pair_squares(None) / self._integrals.pair_squares(None)
        return min(self.harmonic_weight, outskirts) > ENOUGH_WEIGHT

    def _moment(self, multipole: Multipole) -> float | None:
        """From the projection, which is much quicker than `expectation`."""
        moment = super()._moment(multipole)
        return moment if not moment or self._is_projected_well else None
