"""Three-nucleon forces that are products of two pair operators, such as Urbana IX.

On an antisymmetric state X(23) ψ = -(13) X(12) ψ, so no new integral is needed:

    V = -3 A_2π X12 (I (13) + h.c.) X12 - 3 U_0 T12² (13) T12²
    I = {τ1·τ2, τ2·τ3} + [τ1·τ2, τ2·τ3] / 4

The intermediate states are all those antisymmetric in (12), cut at the K_max of the basis.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from threebody import brackets, symmetry
from threebody.basis.frame import Frames
from threebody.basis.hyperangular import allowed
from threebody.basis.kinematics import FIRST
from threebody.basis.system import Sector, System
from threebody.brackets.cache import cached
from threebody.brackets.indexing import Array
from threebody.potentials.urbana import ThreeNucleonForce
from threebody.symmetry.young import EXCHANGE_13

from .pair import PairOperator


@cached
def _spin_isospin(S: float, T: float) -> tuple[Array, Array]:
    """I (13) + h.c., and (13), on the spin-isospin states."""
    exchange = symmetry.spin_isospin_permutation(S, T, "13")
    tau_12 = np.diag([4.0 * t - 3 for _, t in symmetry.spin_isospin_channels(S, T)])
    tau_23 = exchange @ tau_12 @ exchange
    product = (1.25 * tau_12 @ tau_23 + 0.75 * tau_23 @ tau_12) @ exchange
    return product + product.T, exchange


@cached
def _kernels(system: System, K: int, sector: Sector) -> tuple[Array, ...]:
    channel, internal = np.nonzero(allowed(system, FIRST, K, sector))
    space = brackets.matrix(K, sector.L, EXCHANGE_13)[np.ix_(channel, channel)]
    assert sector.T is not None
    return tuple(
        space * part[np.ix_(internal, internal)] for part in _spin_isospin(sector.S, sector.T)
    )


class ThreeNucleonOperator:
    """Acts on arrays [harmonic, ρ]."""

    def __init__(
        self, frames: Frames, force: ThreeNucleonForce, rho: Array, points: int, strict: bool
    ) -> None:
        basis = frames.basis
        sectors = replace(basis.space, L=None, S=None).sectors
        self._frame = frame = frames.of(FIRST, sectors)
        self._blocks = [
            (frame.rows(K, sector), _kernels(basis.system, K, sector))
            for K in range(basis.k_top, -1, -2)
            for sector in sectors
        ]
        self._factors = [
            (-3 * force.A_2pi, PairOperator(frame, [force.exchange], rho, points, strict)),
            (-3 * force.U_0, PairOperator(frame, [force.repulsion], rho, points, strict)),
        ]

    def __call__(self, values: Array) -> Array:
        pair = self._frame.to_pair(values)
        terms = [pair.copy(), pair]
        for n, (term, (strength, factor)) in enumerate(zip(terms, self._factors, strict=True)):
            factor(term)
            for rows, kernels in self._blocks:
                term[rows] = strength * kernels[n] @ term.take(rows, axis=0)
            factor(term)
        pair += terms[0]
        return self._frame.from_pair(pair)
