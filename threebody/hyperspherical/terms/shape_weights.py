"""A three-nucleon force as quadrature weights on the shapes of the triangle, at each hyperradius.

With nucleon 3 in the middle, the force is a sum of scalar functions a(r13) b(r23), each times a
spin-isospin matrix that is a polynomial in the Jacobi vectors. Between two harmonics up to K, such
a matrix is a polynomial of degree K + 2 in cos 2θ and x sin 2θ, where x is the cosine between ξ1
and ξ2. So a b may be replaced by its projection on those polynomials, and then a small Gauss rule
is exact. The projection is integrated over r13, r23 and their angle, in which even δ functions and
a tensor force that rises as 1/r³ are harmless. No intermediate states are needed.
"""

from __future__ import annotations

import itertools
import math
from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np

from threebody.common.arrays import Array
from threebody.common.cache import cached
from threebody.hyperspherical.basis.batches import batches
from threebody.hyperspherical.basis.oscillators import Oscillators, hyperradial_oscillators
from threebody.numerics.polynomials import hyperangular, legendre
from threebody.numerics.quadrature import gauss_legendre, refined
from threebody.potentials.force import radial_table
from threebody.potentials.momentum_mesh import Panels
from threebody.potentials.three_nucleon import ThreeNucleonForce
from threebody.symmetry.spin_isospin import HALVES, pair_spins, product_amplitudes

# Points of the projection, for each degree and spare: in r23/r13, and in their angle. With fewer,
# elements lose digits beyond the seventh.
_RATIO_POINTS, _ANGLE_POINTS = (0.7, 22), (0.9, 14)
_SIDE_POINTS = 80  # from which the radial functions are interpolated at each ρ
_BATCH = 8_000_000  # floats of polynomials at a time
_LEAST_DEGREE, _DEGREE_STEP = 16, 24  # projections are made for these degrees only, and so shared
_GROWTH, _MOST_STEPS, _GOAL = 1.3, 11, 1e-7  # of the points in ρ, until this relative change
_TYPICAL_SIDES = 0.8, 1.2  # of a triangle with ρ = 1
_ORIGIN = 1e-9  # of the largest hyperradius: the point that stands for ρ = 0
_JACOBIAN = 3**-1.5  # d³ξ1 d³ξ2 over d³r13 d³r23
_PAULI = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
# [particle, xyz, 8, 8]
_SIGMA = np.array(
    [[np.kron(np.kron(np.eye(2**n), x), np.eye(4 >> n)) for x in _PAULI] for n in range(3)]
)


def _dot(first: int, second: int) -> Array:
    """σ·σ or τ·τ of two particles."""
    return np.asarray((_SIGMA[first] @ _SIGMA[second]).sum(0).real)


class _Cartesian:
    """`Elements` of one nucleon and the third, as matrices [..., 8, 8] without any 1/r.

    Their separation (x, z) lies in the triangle's plane, which makes all of them real.
    """

    def __init__(self, particle: int, x: Array, z: Array) -> None:
        x, z = x[..., None, None], z[..., None, None]
        own, third = (x * _SIGMA[n, 0].real + z * _SIGMA[n, 2].real for n in (particle, 2))
        self.one = np.broadcast_to(np.eye(8), own.shape)
        self.spin_spin = self.one @ _dot(particle, 2)
        self.tensor = 3 * own @ third - (x**2 + z**2) * self.spin_spin
        self.first_spin_along_r = own


def _operators(force: ThreeNucleonForce, particle: int, x: Array, z: Array) -> list[list[Array]]:
    """For each factor, those of its radial functions."""
    elements: Any = _Cartesian(particle, x, z)
    return [list(factor.operators(elements)) for factor in force.factors]


def _powers(force: ThreeNucleonForce) -> Array:
    """The degree in r of the operator of each radial function."""
    both = itertools.chain(*_operators(force, 0, np.zeros(2), np.array([1.0, 2.0])))
    return np.rint([math.log2(np.linalg.norm(far) / np.linalg.norm(near)) for near, far in both])


def _terms(force: ThreeNucleonForce) -> list[tuple[int, int]]:
    """The numbers of the radial functions of r13 and of r23 that are multiplied."""
    counts = map(len, _operators(force, 0, np.zeros(1), np.ones(1)))
    own = [range(*ends) for ends in itertools.pairwise(itertools.accumulate(counts, initial=0))]
    pairs = {pair for p in force.products for pair in itertools.product(own[p.left], own[p.right])}
    return sorted(pairs | {(b, a) for a, b in pairs})


class Shapes(NamedTuple):
    """The Gauss rule. It has x > 0 only, since the exchange of nucleons 1 and 2 reverses x."""

    theta: Array
    x: Array
    weights: Array  # [θ, x]

    @classmethod
    def exact_to(cls, k_max: int) -> Shapes:
        count = k_max + 3
        theta = np.arange(1, count + 1) * (step := math.pi / 2 / (count + 1))
        t, dt = (each[(count + 1) // 2 :] for each in gauss_legendre(count + count % 2))
        return cls(theta, 2 * t - 1, np.outer(step * np.sin(2 * theta) ** 2, dt))


@cached
def spin_matrices(force: ThreeNucleonForce, k_max: int, T: float) -> Array:
    """The matrices of the terms at ρ = 1, as [θ, x, state, term, state].

    A state is (t, m1, m2, m3). The three choices of the middle nucleon count alike.
    """
    theta, x, _ = Shapes.exact_to(k_max)
    pair, third = np.sin(theta)[:, None] / math.sqrt(2), math.sqrt(1.5) * np.cos(theta)[:, None]
    across, along = third * np.sqrt(1 - x**2), third * x
    sides = _operators(force, 0, across, along + pair), _operators(force, 1, across, along - pair)
    first = np.cumsum([0, *map(len, sides[0])]).tolist()
    states = np.array([product_amplitudes(HALVES, t, T, T).ravel() for t in pair_spins(HALVES, T)])
    found: dict[tuple[int, int], Any] = defaultdict(float)
    for p, (i, k) in itertools.product(force.products, [(0, 1), (1, 0)]):
        there, back = _dot(i, 2) @ _dot(k, 2), _dot(k, 2) @ _dot(i, 2)
        tau = p.plain * np.eye(8) + p.anticommutator * (there + back)
        isospin = states @ (tau + p.commutator * (there - back)) @ states.T
        lefts = enumerate(sides[i][p.left], first[p.left])
        for (a, A), (b, B) in itertools.product(
            lefts, enumerate(sides[k][p.right], first[p.right])
        ):
            spin = A @ B @ _dot(k, 2) if p.spin_spin else A @ B
            found[(a, b) if i == 0 else (b, a)] += np.kron(isospin, spin)
    return np.stack([1.5 * (found[term] + found[term].mT) for term in _terms(force)], axis=3)


def _harmonics(degree: int, theta: Array, x: Array) -> Array:
    """The orthonormal polynomials [m, n, point] of degree m + n, and zeros above `degree`."""
    out = np.zeros((degree + 1, degree + 1, len(x)))
    for m, angular in enumerate(legendre(degree, 0, np.arccos(np.clip(x, -1, 1)))):
        out[m, : degree + 1 - m] = hyperangular(degree + 1 - m, m, m, theta) * angular
    return out


def hyperradii(end: float, points: int) -> tuple[Array, Array]:
    """A Gauss rule with the origin before it, and the factors of the reduced functions there."""
    t, dt = gauss_legendre(points)
    rho, weights = end * np.append(_ORIGIN, t), end * np.append(_ORIGIN, dt)
    return rho, np.sqrt(weights) / rho**3


def _cubed(force: ThreeNucleonForce, r: Array) -> Array:
    """r³ times the radial functions, which is smooth."""
    return np.asarray(radial_table(force.factors, r) * r**3)


@cached
def enough_points(force: ThreeNucleonForce, states: Oscillators, end: float, first: int) -> int:
    """For `hyperradii` between these states, as tried on a triangle of one shape."""

    def probe(fineness: int) -> Array:
        rho, factors = hyperradii(end, round(first * _GROWTH ** math.log2(fineness)))
        u = hyperradial_oscillators(states.size, np.zeros(1), states.length, rho)[:, 0] * factors
        left, right = (_cubed(force, side * rho) for side in _TYPICAL_SIDES)
        return np.asarray((left[:, None] * right)[:, :, None] * u @ u.T)

    fineness = refined(probe, 1, 2**_MOST_STEPS, "the hyperradius", _GOAL)[0]
    return round(first * math.pow(_GROWTH, math.log2(fineness)))


def _projected(degree: int, s1: Array, s2: Array, cosine: Array, values: Array) -> Array:
    """Σ harmonics × `values` [point, ...], over triangles with ρ = 1, r13 = s1 and r23 = s2."""
    first, second = ((s1**2 + s2**2 + sign * 2 * s1 * s2 * cosine) for sign in (-1, 1))
    theta = np.arctan2(np.sqrt(3 * first), np.sqrt(second))
    x = (s1**2 - s2**2) / np.sqrt(first * second)
    out = np.zeros((degree + 1, degree + 1, *values.shape[1:]))
    kept = np.add.outer(*2 * [np.arange(degree + 1)]) <= degree
    out[kept] = np.tensordot(_harmonics(degree, theta, x)[kept], values, 1)
    return out


def _half(degree: int, in_square: bool) -> tuple[Array, Array, Array]:
    """β < π/4 with r23/r13 = tan β, the cosine of their angle, and weights for r³ a r³ b.

    Points that are Gaussian `in_square`, sin²β, keep away from r23 = 0. They suit a bare tensor
    force, which is nearly even in r, and whose 1/r⁵ would magnify rounding there.
    """
    counts = (round(each * degree + spare) for each, spare in (_RATIO_POINTS, _ANGLE_POINTS))
    (t, dt), (u, du) = map(gauss_legendre, counts)
    beta = np.arcsin(np.sqrt(t / 2)) if in_square else t * math.pi / 4
    steps = dt / (2 * np.sin(2 * beta)) if in_square else dt * math.pi / 4
    weights = np.outer(4 * steps / np.sin(2 * beta), du).ravel()
    return np.repeat(beta, len(u)), np.tile(2 * u - 1, len(t)), weights


@cached
def _moments(force: ThreeNucleonForce, degree: int, end: float, points: int) -> Array:
    """ρ⁶ times the projections of the terms, as [m, n, term, ρ]."""
    rho, powers = hyperradii(end, points)[0], _powers(force)
    a, b = np.transpose(_terms(force))
    mesh = Panels(np.array([0, math.sqrt(2)]), _SIDE_POINTS)
    table = _cubed(force, np.outer(mesh.nodes, rho))

    def functions(s: Array) -> Array:
        values = mesh.interpolation(s, False) @ table
        return np.asarray(values.swapaxes(0, 1) / (s[:, None] ** powers)[:, :, None])

    out = np.zeros((degree + 1, degree + 1, len(a), len(rho)))
    bare_tensor = (powers[b] == 2) & bool(force.contacts)
    for in_square in set(bare_tensor.tolist()):
        rule, own = _half(degree, in_square), bare_tensor == in_square
        for part in batches(len(rule[0]), degree**2, _BATCH):
            beta, cosine, weights = (each[part] for each in rule)
            g = np.sqrt((2 - np.sin(2 * beta) * cosine) / 3)  # ρ over R = √(r13² + r23²)
            s1, s2 = np.cos(beta) / g, np.sin(beta) / g
            values = functions(s1)[:, a[own]] * functions(s2)[:, b[own]] * weights[:, None, None]
            # Two tensor forces leave a δ function at ρ = 0: their principal values exclude R < ε,
            # and the integral over ρ excludes ρ < ε.
            values[:, :, 0] *= -np.log(g[:, None])
            out[:, :, own] += _projected(degree, s1, s2, cosine, values)
    if force.contacts:
        contacts, side = np.array(force.contacts) / (2 * math.pi), np.full(1, math.sqrt(1.5))
        values = functions(side)[:, a] * contacts[b, None]
        values[:, :, 0] = contacts[a] * contacts[b] / 4
        out += _projected(degree, side, 0 * side, 0 * side, values)
    # The triangles with r23 > r13 are the mirror images.
    mirrored = out[:, :, [_terms(force).index(term) for term in zip(b, a, strict=True)]]
    mirrored[1::2] *= -1
    return np.asarray(_JACOBIAN * (out + mirrored))


@cached
def shape_weights(force: ThreeNucleonForce, k_max: int, end: float, points: int) -> Array:
    """The weights [θ, x, term, ρ] of the `spin_matrices`, at the `hyperradii`."""
    (theta, x, weights), degree = Shapes.exact_to(k_max), k_max + 2
    shared = degree + (_LEAST_DEGREE - degree) % _DEGREE_STEP
    moments = _moments(force, shared, end, points)
    by_m = np.array(
        [
            np.tensordot(hyperangular(degree + 1 - m, m, m, theta), of_m[: degree + 1 - m], (0, 0))
            for m, of_m in enumerate(moments[: degree + 1])
        ]
    )
    values = np.tensordot(legendre(degree, 0, np.arccos(x)), by_m, (0, 0)).swapaxes(0, 1)
    return np.ascontiguousarray(values * weights[:, :, None, None])
