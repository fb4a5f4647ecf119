"""The three-nucleon force between three orbits and three others, from its Jacobi blocks."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import Any

import numpy as np

from threebody import brackets
from threebody.common.arrays import Array
from threebody.common.cache import cached
from threebody.hyperspherical.basis.hyperangular import block_size, expansion
from threebody.hyperspherical.basis.oscillators import product_states
from threebody.hyperspherical.operators.oscillator_matrices import OscillatorMatrices
from threebody.model.system import Sector, Space, System
from threebody.symmetry.coupling import couplings, triangle
from threebody.symmetry.spin_isospin import HALVES, pair_spins

from .layout import Layout, Symmetry
from .three_orbits import places_among, three_orbits
from .transformation import Group, Groups, Piece, fill, ls_to_jj, reordering

_ISOSPINS = {0.5: slice(0, 4), 1.5: slice(4, 5)}  # the numbers of a record
_SPINS = 0.5, 1.5


def jacobi_spaces(system: System, top: int) -> list[Space]:
    """Those with a state of up to `top` quanta."""
    every = itertools.product(np.arange(0.5, top + 2).tolist(), (False, True), _ISOSPINS)
    spaces = [Space(system, J, odd, T=T) for J, odd, T in every]
    return [x for x in spaces if any(_shell(x, N)[1] for N in range(x.odd, top + 1, 2))]


def by_sector(matrices: OscillatorMatrices) -> Array:
    """The order of a Jacobi block: by quanta, then by L and S, and then as the harmonics."""
    labels = [matrices.basis.labels[h] for h in matrices.harmonic]
    keys = [(2 * nu + x.K, x.L, float(x.S)) for x, nu in zip(labels, matrices.nu, strict=True)]
    return np.lexsort(np.transpose(keys)[::-1])


@cache
def _shell(space: Space, N: int) -> tuple[dict[Sector, int], int]:
    """Where each sector begins among the states of N quanta, and their number."""
    shells = range(N % 2, N + 1, 2)
    sizes = [sum(block_size(space.system, K, x) for K in shells) for x in space.sectors]
    return dict(zip(space.sectors, itertools.accumulate(sizes, initial=0), strict=False)), sum(
        sizes
    )


@cached
def _antisymmetric(system: System, N: int, sector: Sector) -> Array:
    """The states of N quanta, as [oscillator channel, s, t, state]."""
    channels, parts = brackets.oscillator_channels(N, sector.L), []
    spins, isospins = (len(pair_spins(HALVES, x or 0)) for x in sector[1:])
    for K in range(N % 2, N + 1, 2):
        states = expansion(system, K, sector)
        place = {pair: n for n, pair in enumerate(brackets.channels(K, sector.L))}
        parts.append(part := np.zeros((len(channels), *states.shape[1:])))
        for row, (n1, l1, n2, l2) in enumerate(channels):
            if (l1, l2) in place:
                kappa, m = (K - l1 - l2) // 2, n1 + n2
                part[row] = (
                    product_states(l1, l2, m + 1, kappa + 1)[m, n1, kappa] * states[place[l1, l2]]
                )
    out = np.concatenate(parts, axis=2)
    return out.reshape(len(channels), spins, isospins, out.shape[2])


def _groups(system: System, E: int, J: float, T: float) -> tuple[Groups, dict[Any, int]]:
    """And the first column of each (quanta and L of the centre of mass, relative J)."""
    groups, first, start = {}, dict[Any, int](), 0
    for quanta in range(E + 1):
        for relative in np.arange(0.5, (N := E - quanta) + 2).tolist():
            size = _shell(space := Space(system, relative, bool(N % 2), T=T), N)[1]
            momenta = [L for L in range(quanta % 2, quanta + 1, 2) if triangle(L, relative, J)]
            if size and momenta:
                first |= {(quanta, L, relative): start + n * size for n, L in enumerate(momenta)}
                below = sum(_shell(space, lower)[1] for lower in range(N % 2, N, 2))
                columns = slice(start, start := start + size * len(momenta))
                groups[quanta, relative] = Group(columns, slice(below, below + size))
    return groups, first


def columns_of(system: System, E: int, J: float) -> int:
    """The number of antisymmetric states with E quanta, this J, and T = 1/2."""
    return max((x.columns.stop for x in _groups(system, E, J, 0.5)[0].values()), default=0)


class ThreeNucleons:
    """`jacobi` gives the matrix of a space, in the order `by_sector`."""

    def __init__(self, layout: Layout, system: System, jacobi: Callable[[Space], Array]) -> None:
        self._layout, self._orbits = layout, cache(partial(three_orbits, emax=layout.emax))
        self._spaces = {(x.J, x.odd, x.T): x for x in jacobi_spaces(system, layout.top)}
        self._system = system
        # The six permutations are alike between antisymmetric states.
        self._V = {
            T: {(x.J, int(x.odd)): 6 * jacobi(x) for x in self._spaces.values() if x.T == T}
            for T in _ISOSPINS
        }

    def _from_ls(
        self, E: int, J: float, ket: Array, J_ab: Array
    ) -> tuple[Any, list[tuple[int, float, slice]]]:
        """A sparse matrix from [L, S, orbital state, s] to the rows, and each L and S."""
        from scipy.sparse import csr_array, hstack

        layout, parts, found, start = self._layout, [], [], 0
        n, l, j = (x[layout.kets[ket]].T for x in (layout.n, layout.l, layout.j))
        s, L_ab = np.array([[0], [1], [1], [1]]), J_ab.astype(int) + np.array([[0], [-1], [0], [1]])
        of_pair = ls_to_jj((l[0], 0.5, j[0]), (l[1], j[1]), (L_ab, s, J_ab))
        for S in _SPINS:
            spins = pair_spins(HALVES, S)
            for L in (round(L) for L in couplings(J, S) if L <= E):
                labels = self._orbits(E, L).labels
                values = of_pair * ls_to_jj((L_ab, s, J_ab), (l[2], j[2]), (L, S, J))
                term, row = np.nonzero(values)
                wanted = *np.stack([n, l], 1).reshape(6, -1)[:, row], L_ab[term, row]
                column = places_among(labels, wanted, E) * len(spins) + s[term, 0] - round(spins[0])
                size = labels.shape[1] * len(spins)
                parts.append(csr_array((values[term, row], (row, column)), shape=(len(ket), size)))
                found.append((L, S, slice(start, start := start + size)))
        return hstack(parts, format="csr"), found

    def _in_jacobi_states(
        self, E: int, J: float, sector: Sector, first: dict[Any, int], out: Array
    ) -> None:
        """Write the orbits of one L, S and T as [orbital state and s, t, column]."""
        (L, S, T), (_, matrix, groups) = sector, self._orbits(E, sector.L)
        L_cm, L_relative = (
            np.array([group[1:3] for group in groups]).reshape(-1, 2, 1).swapaxes(0, 1)
        )
        momenta = L_relative + np.arange(-S, S + 1)
        factors = reordering(L_relative, L_cm, S, L, momenta, J).tolist()
        for (quanta, l, link, rows), relatives, own in zip(
            groups, momenta.tolist(), factors, strict=True
        ):
            states = _antisymmetric(self._system, E - quanta, inner := Sector(link, S, T))
            if not states.size:
                continue
            values = matrix[rows].T @ states.reshape(len(states), -1)
            values = values.reshape(len(out), *states.shape[2:])
            for relative, factor in zip(relatives, own, strict=True):
                if factor:
                    space = self._spaces[relative, bool((E - quanta) % 2), T]
                    start = first[quanta, l, relative] + _shell(space, E - quanta)[0][inner]
                    np.multiply(values, factor, out[:, :, start : start + values.shape[2]])

    def _pieces(self, symmetry: Symmetry, T: float) -> Iterator[Piece]:
        """One for each number of quanta."""
        (ket, J_ab, *_), J = self._layout.states[symmetry], symmetry.J
        for E in range(symmetry.odd, self._layout.top + 1, 2):
            rows, (groups, first) = (
                np.flatnonzero(self._layout.quanta[ket] == E),
                _groups(self._system, E, J, T),
            )
            if not (len(rows) and groups):
                continue
            from_ls, sectors = self._from_ls(E, J, ket[rows], J_ab[rows])
            shape = len(pair_spins(HALVES, T)), [*groups.values()][-1].columns.stop
            in_ls = np.zeros((from_ls.shape[1], *shape))
            for L, S, own in sectors:
                if own.stop > own.start:
                    self._in_jacobi_states(E, J, Sector(L, S, T), first, in_ls[own])
            yield Piece(rows, (from_ls @ in_ls.reshape(len(in_ls), -1)).reshape(-1, *shape), groups)

    def block(self, symmetry: Symmetry, dtype: type) -> Array:
        """Its records."""
        states = self._layout.states[symmetry]
        out: Array = np.zeros((states.starts[-1], self._layout.per_record), dtype)
        for T, numbers in _ISOSPINS.items():
            fill(out[:, numbers], states, list(self._pieces(symmetry, T)), self._V[T], symmetry.odd)
        return out
