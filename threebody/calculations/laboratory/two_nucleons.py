"""The pair force between two orbits and two others."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np

from threebody import brackets
from threebody.common.arrays import Array
from threebody.common.cache import cached
from threebody.hyperspherical.basis.oscillators import Oscillators
from threebody.hyperspherical.operators.pair_oscillators import relative_matrices
from threebody.model.kinematics import FIRST
from threebody.model.model import Model
from threebody.potentials.elements import Elements
from threebody.symmetry.coupling import phase

from .layout import ISOSPINS, Layout, Symmetry
from .transformation import Group, Groups, Piece, Relative, fill, ls_to_jj, reordering


def _waves(j: int, odd: int, t: int) -> list[tuple[int, int]]:
    """The l and s that the Pauli principle allows."""
    s = (odd + t + 1) % 2
    return [(l, s) for l in range(abs(j - s), j + s + 1) if l % 2 == odd]


@cached
def _relative_states(j: int, odd: int, t: int, top: int) -> Array:
    """n, l and s, in rising quanta."""
    shells, waves = range(odd, top + 1, 2), _waves(j, odd, t)
    found = [((N - l) // 2, l, s) for N in shells for l, s in waves if l <= N]
    return np.array(found, dtype=int).reshape(-1, 3).T


@cached
def moshinsky(quanta: int, L: int, mass_ratio: float) -> tuple[Array, Array]:
    """The brackets [centre of mass and separation, particles], and the place of (n1, l1, l2)."""
    n1, l1, _, l2 = np.array(brackets.oscillator_channels(quanta, L), dtype=int).reshape(-1, 4).T
    places = np.full((quanta // 2 + 1, quanta + 1, quanta + 1), -1, dtype=np.int32)
    places[n1, l1, l2] = np.arange(len(n1))
    return brackets.oscillator_matrix(quanta, L, mass_ratio=mass_ratio), places


def _relative(model: Model, t: int, tz: int, hbar_omega: float, top: int) -> Relative:
    """Twice V, for the exchange term."""
    blocks = {(j, odd): _relative_states(j, odd, t, top) for j in range(top + 2) for odd in (0, 1)}
    waves = [
        (l_out, s, l, s, j, t, tz)
        for j, odd in blocks
        for (l_out, s), (l, _) in itertools.product(_waves(j, odd, t), repeat=2)
        if max(l_out, l) <= top
    ]
    out = {key: np.zeros(2 * states.shape[1:]) for key, states in blocks.items()}
    elements = Elements((0.5, 0.5), *np.array(waves, dtype=float).T)
    states = Oscillators(top // 2 + 1, math.sqrt(model.hbar2_over_m / hbar_omega))
    matrices = relative_matrices(model, FIRST, elements, states)
    for (l_out, _, l_in, _, j, *_), V in zip(waves, matrices, strict=True):
        n, l, _ = blocks[j, l_in % 2]
        out[j, l_in % 2][np.ix_(l == l_out, l == l_in)] = 2 * V[np.ix_(n[l == l_out], n[l == l_in])]
    return dict(out.items())


def _columns(J: int, odd: bool, t: int, top: int) -> tuple[Groups, Array]:
    """The groups, and for each column the centre of mass's quanta and L, then j, n, l and s."""
    groups: Groups = {}
    shared, own, start = [], [np.zeros((3, 0), dtype=int)], 0
    for quanta in range(top + 1):
        for j in range(max(J - quanta, 0), min(J + quanta, top - quanta + 1) + 1):
            states = _relative_states(j, (quanta + odd) % 2, t, top - quanta)
            momenta = [L for L in range(quanta % 2, quanta + 1, 2) if abs(J - j) <= L <= J + j]
            if size := (count := states.shape[1]) * len(momenta):
                groups[quanta, j] = Group(slice(start, start := start + size), slice(count))
                shared += [(quanta, L, j, count) for L in momenta]
                own += len(momenta) * [states]
    *labels, counts = np.array(shared, dtype=int).reshape(-1, 4).T
    return groups, np.vstack([np.repeat(labels, counts, axis=1), np.hstack(own)])


class TwoNucleons:
    """`models` have the forces of pp, np and nn."""

    def __init__(self, layout: Layout, models: Sequence[Model], hbar_omega: float) -> None:
        self._layout, isospins = layout, np.array([*ISOSPINS[2].values()], dtype=int).T.tolist()
        self._relative = [
            (t, _relative(models[1 - tz], t, tz, hbar_omega, layout.top)) for t, tz in isospins
        ]

    def _pieces(self, symmetry: Symmetry) -> Iterator[Piece]:
        """For t = 0 and 1."""
        layout, J, ket = self._layout, round(symmetry.J), self._layout.states[symmetry].ket
        (a, b), momenta = layout.kets[ket].T, np.arange(max(J - 1, 0), J + 2)
        groups, labels = zip(
            *(_columns(J, symmetry.odd, t, layout.top) for t in (0, 1)), strict=True
        )
        e_cm, L_cm, j, n, l, s = np.hstack(labels)
        l_a, l_b, L = layout.l[a], layout.l[b], momenta[:, None]
        totals = L[:, None], np.arange(2)[:, None], J
        of_orbits = ls_to_jj((l_a, 0.5, layout.j[a]), (l_b, layout.j[b]), totals)
        of_relative = phase(l + L_cm - L) * reordering(l, L_cm, s, L, j, J)
        T = np.zeros((len(ket), len(n)))
        for E in range(symmetry.odd, layout.top + 1, 2):
            rows = np.flatnonzero(layout.quanta[ket] == E)[:, None]
            columns, shell = np.flatnonzero(e_cm + 2 * n + l == E), 0.0
            # Where an L does not fit, its factors are zero and any bracket will do.
            for index in np.flatnonzero(momenta <= E).tolist():
                matrix, place = moshinsky(E, int(momenta[index]), 1.0)
                source = place[layout.n[a[rows]], l_a[rows], l_b[rows]]
                target = place[(e_cm - L_cm)[columns] // 2, L_cm[columns], l[columns]]
                spins = of_orbits[index, s[columns], rows] * of_relative[index, columns]
                shell += matrix[target, source] * spins if matrix.size else 0.0
            T[rows, columns] = shell
        for own, part in zip(groups, np.hsplit(T, [labels[0].shape[1]]), strict=True):
            yield Piece(np.arange(len(ket)), part[:, None].copy(), own)

    def block(self, symmetry: Symmetry, dtype: type) -> Array:
        """Its records."""
        states, pieces = self._layout.states[symmetry], list(self._pieces(symmetry))
        out: Array = np.zeros((states.starts[-1], len(self._relative)), dtype)
        for n, (t, V) in enumerate(self._relative):
            fill(out[:, n : n + 1], states, [pieces[t]], V, symmetry.odd)
        return out
