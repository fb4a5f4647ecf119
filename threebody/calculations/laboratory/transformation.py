"""From the relative motion to the orbits: Σ T V Tᵀ over the states of the centre of mass."""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from threebody.common.arrays import Array
from threebody.common.driver import checkpoint
from threebody.hyperspherical.basis.batches import batches
from threebody.symmetry.coupling import phase, six_j

from .layout import States

_ROWS = 256  # at a time: more would compute more of the upper triangle, and fewer take more calls
_ROUNDING = 1e-12  # MeV: what is left of the elements that antisymmetry forbids


def reordering(a: Any, b: Any, c: Any, ab: Any, ac: Any, total: Any) -> Array:
    """⟨(a c) ac, b; total|(a b) ab, c; total⟩."""
    hats = np.sqrt(np.abs((2 * ab + 1) * (2 * ac + 1)))
    return np.asarray(phase(b + c + ab + ac) * hats * six_j(b, a, ab, c, total, ac))


def ls_to_jj(first: Sequence[Any], second: Sequence[Any], totals: Sequence[Any]) -> Array:
    """⟨(l1 s1) j1, (l2 ½) j2; J|(l1 l2) L, (s1 ½) S; J⟩, from (l1, s1, j1), (l2, j2), (L, S, J).

    It is the 9j symbol with its norms, as a sum over x = (l1 l2 s1).
    """
    (l1, s1, j1), (l2, j2), (L, S, J) = first, second, totals
    x = np.add.outer([-0.5, 0.5], J + 0 * (l1 + s1 + j1 + l2 + j2 + L + S))
    terms = reordering(l1, s1, l2, j1, L, x)
    terms *= phase(j1 + l2 + 0.5 + J) * six_j(j1, l2, x, 0.5, J, j2) * (2 * x + 1)
    terms *= phase(L + s1 + 0.5 + J) * six_j(L, s1, x, 0.5, J, S)
    return np.asarray(terms.sum(0) * np.sqrt((2 * j2 + 1) * (2 * S + 1)))


class Group(NamedTuple):
    """Columns of T: each of some L of the centre of mass, with some states of one relative J."""

    columns: slice
    states: slice


Groups = dict[tuple[int, float], Group]  # by the quanta of the centre of mass, rising, and that J
Relative = Mapping[tuple[float, int], Array]  # V, by the relative J and parity


class Piece(NamedTuple):
    """T for some rows, as [row, isospin of the first two, column]."""

    rows: Array
    T: Array
    groups: Groups


def _product(bra: Piece, T: Array, ket: Piece, V: Relative, odd: bool) -> Array:
    """Some rows `T` of the bra times V, in the columns of the ket as far as they are reached."""
    shared = [key for key in ket.groups if key in bra.groups]
    out = np.zeros((len(T), ket.groups[shared[-1]].columns.stop if shared else 0))
    for quanta, J in shared:
        left, right = bra.groups[quanta, J], ket.groups[quanta, J]
        matrix = V[J, (quanta + odd) % 2][left.states, right.states]
        out[:, right.columns] = (T[:, left.columns].reshape(-1, len(matrix)) @ matrix).reshape(
            len(T), -1
        )
    return out


def fill(
    records: Array,
    states: States,
    pieces: Sequence[Piece],
    V: Relative,
    odd: bool,
) -> None:
    """Write T V Tᵀ into the `records` [record, isospins]."""
    for bra, ket in itertools.product([piece for piece in pieces if piece.groups], repeat=2):
        for part in batches(len(bra.rows), 1, _ROWS):
            checkpoint()
            rows, isospins = bra.rows[part], bra.T.shape[1]
            if not (count := int(np.searchsorted(ket.rows, states.widths[rows[-1]]))):
                continue
            TV = _product(bra, bra.T[part].reshape(len(rows) * isospins, -1), ket, V, odd)
            values = TV @ ket.T[:count].reshape(count * isospins, -1)[:, : TV.shape[1]].T
            values = values.reshape(len(rows), isospins, count, isospins).swapaxes(1, 2)
            lower = ket.rows[:count] < states.widths[rows, None]
            kept = values[lower].reshape(-1, isospins**2)
            kept[abs(kept) < _ROUNDING] = 0
            records[(states.starts[rows, None] + ket.rows[:count])[lower]] = kept
