"""Whether the harmonics can reach a tolerance, as far as that shows after an early step.

What they still miss at the end of their budget is about the deficit of one pair (`resolution`),
averaged over the state's hyperradii.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from threebody.common.arrays import Array

from .accuracy import tolerance
from .eigenstates import Eigenstates
from .limits import Limits
from .setting import Setting

# Shells of K after which to look: if a state is not yet bound, and if all are.
_LOOK_UNBOUND, _LOOK_BOUND = 24, 48
_ENOUGH_FOR_A_CHECK = 140  # the K_max from which a cross-check settles for the bar that it has
_IN_SIGHT = 10  # a search whose bars are within so many tolerances goes on in any case
# The least share of that deficit that a bar has been seen to come to, with a margin. A larger one
# would change over sooner, and take problems away from the harmonics that they can solve.
_BAR_OF_DEFICIT = 0.1
# From this K_max on the bars themselves show where they are going. They are credited with an
# exponential fall, at so many times their last rate.
_TREND_K, _QUICKENING = 300, 1.3
_OF_KINETIC, _OUT_OF_PHASE = 30, 0.03  # half the factors of `extrapolate_cusps`, as a least bar
_KINETIC = 10  # times the energy, where only that is known; it matters only for a state near zero
# The hyperradii that stand for a state, and their weights. Each costs a pair's problem.
_QUANTILES, _SHARES = np.array([0.15, 0.5, 0.8, 0.95]), np.array([0.3, 0.4, 0.2, 0.1])


@dataclass(frozen=True)
class Outlook:
    setting: Setting
    states: Eigenstates
    limits: Limits
    budget: int  # the K_max at which the search will have to end
    tolerances: Array
    bars: Sequence[tuple[int, Sequence[float | None]]]  # K_max and `own_errors`, of each step

    def with_energies(self, energies: Sequence[float]) -> Outlook:
        """With the tolerances that go with better energies."""
        E = np.array(energies)
        return replace(self, tolerances=tolerance(self.setting.request, E, _KINETIC * np.abs(E)))

    @property
    def _bound(self) -> int:
        energies = self.states.energies[: self.setting.request.count]
        return int((energies < self.setting.thresholds.lowest).sum())

    @property
    def is_in_doubt(self) -> bool:
        shells = np.inf if self.setting.walls else self.states.shells
        if self._bound < self.setting.request.count:
            return shells >= _LOOK_UNBOUND
        errors = [estimate.error if estimate else np.inf for estimate in self.limits.estimates]
        return shells >= _LOOK_BOUND and bool((errors > _IN_SIGHT * self.tolerances).any())

    @property
    def distributions(self) -> list[tuple[Array, Array]]:
        """For each bound state: hyperradii, and their probabilities."""
        rho, densities = self.states.radial_densities
        return [(rho, density) for density in densities[: self._bound]]

    def last_error(self, n: int, rho: Array, probabilities: Array) -> float:
        """The least that the bar of state n will be when the budget ends."""
        order = np.argsort(rho)
        total = probabilities[order].cumsum()
        radii = rho[order][np.searchsorted(total, _QUANTILES * total[-1])]
        deficits = self.setting.resolution.largest_deficits(self.states, n, radii, self.budget)
        deficit, share = float(_SHARES @ deficits), _BAR_OF_DEFICIT
        if (slip := self.setting.slip) is not None:
            phase = min(_OUT_OF_PHASE, (slip * self.budget) ** 2)
            share = min(share, _OF_KINETIC * deficit / self.states.kinetic[n] + phase)
        return max(share * deficit, self._by_trend(n))

    def _by_trend(self, n: int) -> float:
        if self.states.k_max < _TREND_K or len(self.bars) < 2:
            return 0.0
        (before, old), (K, new) = ((K, errors[n]) for K, errors in self.bars[-2:])
        if not (old and new and new < old):
            return 0.0
        return float(new * (new / old) ** (_QUICKENING * (self.budget - K) / (K - before)))

    def out_of_reach(self, distributions: Sequence[tuple[Array, Array]]) -> int | None:
        """A state whose tolerance will not be met. The largest are tried first."""
        for n in reversed(range(len(distributions))):
            if self.last_error(n, *distributions[n]) > self.tolerances[n]:
                return n
        return None

    def good_for_a_check(self) -> bool:
        """Whether to end, if any bar will do."""
        if self.states.k_max < _ENOUGH_FOR_A_CHECK:
            return False
        if self._bound < self.setting.request.count:
            return self.states.k_max > 2 * _ENOUGH_FOR_A_CHECK
        return all(self.limits.estimates) or self.out_of_reach(self.distributions) is not None
