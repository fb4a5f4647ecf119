"""When a solve leaves the harmonics for the Faddeev method."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from threebody.common.driver import OutOfBudget, converge, is_over
from threebody.common.errors import InputError
from threebody.common.progress import log
from threebody.faddeev.bound import BoundSearch
from threebody.faddeev.solved import Solved
from threebody.faddeev.spectrum import Level
from threebody.hyperspherical.bound.outlook import Outlook
from threebody.hyperspherical.bound.search import SearchResult
from threebody.model.model import Model
from threebody.model.request import Request
from threebody.potentials.three_body import HyperradialForce
from threebody.twobody.thresholds import thresholds

_NEARLY_BOUND = 0.9  # a state with this share of the strength it needs may bind with more waves
# The K_max at which the harmonics cost what the Faddeev method does for four digits, and its growth
# with each further one. A lower one changes over sooner, also where they were about to succeed.
_EVEN_K, _EVEN_DIGITS, _A_DIGIT = 160, 4, 1.5
_EVEN_SIZE = 100  # the same in hyperradial functions, beside the fine grids that a hard core needs


def _extent(solved: Solved, level: Level) -> tuple[np.ndarray, np.ndarray]:
    """Hyperradii and their weights in the components, which reach as far as the state does."""
    radii, weights = [], []
    for order, (_, _, x, y) in solved.layouts.items():
        radii.append(np.hypot(x.nodes[:, None], y.nodes).ravel())
        weights.append(((level.values[order] ** 2).sum(0) * np.outer(x.weights, y.weights)).ravel())
    return np.concatenate(radii), np.concatenate(weights)


class Changeover:
    """Called after each step of the harmonics; true if they should stop. `reason` then says why."""

    def __init__(self, model: Model, request: Request) -> None:
        self._model, self._request, self.reason = model, request, ""
        self.for_speed = False  # whether the harmonics might have succeeded, in a longer time
        # Kernels are soft, and other three-body forces need the harmonics in either method.
        plain = len(model.three_body(HyperradialForce)) == len(model.three_body_forces)
        self._is_offered = plain and not model.nonlocal_features

    @cached_property
    def search(self) -> BoundSearch | None:
        """At its lowest resolution, which shows the states and their sizes. None if refused."""
        if not self._is_offered:
            return None
        try:
            return BoundSearch(self._model, self._request, thresholds(self._model))
        except (InputError, OutOfBudget, MemoryError) as error:
            log.info("no change of method: %s", error)
            return None

    @cached_property
    def _distributions(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """In ρ, of the states that the Faddeev method binds."""
        if (
            self.search is None
            or not (bound := self.search.first.bound[: self._request.count]).any()
        ):
            return []
        first = self.search.first
        return [_extent(first, level) for level in first.levels[: bound.sum()]]

    def __call__(self, outlook: Outlook) -> bool:
        if not self._is_offered or not outlook.is_in_doubt:
            return False
        radial = outlook.states.discretisation.radial
        if outlook.setting.walls and radial.size > _EVEN_SIZE and self.search:
            self.reason, self.for_speed = "a hard core makes their steps slow", True
            return True
        distributions = outlook.distributions
        if len(distributions) < self._request.count and len(self._distributions) > len(
            distributions
        ):
            distributions = self._distributions
            energies = [level.energy for level in self.search.first.levels] if self.search else []
            outlook = outlook.with_energies(energies[: self._request.count])
        digits = np.log10(
            np.abs(outlook.states.energies[: len(outlook.tolerances)]) / outlook.tolerances + 1
        ).max()
        even = round(_EVEN_K * _A_DIGIT ** max(digits - _EVEN_DIGITS, 0))
        self.for_speed, outlook = (
            even < outlook.budget,
            replace(outlook, budget=min(even, outlook.budget)),
        )
        if (n := outlook.out_of_reach(distributions)) is None or self.search is None:
            return False
        self.reason = f"state {n} would need a K_max above {outlook.budget}"
        return True

    def after(self, found: SearchResult) -> BoundSearch | None:
        """The search to go on with, if any, now that the harmonics have ended."""
        if not self.reason and found.remarks.failures and not is_over():
            converge(self._look_again(found))
        return self.search if self.reason else None

    def _look_again(self, found: SearchResult) -> Iterator[str]:
        yield "the harmonics"
        if self.search:
            first, count = self.search.first, self._request.count
            bound = int((found.eigenstates.energies[:count] < found.thresholds.lowest).sum())
            if bound == count or first.bound.sum() > bound or first.strength > _NEARLY_BOUND:
                self.reason = f"they fell short at K_max = {found.eigenstates.k_max}"
