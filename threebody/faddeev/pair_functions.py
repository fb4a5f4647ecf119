"""The expectation value of any function of one pair's distance.

A smooth one is summed over the `Samples`. Those that belong to the other pairs do not follow this
distance, so a sharp one is integrated with the pair's distribution, which is smooth itself.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np
from numpy.polynomial import legendre

from threebody.common.arrays import Array
from threebody.model.kinematics import reduced_masses
from threebody.numerics.quadrature import gauss_legendre, panels, refined

from .grids import reaching
from .wave_functions import PairKind, WaveFunctions

_POINTS, _HALVINGS = 10, 4  # of the distribution in an element; each point costs an integral in y
_ACCURACY = 1e-5  # relative, of a sum over the samples; the distribution gets ten times that
_RULES, _PLAIN_GROWTH = (5, 300), 1.7  # points like the samples', and many; on elements like theirs
_EMPTY = 1e-14  # the probability beyond the last element that is kept
_OCTAVES, _PANEL_POINTS = 30, 16  # of the integral: towards a singularity at 0, and in a panel
_PANELS, _GOAL = (8, 1024), 1e-7  # of an element, doubled until the integral changes by less
_CANCELLING = 1e-2  # an integral that cancels is accurate only relative to this share of ∫ |f|
Function = Callable[[Array], Array]


class PairFunctions:
    """For state n, and kinds of pair that share their `representative`."""

    def __init__(self, waves: WaveFunctions, n: int, kinds: Sequence[PairKind]) -> None:
        self._waves, self._n, self._kinds = waves, n, kinds
        order = waves.space.system.representative(kinds[0].order)
        root = math.sqrt(reduced_masses(waves.space.system.masses, order)[0])
        self._core = waves.cores.get(order, 0.0) / root
        self._edges = reaching(waves.grids[order][0].edges, waves.box) / root

    def _probabilities(self, edges: Array) -> Array:
        samples, kind = self._waves.samples, self._kinds[0]
        weights = sum(samples.by_kind[k][self._n] for k in self._kinds if k.order == kind.order)
        return np.histogram(samples.distances[kind.order], edges, weights=weights)[0]

    def _is_smooth(self, f: Function) -> bool:
        """On the pair's own elements, and on plain ones such as the other pairs have."""
        first, last = self._edges[[1, -1]]
        plain = np.geomspace(first, last, 2 + int(math.log(last / first, _PLAIN_GROWTH)))
        for edges in (self._edges, np.append(0, plain)):
            rough, fine = (
                f(r) * r**2 * weights / np.diff(edges**3)[:, None]
                for r, weights in (panels(edges, points) for points in _RULES)
            )
            errors, sizes = np.abs(rough.sum(1) - fine.sum(1)), np.abs(fine).sum(1)
            if self._probabilities(edges) @ (errors - _ACCURACY * sizes) > 0:
                return False
        return True

    @cached_property
    def _series(self) -> tuple[Array, Array]:
        """Edges, and between them the Legendre series of the distribution over r²."""
        beyond = self._probabilities(self._edges)[::-1].cumsum()[::-1]
        edges = self._edges[: np.count_nonzero(beyond > _EMPTY) + 1]
        nodes = gauss_legendre(_POINTS)[0]
        to_series = np.linalg.inv(legendre.legvander(2 * nodes - 1, _POINTS - 1))
        waiting = [(low, high, 0) for low, high in zip(edges[-2::-1], edges[:0:-1], strict=True)]
        ends, found = [0.0], []
        while waiting:
            low, high, halvings = waiting.pop()
            r = low + (high - low) * nodes
            values = [self._waves.pair_distribution(self._n, self._kinds, x) for x in r.tolist()]
            series = to_series @ (values / r**2)
            left_out = np.abs(series[-2:]).sum() * (high**3 - low**3) / 3
            if left_out > 10 * _ACCURACY and halvings < _HALVINGS:
                middle = (low + high) / 2
                waiting += [(middle, high, halvings + 1), (low, middle, halvings + 1)]
            else:
                ends.append(high)
                found.append(series)
        return np.array(ends), np.array(found)

    def _with_distribution(self, f: Function, steps: Sequence[float]) -> float:
        edges, series = self._series

        def integrals(parts: int) -> Array:
            even = np.linspace(edges[:-1], edges[1:], parts + 1).ravel()
            inner = [*(edges[1] / 2.0 ** np.arange(_OCTAVES)), *(s for s in steps if s < edges[-1])]
            r, weights = panels(np.union1d(even, inner), _PANEL_POINTS)
            element = np.minimum(np.searchsorted(edges, r.mean(1)), len(series)) - 1
            local = 2 * (r - edges[element, None]) / np.diff(edges)[element, None] - 1
            density = legendre.legval(local, series[element].T[..., None], tensor=False)
            terms = f(r) * density * r**2 * weights
            return np.array([terms.sum(), _CANCELLING * np.abs(terms).sum()])

        return float(refined(integrals, *_PANELS, "the pair", goal=_GOAL)[1][0])

    def expectation(self, function: Function, steps: Sequence[float]) -> float:
        """Summed over the kinds. What is left inside a capped core is no part of the state."""

        def f(r: Array) -> Array:
            return function(np.maximum(r, self._core))

        if steps or not self._is_smooth(f):
            return self._with_distribution(f, [*steps, self._core])
        return self._waves.pair_sum(self._n, f, self._kinds)
