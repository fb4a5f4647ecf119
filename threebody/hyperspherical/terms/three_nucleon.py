"""Three-nucleon forces that are sums of products of two pair operators.

On an antisymmetric state B(32) ψ = -(13) B(12) ψ, so no new integral is needed:

    Σ_cyc A_ij I B_kj + h.c. = -3 A(12) I (13) B(12) + h.c.

I acts on isospin, and I (13) is block diagonal in K. The intermediate states are cut at the K_max
of the basis, or one above it if the factors change the parity.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache, reduce
from operator import iadd

import numpy as np

from threebody import brackets, symmetry
from threebody.common.arrays import Array
from threebody.common.cache import cached
from threebody.common.threads import in_threads
from threebody.hyperspherical.basis.frame import Frame
from threebody.hyperspherical.basis.hyperangular import allowed
from threebody.model.kinematics import FIRST
from threebody.model.system import Sector, System
from threebody.numerics.single import is_single, to_single
from threebody.potentials.force import Force
from threebody.potentials.three_nucleon import Product, ThreeNucleonForce
from threebody.symmetry.young import EXCHANGE_13

from .pair import odd_operator, pair_operator
from .term import Operator, Support, Term


@cached
def _spin_isospin(S: float, T: float, product: Product) -> Array:
    """-3 I (13) on the spin-isospin states; with its transpose, if both factors are the same."""
    exchange = symmetry.spin_isospin_permutation(S, T, "13")
    tau_12 = np.diag([4.0 * t - 3 for _, t in symmetry.spin_isospin_channels(S, T)])
    tau_32 = exchange @ tau_12 @ exchange
    there, back = tau_12 @ tau_32, tau_32 @ tau_12
    isospin = product.anticommutator * (there + back) + product.commutator * (there - back)
    out = -3 * (product.plain * exchange + isospin @ exchange)
    if product.spin_spin:
        out *= [4.0 * s - 3 for s, _ in symmetry.spin_isospin_channels(S, T)]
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


# The rows of a block, and the matrices from one factor's states to another's.
_Block = tuple[Array, list[tuple[int, int, Array]]]


def _even_products(
    support: Support, frame: Frame, force: ThreeNucleonForce, products: list[Product]
) -> Operator:
    """Their intermediate states are antisymmetric in the pair, and so rows of its frame."""
    used = sorted({n for product in products for n in (product.left, product.right)})
    factors = {n: pair_operator(support, frame, [force.factors[n]]) for n in used}
    blocks: list[_Block] = [
        (rows, [(p.left, p.right, _middle(frame.system, K, sector, p)) for p in products])
        for K, sector, rows in frame.block_rows
    ]

    @cache
    def single_blocks() -> list[_Block]:
        return [(rows, [(a, b, to_single(M)) for a, b, M in links]) for rows, links in blocks]

    def apply(pair: Array) -> Array:
        inner = {n: factor(pair.copy()) for n, factor in factors.items()}

        def exchange(block: _Block) -> None:
            rows, links = block
            before = {n: values.take(rows, axis=0) for n, values in inner.items()}
            after: dict[int, Array] = {}
            for target, source, matrix in links + [(b, a, M.T) for a, b, M in links if a != b]:
                part = matrix.dot(before[source])
                after[target] = part + after[target] if target in after else part
            for n, values in after.items():
                inner[n][rows] = values

        in_threads(exchange, single_blocks() if is_single(pair) else blocks)
        return reduce(iadd, (factor(inner[n]) for n, factor in factors.items()))

    return apply


def _odd_product(support: Support, frame: Frame, factor: Force, product: Product) -> Operator:
    """The square of a factor that leads to the other parity, and to states of any symmetry."""
    states = frame.with_opposite_parity
    operator = odd_operator(support, states, factor)
    blocks = [
        (rows, _exchange(K, L), _spin_isospin(S, T or 0, product))
        for K, (L, S, T), rows in states.block_rows
    ]

    def apply(pair: Array) -> Array:
        inner = operator(pair, False)
        for rows, spatial, internal in blocks:
            values = spatial.dot(inner.take(rows, axis=0).reshape(len(spatial), -1))
            values = internal @ values.reshape(len(spatial), len(internal), -1)
            inner[rows] = values.reshape(len(rows), -1)
        return operator(inner, True)[: len(pair)]

    return apply


def terms(support: Support, forces: Sequence[ThreeNucleonForce], _: None) -> Iterator[Term]:
    # The tensor force leads through states of every L and S, whichever the basis has.
    frame = support.frames.of(FIRST, replace(support.model.space, L=None, S=None).sectors)
    for force in forces:
        products = [p for p in force.products if p.plain or p.anticommutator or p.commutator]
        if even := [p for p in products if not p.odd]:
            yield Term(_even_products(support, frame, force, even), frame, single=True)
        for p in (p for p in products if p.odd):
            assert p.left == p.right
            yield Term(_odd_product(support, frame, force.factors[p.left], p), frame)
