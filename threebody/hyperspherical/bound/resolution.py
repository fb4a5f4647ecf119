"""Whether the harmonics up to K_max resolve the pair forces, at the hyperradii where a state lives.

A well much narrower than ρ/K_max leaves hardly a trace in the sequence E(K_max). It does show in
one pair's motion in the hyperangle at fixed ρ, which can be solved exactly:

    (ħ²/2mρ²) [-d²/dθ² + l(l+1)/sin²θ] u + V(ρ sin θ/√μ) u = λ u

The *deficit* is by how much the lowest λ in the harmonics lies above the exact one.
"""

from __future__ import annotations

import math
from collections import defaultdict
from functools import cache, cached_property

import numpy as np

from threebody.common.arrays import Array, distinct
from threebody.hyperspherical.basis.hyperangular import lowest_k
from threebody.model.model import Model
from threebody.numerics.elements import ElementGrid
from threebody.numerics.polynomials import hyperangular
from threebody.numerics.quadrature import gauss_legendre, panels
from threebody.symmetry.spin_isospin import Order
from threebody.twobody.profiles import PairProfile

from .eigenstates import Eigenstates

_RADIUS_STEP = 1.25  # hyperradii are rounded to its powers, so that steps in K_max share their work
_DEGREE, _POINTS = 7, 13  # of the elements, and of the Gauss rule on each
_MAX_ELEMENTS = 60  # each hyperradius costs the cube of their number
_NEGLIGIBLE = 1e-9  # r²V/(ħ²/2μ) times the angle, up to which one element holds the force
_HIGHEST = 1e12  # a wall is cut there, so that it does not swamp the lowest eigenvalue
_SOME_WEIGHT, _MUCH_WEIGHT = 0.02, 0.1  # from which a wave counts: for a bar, and for an outlook
_RESONANT = -10, 2.5  # the range of λ in which Efimov states are expected
_SMALLEST_ANGLE = 2e-5  # of an element; the eigenvalues lose the digits of its inverse square
_SEEN = 1.5  # a deficit of up to so many gains of the last step is part of the extrapolation
_MARGIN = 2.0  # for what one pair at one hyperradius cannot tell
# Hyperradii over the median, with their shares: further out, the same K_max resolves less.
_PARTS_OF_A_STATE = (1.0, 1.0), (_RADIUS_STEP, 0.5)


def _edges(profiles: list[PairProfile], reach: float) -> Array:
    """In θ: the forces' own elements, less those at short distance that hold next to nothing."""
    first, r = profiles[0], profiles[0].samples[0]
    largest = np.max([np.abs(profile.samples[1]) for profile in profiles], axis=0)
    strength = np.maximum.accumulate(largest * r**2) / first.kinetic
    start = r[np.argmax(strength * r / reach > _NEGLIGIBLE)]
    own = first.survey.edges_between(start, reach)
    own = own[:: math.ceil(len(own) / _MAX_ELEMENTS) or 1]
    edges = distinct(np.arcsin(own / reach), np.linspace(0, math.pi / 2, 5))
    edges = edges[np.append(True, np.diff(edges) > _SMALLEST_ANGLE)]
    edges[-1] = math.pi / 2
    return np.asarray(edges)


class _HyperangularProblem:
    """Of the waves of one pair at one hyperradius, in units of ħ²/2mρ²."""

    def __init__(self, profiles: list[PairProfile], rho: float) -> None:
        self._survey, self._reach = profiles[0].survey, rho / math.sqrt(profiles[0].mass)
        self._elements = ElementGrid(_edges(profiles, self._reach), _DEGREE)
        self.unit = profiles[0].kinetic / self._reach**2
        self.exact, self.deficit = cache(self._exact), cache(self._deficit)
        self._grid, self._harmonics = cache(self._new_grid), cache(self._new_harmonics)

    def _new_grid(self, panel_count: int) -> tuple[Array, Array, Array]:
        """θ, the weights and the radial functions, on the elements and so many even panels."""
        edges = distinct(self._elements.edges, np.linspace(0, math.pi / 2, panel_count + 1))
        theta, weights = panels(edges, _POINTS)
        return theta, weights, self._survey.radial(self._reach * np.sin(theta))

    def _potential(self, profile: PairProfile, radial: Array) -> Array:
        return np.asarray(np.minimum(profile.combined(radial) / self.unit, _HIGHEST))

    @cached_property
    def _matrices(self) -> tuple[Array, Array, Array]:
        """An element's functions [node, point], -d²/dθ², and the inverse root of the overlaps."""
        grid, weights = self._elements, self._grid(1)[1]
        values = grid.rule.shapes(gauss_legendre(_POINTS)[0])
        kinetic = grid.assembled(grid.rule.stiffness / grid.widths[:, None, None])
        overlaps = grid.assembled(values * weights[:, None] @ values.T)
        return values, kinetic, np.linalg.inv(np.linalg.cholesky(overlaps))

    def _exact(self, profile: PairProfile) -> float:
        """Rayleigh-Ritz on the elements, so an upper bound whatever the force."""
        (theta, weights, radial), (values, kinetic, root) = self._grid(1), self._matrices
        Q = self._potential(profile, radial) + profile.l * (profile.l + 1) / np.sin(theta) ** 2
        H = kinetic + self._elements.assembled(values * (weights * Q)[:, None] @ values.T)
        return float(np.linalg.eigvalsh(root @ H @ root.T)[0])

    def _new_harmonics(self, functions: int, l: int) -> Array:
        theta, weights, _ = (a.ravel() for a in self._grid(functions // 2 + 1))
        u = hyperangular(functions, l, 0, theta)
        return np.asarray(u * (np.sin(theta) * np.cos(theta) * np.sqrt(weights)))

    def _deficit(self, profile: PairProfile, functions: int) -> float:
        """With so many harmonics, as an energy."""
        u, radial = self._harmonics(functions, profile.l), self._grid(functions // 2 + 1)[2]
        H = u * self._potential(profile, radial).ravel() @ u.T
        H += np.diag((2 * np.arange(functions) + profile.l + 2.0) ** 2)
        return float(max(np.linalg.eigvalsh(H)[0] - self.exact(profile), 0) * self.unit)


class Resolution:
    def __init__(self, model: Model, profiles: list[PairProfile]) -> None:
        self._model, self._profiles = model, profiles
        self._first = lowest_k(model.space)
        self._problems: dict[tuple[Order, int], _HyperangularProblem] = {}

    def _problem(self, profile: PairProfile, rho: float) -> _HyperangularProblem:
        key = profile.order, round(math.log(rho, _RADIUS_STEP))
        if key not in self._problems:
            alike = [other for other in self._profiles if other.order == profile.order]
            self._problems[key] = _HyperangularProblem(alike, _RADIUS_STEP ** key[1])
        return self._problems[key]

    def _deficit(self, profile: PairProfile, rho: float, K: int) -> float:
        functions = max((K - max(self._first, profile.l)) // 2, 0) + 1
        return self._problem(profile, rho).deficit(profile, functions)

    def _wave_weights(self, states: Eigenstates, n: int) -> dict[tuple[Order, int], float]:
        """How many pairs of each kind a state has in each l."""
        weights: dict[tuple[Order, int], float] = defaultdict(float)
        for order in {profile.order for profile in self._profiles}:
            frame = states.discretisation.frames.of(order)
            rows = (frame.to_pair(states.vectors[n]) ** 2).sum(1) * frame.system.pairs[order]
            starts = [block.rows.start for block in frame.orbital_blocks]
            for block, weight in zip(
                frame.orbital_blocks, np.add.reduceat(rows, starts), strict=True
            ):
                weights[order, block.l1] += weight
        return weights

    def hidden_energy(self, states: Eigenstates, n: int, rho: float, previous_k: int) -> float:
        """What state n, of this median hyperradius, may yet gain with no sign in the last step."""
        weights, worst = self._wave_weights(states, n), defaultdict[tuple[Order, int], float](float)
        for profile in self._profiles:
            if weights[key := (profile.order, profile.l)] <= _SOME_WEIGHT:
                continue
            for factor, share in _PARTS_OF_A_STATE:
                now, before = (
                    self._deficit(profile, factor * rho, K) for K in (states.k_max, previous_k)
                )
                worst[key] = max(worst[key], share * (now - _SEEN * (before - now)))
        return _MARGIN * sum(weights[key] * energy for key, energy in worst.items())

    def largest_gain(self, radii: list[float], K: int) -> float:
        """By how much any state that lives at one of these hyperradii may yet sink."""
        gains = [0.0]
        for rho in radii:
            worst = defaultdict[Order, float](float)
            for profile in self._profiles:
                worst[profile.order] = max(worst[profile.order], self._deficit(profile, rho, K))
            gains.append(sum(self._model.space.system.pairs[o] * gain for o, gain in worst.items()))
        return _MARGIN * max(gains)

    def largest_deficits(self, states: Eigenstates, n: int, radii: Array, K: int) -> Array:
        """At each hyperradius: of any one pair, in the waves that state n has."""
        weights = self._wave_weights(states, n)
        shares = [(p, min(weights[p.order, p.l], 1)) for p in self._profiles]
        deficits = [
            [share * self._deficit(profile, rho, K) for rho in radii]
            for profile, share in shares
            if share > _MUCH_WEIGHT
        ]
        return np.asarray(np.reshape(deficits, (-1, len(radii))).max(0, initial=0))

    def resonant(self, rho: float) -> bool:
        """Whether a pair has a scattering length of about ρ or more, as Efimov states need.

        λ is 4 for no force, 1 for an infinite scattering length, and falls as -ρ² if a pair binds.
        """
        low, high = _RESONANT
        problems = [(p, self._problem(p, rho)) for p in self._profiles if p.l == 0]
        return any(low < q.exact(p) - p.limit / q.unit < high for p, q in problems)
