"""Whether the harmonics up to K_max resolve the pair forces, at the hyperradii where a state lives.

A well much narrower than ρ/K_max leaves hardly a trace in the sequence E(K_max). It does show in
one pair's motion in the hyperangle at fixed ρ, which can be solved exactly:

    (ħ²/2mρ²) [-d²/dθ² + l(l+1)/sin²θ] u + V(ρ sin θ/√μ) u = λ u

The *deficit* is by how much the lowest λ in the harmonics lies above the exact one.
"""

from __future__ import annotations

import math
from collections import defaultdict
from functools import cached_property

import numpy as np

from threebody.common.arrays import Array
from threebody.hyperspherical.basis.hyperangular import lowest_k
from threebody.model.model import Model
from threebody.numerics.elements import lobatto
from threebody.numerics.polynomials import hyperangular
from threebody.numerics.quadrature import gauss_legendre, panels
from threebody.symmetry.spin_isospin import Order
from threebody.twobody.profiles import PairProfile

from .eigenstates import Eigenstates

_RADIUS_STEP = 1.25  # hyperradii are rounded to its powers, so that steps in K_max share their work
_DEGREE = 7
_MAX_ELEMENTS = 60
_SMALLEST_ANGLE = 2e-5  # of an element; the eigenvalues lose the digits of its inverse square
_SEEN = 1.5  # a deficit of up to so many gains of the last step is part of the extrapolation
_MARGIN = 2.0  # for what one pair at one hyperradius cannot tell


def _edges(profile: PairProfile, reach: float) -> Array:
    """In θ: the force's own elements, less those at short distance that hold next to nothing."""
    r, V = profile.samples
    strength = np.maximum.accumulate(np.abs(V) * r**2) / profile.kinetic
    start = r[np.argmax(strength * r / reach > 1e-9)]
    own = profile.edges[(profile.edges > start) & (profile.edges < reach)]
    own = own[:: math.ceil(len(own) / _MAX_ELEMENTS) or 1]
    edges = np.unique(np.append(np.arcsin(own / reach), np.linspace(0, math.pi / 2, 5)))
    edges = edges[np.append(True, np.diff(edges) > _SMALLEST_ANGLE)]
    edges[-1] = math.pi / 2
    return np.asarray(edges)


class _HyperangularProblem:
    """In units of ħ²/2mρ²."""

    def __init__(self, profile: PairProfile, rho: float) -> None:
        self._profile, self._reach = profile, rho / math.sqrt(profile.mass)
        self._edges = _edges(profile, self._reach)
        self.unit = profile.kinetic / self._reach**2
        self._deficits: dict[int, float] = {}

    def _potential(self, theta: Array) -> Array:
        V = self._profile(self._reach * np.sin(theta))
        return np.asarray(np.minimum(V / self.unit, 1e12))

    @cached_property
    def exact(self) -> float:
        """Rayleigh-Ritz on the elements, so an upper bound whatever the force."""
        rule, (x, w), l = lobatto(_DEGREE), gauss_legendre(_DEGREE + 6), self._profile.l
        values = np.polynomial.legendre.legvander(2 * x - 1, _DEGREE) @ rule.coefficients
        slopes, widths = values @ rule.derivative, np.diff(self._edges)
        theta = panels(self._edges, len(x))[0]
        Q = self._potential(theta) + l * (l + 1) / np.sin(theta) ** 2
        H, S = np.zeros((2, *2 * [_DEGREE * len(widths) + 1]))
        for e, h in enumerate(widths):
            block = np.s_[e * _DEGREE : (e + 1) * _DEGREE + 1]
            H[block, block] += slopes.T * w @ slopes / h + values.T * (w * Q[e]) @ values * h
            S[block, block] += values.T * w @ values * h
        root = np.linalg.inv(np.linalg.cholesky(S[1:-1, 1:-1]))
        return float(np.linalg.eigvalsh(root @ H[1:-1, 1:-1] @ root.T)[0])

    def deficit(self, functions: int) -> float:
        """With so many harmonics, as an energy."""
        if functions not in self._deficits:
            l, even = self._profile.l, np.linspace(0, math.pi / 2, functions // 2 + 2)
            theta, weights = (x.ravel() for x in panels(np.union1d(self._edges, even), 13))
            u = hyperangular(functions, l, 0, theta) * np.sin(theta) * np.cos(theta)
            H = u * (weights * self._potential(theta)) @ u.T
            H += np.diag((2 * np.arange(functions) + l + 2.0) ** 2)
            self._deficits[functions] = max(np.linalg.eigvalsh(H)[0] - self.exact, 0) * self.unit
        return self._deficits[functions]


class Resolution:
    def __init__(self, model: Model, profiles: list[PairProfile]) -> None:
        self._model, self._profiles = model, profiles
        self._first = lowest_k(model.space)
        self._problems: dict[tuple[PairProfile, int], _HyperangularProblem] = {}

    def _problem(self, profile: PairProfile, rho: float) -> _HyperangularProblem:
        key = profile, round(math.log(rho, _RADIUS_STEP))
        if key not in self._problems:
            self._problems[key] = _HyperangularProblem(profile, _RADIUS_STEP ** key[1])
        return self._problems[key]

    def _deficit(self, profile: PairProfile, rho: float, K: int) -> float:
        functions = max((K - max(self._first, profile.l)) // 2, 0) + 1
        return self._problem(profile, rho).deficit(functions)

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
            if weights[key := (profile.order, profile.l)] > 0.02:
                now, before = (self._deficit(profile, rho, K) for K in (states.k_max, previous_k))
                worst[key] = max(worst[key], now - _SEEN * (before - now))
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
            if share > 0.1
        ]
        return np.asarray(np.reshape(deficits, (-1, len(radii))).max(0, initial=0))

    def resonant(self, rho: float) -> bool:
        """Whether a pair has a scattering length of about ρ or more, as Efimov states need.

        λ is 4 for no force, 1 for an infinite scattering length, and falls as -ρ² if a pair binds.
        """
        problems = [(p, self._problem(p, rho)) for p in self._profiles if p.l == 0]
        return any(-10 < q.exact - p.limit / q.unit < 2.5 for p, q in problems)
