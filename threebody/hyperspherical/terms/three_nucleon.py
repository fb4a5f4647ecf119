"""Three-nucleon forces that are products of two pair operators, such as Urbana IX.

On an antisymmetric state X(23) ψ = -(13) X(12) ψ, so no new integral is needed:

    V = -3 A_2π X12 (I (13) + h.c.) X12 - 3 U_0 T12² (13) T12²
    I = {τ1·τ2, τ2·τ3} + [τ1·τ2, τ2·τ3] / 4

The intermediate states are all those antisymmetric in (12), cut at the K_max of the basis.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from threebody import brackets, symmetry
from threebody.common.arrays import Array
from threebody.common.cache import cached
from threebody.hyperspherical.basis.hyperangular import allowed
from threebody.model.kinematics import FIRST
from threebody.model.system import Sector, System
from threebody.potentials.urbana import ThreeNucleonForce
from threebody.symmetry.young import EXCHANGE_13

from .pair import PairOperator
from .term import Support, Term


@cached
def _spin_isospin(S: float, T: float) -> tuple[Array, Array]:
    """I (13) + h.c., and (13), on the spin-isospin states."""
    exchange = symmetry.spin_isospin_permutation(S, T, "13")
    tau_12 = np.diag([4.0 * t - 3 for _, t in symmetry.spin_isospin_channels(S, T)])
    tau_23 = exchange @ tau_12 @ exchange
    product = (1.25 * tau_12 @ tau_23 + 0.75 * tau_23 @ tau_12) @ exchange
    return product + product.T, exchange


@cached
def _kernel(system: System, K: int, sector: Sector, term: int, sign: float) -> Array:
    channel, internal = np.nonzero(allowed(system, FIRST, K, sector))
    assert sector.T is not None
    part = sign * _spin_isospin(sector.S, sector.T)[term]
    return np.asarray(_exchange(K, sector.L)[channel][:, channel] * part[internal][:, internal])


@cached
def _exchange(K: int, L: int) -> Array:
    return brackets.matrix(K, L, EXCHANGE_13)


@dataclass(frozen=True)
class _Product:
    """A pair operator on either side of a matrix that is block diagonal in K."""

    factor: PairOperator
    blocks: list[tuple[Array, Array]]  # rows, and the matrix

    def __call__(self, pair: Array) -> Array:
        self.factor(pair)
        for rows, kernel in self.blocks:
            pair[rows] = kernel.dot(pair.take(rows, axis=0))
        return self.factor(pair)


def terms(support: Support, forces: Sequence[ThreeNucleonForce], _: None) -> Iterator[Term]:
    # The tensor force leads through states of every L and S, whichever the basis has.
    frame = support.frames.of(FIRST, replace(support.model.space, L=None, S=None).sectors)
    for force in forces:
        parts = [(force.A_2pi, force.exchange), (force.U_0, force.repulsion)]
        for n, (strength, factor) in enumerate(parts):
            sign = math.copysign(1, -strength)
            blocks = [
                (rows, _kernel(frame.system, K, sector, n, sign))
                for K, sector, rows in frame.block_rows
            ]
            operator = PairOperator(support, frame, [factor], math.sqrt(3 * abs(strength)))
            yield Term(_Product(operator, blocks), frame)
