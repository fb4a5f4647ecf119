"""Spin and isospin states |(s1 s2) s, s3; S⟩ |(t1 t2) t, t3; T⟩ of three particles."""

from __future__ import annotations

import itertools
from typing import Any

import numpy as np

from threebody.common.arrays import Array
from threebody.common.cache import cached
from threebody.common.errors import InputError

from .coupling import coefficient, couplings, half_integer, phase, projections, six_j, triangle
from .gram_schmidt import SymmetrizedStates, symmetrize
from .young import Multiplicities, compose

Spins = tuple[float, float, float]
Order = tuple[int, int, int]
HALVES: Spins = (0.5, 0.5, 0.5)


def pair_spins(spins: Spins, S: float) -> list[float]:
    """The spins s of the first two particles that can give S with the third, rising."""
    return [s for s in couplings(spins[0], spins[1]) if triangle(s, spins[2], S)]


def internal_states(spins: Spins, S: float, T: float | None) -> list[tuple[float, float]]:
    """The pairs (s, t), t fastest. Particles without isospin (T is None) have t = 0."""
    return list(
        itertools.product(pair_spins(spins, S), [0.0] if T is None else pair_spins(HALVES, T))
    )


def _reordering(spins: Spins, S: float, order: Order) -> Array:
    """⟨(sa sb) s', sc; S|(s1 s2) s, s3; S⟩ with (a, b, c) = `order`, counted from zero."""
    s1, s2, s3 = spins
    s = np.array(pair_spins(spins, S))
    if order == (0, 1, 2):
        return np.eye(len(s))
    a, b, c = (spins[i] for i in order)
    new = np.array(pair_spins((a, b, c), S))[:, None]
    hats = np.sqrt((2 * s + 1) * (2 * new + 1))
    if order == (0, 2, 1):
        return np.asarray(phase(s2 + s3 + s + new) * hats * six_j(s2, s1, s, s3, S, new))
    assert order == (2, 1, 0)
    return np.asarray(phase(2 * (s1 + s2 + s3)) * hats * six_j(s1, s2, s, s3, S, new))


@cached
def recoupling(spins: Spins, S: float, T: float | None, order: Order) -> Array:
    """From the `internal_states` of the particle order 1, 2, 3 to those of another order."""
    spin = _reordering(spins, S, order)
    return spin if T is None else np.kron(spin, _reordering(HALVES, T, order))


def exchange_signs(spins: Spins, S: float, T: float | None) -> Array:
    """The eigenvalue of (12) on each of the `internal_states`, for equal first spins."""
    s, t = np.reshape(internal_states(spins, S, T), (-1, 2)).T
    return np.asarray(phase(2 * spins[0] - s + (0 if T is None else 1 - t)))


@cached
def symmetrized_internal(spin: float, S: float, T: float | None) -> SymmetrizedStates:
    """θ^s, (θ'', θ') and θ^a of three identical particles, in the canonical order and sign."""
    spins = (spin, spin, spin)
    even, exchange = exchange_signs(spins, S, T) > 0, recoupling(spins, S, T, (2, 1, 0))
    traces = exchange.diagonal()
    counts = (1 + 2 * traces[even]), (2 - 2 * traces[even]), (1 - 2 * traces[~even])
    return symmetrize(even, exchange, Multiplicities(*(round(c.sum() / 3) for c in counts)))


def product_amplitudes(spins: Spins, s: float, S: float, M: float) -> Array:
    """|(s1 s2) s, s3; S M⟩ over the projections (m1, m2, m3), each falling from its spin."""
    s1, s2, s3 = spins
    values = [
        coefficient(s1, m1, s2, m2, s) * coefficient(s, m1 + m2, s3, m3, S) * (m1 + m2 + m3 == M)
        for m1, m2, m3 in itertools.product(*map(projections, spins))
    ]
    return np.reshape(values, [round(2 * spin + 1) for spin in spins])


def nucleon_totals(S: Any, T: Any) -> tuple[float, float]:
    """The total spin and isospin of three nucleons, checked."""
    totals = float(half_integer("S", S)), float(half_integer("T", T))
    if not set(totals) <= {0.5, 1.5}:
        raise InputError(f"three nucleons have S and T of 1/2 or 3/2, not S={S}, T={T}")
    return totals


def spin_isospin_channels(S: Any, T: Any) -> list[tuple[int, int]]:
    """The spin and isospin (s, t) of pair 12 in three nucleons, in the order of rows."""
    return [(int(s), int(t)) for s, t in internal_states(HALVES, *nucleon_totals(S, T))]


def spin_isospin_permutation(S: Any, T: Any, name: str) -> Array:
    """The matrix of a permutation on `spin_isospin_channels`; `name` is as in `permutation`."""
    S, T = nucleon_totals(S, T)
    return compose(name, exchange_signs(HALVES, S, T), recoupling(HALVES, S, T, (2, 1, 0)))


def symmetrized_spin_isospin(S: Any, T: Any) -> SymmetrizedStates:
    """θ^s, (θ'', θ') and θ^a of three nucleons, expanded over `spin_isospin_channels`."""
    return SymmetrizedStates(*map(np.array, symmetrized_internal(0.5, *nucleon_totals(S, T))))
