"""Three-nucleon forces that are sums of products of two pair operators.

On an antisymmetric state B(32) ψ = -(13) B(12) ψ, so no new integral is needed:

    Σ_cyc A_ij I B_kj + h.c. = -3 A(12) I (13) B(12) + h.c.

I acts on isospin, and I (13) is block diagonal in K. The intermediate states are cut at the K_max
of the basis, or one above it if the factors change the parity.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from threebody import brackets, symmetry
from threebody.common.arrays import Array
from threebody.common.cache import cached
from threebody.hyperspherical.basis.frame import PairStates
from threebody.hyperspherical.basis.hyperangular import allowed
from threebody.model.kinematics import FIRST
from threebody.model.system import Sector, System
from threebody.potentials.three_nucleon import Product, ThreeNucleonForce
from threebody.symmetry.young import EXCHANGE_13

from .pair import PairOperator
from .term import Support, Term


@cached
def _spin_isospin(S: float, T: float, product: Product) -> Array:
    """-3 I (13) on the spin-isospin states; with its transpose, if both factors are the same."""
    exchange = symmetry.spin_isospin_permutation(S, T, "13")
    tau_12 = np.diag([4.0 * t - 3 for _, t in symmetry.spin_isospin_channels(S, T)])
    tau_32 = exchange @ tau_12 @ exchange
    there, back = tau_12 @ tau_32, tau_32 @ tau_12
    isospin = product.anticommutator * (there + back) + product.commutator * (there - back)
    out = -3 * (product.plain * exchange + isospin @ exchange)
    return np.asarray(out + out.T if product.left == product.right else out)


@cached
def _exchange(K: int, L: int) -> Array:
    return brackets.matrix(K, L, EXCHANGE_13)


@cached
def _middle(system: System, K: int, sector: Sector, product: Product) -> Array:
    """Between the states of a block that are antisymmetric in the pair."""
    channel, internal = np.nonzero(allowed(system, FIRST, K, sector))
    assert sector.T is not None
    part = _spin_isospin(sector.S, sector.T, product)
    return np.asarray(_exchange(K, sector.L)[channel][:, channel] * part[internal][:, internal])


class _Products:
    """Products of factors of one parity, which lead from a frame's rows to `states` and back."""

    def __init__(
        self,
        support: Support,
        states: PairStates,
        force: ThreeNucleonForce,
        products: list[Product],
    ) -> None:
        self._states, self._products = states, products
        self._factors = {
            n: PairOperator(support, states, [force.factors[n]])
            for n in {n for product in products for n in product[:2]}
        }

    def _exchanged(
        self, K: int, sector: Sector, product: Product, values: Array, back: bool
    ) -> Array:
        if self._states.both_parities:
            assert sector.T is not None
            spatial, internal = _exchange(K, sector.L), _spin_isospin(sector.S, sector.T, product)
            turned = (spatial @ values.reshape(len(spatial), -1)).reshape(
                -1, len(internal), values.shape[1]
            )
            return np.reshape((internal.T if back else internal) @ turned, values.shape)
        middle = _middle(self._states.system, K, sector, product)
        return np.asarray((middle.T if back else middle).dot(values))

    def __call__(self, pair: Array) -> Array:
        padding = [(0, self._states.size - len(pair)), (0, 0)]
        inner = {n: factor(np.pad(pair, padding)) for n, factor in self._factors.items()}
        for K, sector, rows in self._states.block_rows:
            before = {n: values.take(rows, axis=0) for n, values in inner.items()}
            after = dict.fromkeys(before, np.zeros(1))
            for product in self._products:
                for target, source in dict.fromkeys([product[:2], product[1::-1]]):
                    part = self._exchanged(
                        K, sector, product, before[source], target != product.left
                    )
                    after[target] = part if after[target].ndim == 1 else part + after[target]
            for n, values in after.items():
                inner[n][rows] = values
        first, *others = (factor(inner[n])[: len(pair)] for n, factor in self._factors.items())
        for other in others:
            first += other
        return first


def terms(support: Support, forces: Sequence[ThreeNucleonForce], _: None) -> Iterator[Term]:
    # The tensor force leads through states of every L and S, whichever the basis has.
    frame = support.frames.of(FIRST, replace(support.model.space, L=None, S=None).sectors)
    for force in forces:
        for odd in (False, True):
            products = [
                p for p in force.products if any(p[2:]) and odd == (p.left in force.odd_factors)
            ]
            if products:
                states = frame.with_opposite_parity if odd else frame
                yield Term(_Products(support, states, force, products), frame)
