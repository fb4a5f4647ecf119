"""The integrals over a state that is a sum of Faddeev components."""

from __future__ import annotations

import warnings
from collections import defaultdict
from typing import Any

import numpy as np

from threebody.common.arrays import Array
from threebody.common.errors import AccuracyWarning
from threebody.faddeev.observables import spin_weights
from threebody.faddeev.pair_functions import PairFunctions
from threebody.faddeev.wave_functions import PairKind, WaveFunctions
from threebody.potentials.force import Force

from .integrals import Between, Integrals

ENOUGH_WEIGHT = 0.999  # a projection on harmonics with so much can stand for the state
_SHIFT, _SHARP = 0.99, 2e-3  # a function that so shifted in ρ changes more is integrated anew
_ROUGH = 1e-4  # the relative change on that finer grid from which there is a warning


class FaddeevIntegrals:
    """As `Integrals`. Weights by K and by wave are those of the `projection` on harmonics."""

    def __init__(self, waves: WaveFunctions, n: int, projection: Integrals) -> None:
        self._waves, self._n, self._projection = waves, n, projection
        self._known: dict[tuple[PairKind, ...], PairFunctions] = {}

    def pair_count(self, between: Between) -> int:
        return round(self._waves.pair_sum(self._n, np.ones_like, self._waves.between(between)))

    def pair_squares(self, between: Between) -> float:
        return self._waves.pair_sum(self._n, np.square, self._waves.between(between))

    def pair_sum(self, function: Force, between: Between) -> float:
        def f(r: Array) -> Array:
            return function.radial(r)[0]

        system, alike = self._waves.space.system, defaultdict(list)
        for kind in self._waves.between(between):
            alike[system.representative(kind.order)].append(kind)
        parts = (self._pair_functions(tuple(kinds)) for kinds in alike.values())
        return sum(part.expectation(f, function.steps) for part in parts)

    def _pair_functions(self, kinds: tuple[PairKind, ...]) -> PairFunctions:
        if kinds not in self._known:
            self._known[kinds] = PairFunctions(self._waves, self._n, kinds)
        return self._known[kinds]

    def hyperradial_mean(self, function: Force) -> float:
        """No grid follows ρ, so a function that is sharp in ρ shows in a shifted one."""
        waves, f = self._waves, function.radial
        rho, probabilities = waves.hyperradial(self._n)
        value = float(probabilities @ f(rho)[0])
        lower, upper = (
            float(probabilities @ f(rho * factor)[0]) for factor in (_SHIFT, 1 / _SHIFT)
        )
        if function.steps or abs(lower + upper - 2 * value) > _SHARP * (
            probabilities @ np.abs(f(rho)[0])
        ):
            rho, probabilities = waves.hyperradial(self._n, waves.sampled(2))
            rough, value = value, float(probabilities @ f(rho)[0])
            if abs(value - rough) > _ROUGH * abs(value):
                text = f"a function so sharp in ρ is integrated only to {abs(value - rough):.0e}"
                warnings.warn(text, AccuracyWarning, stacklevel=3)
        return value

    def weights(self, by: str, only_l: int | None = None) -> dict[Any, float]:
        if by == "K":
            return self._projection.weights(by)
        return spin_weights(self._waves, self._n, by, only_l)

    def wave_weights(self, between: Between) -> dict[Any, float]:
        if (weight := sum(self.weights("K").values())) < ENOUGH_WEIGHT:
            text = f"the weights of waves are those in the harmonics, which hold only {weight:.3g}"
            warnings.warn(text, AccuracyWarning, stacklevel=3)
        return self._projection.wave_weights(between)

    def values(self, M: float, xi1: Array, xi2: Array) -> Array:
        return self._waves.in_space(self._n, M, xi1, xi2)

    def density(self, between: Between, x: Array, y: Array) -> Array:
        total = self._waves.density(self._n, self._waves.between(between), x, y)
        return total / self.pair_count(between)

    def pair_distribution(self, between: Between, r: Array) -> Array:
        kinds = self._waves.between(between)
        totals = [self._waves.pair_distribution(self._n, kinds, x) for x in r.tolist()]
        return np.asarray(np.divide(totals, self.pair_count(between)))
