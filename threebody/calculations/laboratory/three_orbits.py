"""The brackets from three oscillator orbits to two Jacobi vectors and the centre of mass.

They are those of two particles, twice, with changes of the coupling between. At every stage the
states are [(n1 l1, n2 l2) Λ, n3 l3] L, and only the meaning of the three vectors changes.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from threebody import brackets
from threebody.common.arrays import Array
from threebody.symmetry.coupling import phase

from .layout import ragged
from .transformation import reordering
from .two_nucleons import moshinsky


class Coupled(NamedTuple):
    """The states that share the third vector's quanta and l, and Λ."""

    quanta: int
    l: int
    link: int
    states: slice  # in the order of `oscillator_channels`


class _Scheme:
    """All states of E quanta and the orbital momentum L."""

    def __init__(self, E: int, L: int) -> None:
        self.E, self.L, self.groups, labels = E, L, list[Coupled](), list[tuple[int, ...]]()
        for quanta in range(E + 1):
            for l3 in range(quanta % 2, quanta + 1, 2):
                for link in range(abs(L - l3), min(L + l3, E - quanta) + 1):
                    if pairs := brackets.oscillator_channels(E - quanta, link):
                        place = slice(len(labels), len(labels) + len(pairs))
                        self.groups.append(Coupled(quanta, l3, link, place))
                        labels += [(*pair, (quanta - l3) // 2, l3, link) for pair in pairs]
        self.labels = np.array(labels, dtype=int).reshape(-1, 7).T  # n1, l1, n2, l2, n3, l3, Λ

    def matrix(self, source: Array, target: Any, values: Array) -> Any:
        """A sparse one, from the states with these numbers to those with these labels."""
        from scipy.sparse import csr_array

        places = (places_among(self.labels, target, self.E), source)
        return csr_array((values, places), shape=2 * self.labels.shape[1:])

    def first_two_exchanged(self) -> Any:
        n1, l1, n2, l2, n3, l3, link = self.labels
        return self.matrix(
            np.arange(len(n1)), (n2, l2, n1, l1, n3, l3, link), phase(l1 + l2 - link)
        )

    def last_two_exchanged(self) -> Any:
        _, l1, _, l2, _, l3, _ = self.labels
        lowest = np.maximum(abs(l1 - l3), abs(self.L - l2))
        source, step = ragged(np.maximum(np.minimum(l1 + l3, self.L + l2) - lowest + 1, 0))
        (n1, l1, n2, l2, n3, l3, link), new = self.labels[:, source], lowest[source] + step
        values = reordering(l1, l2, l3, link, new, self.L)
        return self.matrix(source, (n1, l1, n3, l3, n2, l2, new), values)

    def separate(self, values: Array, mass_ratio: float) -> None:
        """The first two vectors become their centre of mass and their separation."""
        for quanta, _, link, states in self.groups:
            values[states] = moshinsky(self.E - quanta, link, mass_ratio)[0] @ values[states]


def places_among(labels: Array, wanted: Any, E: int) -> Array:
    """The column of `labels` that equals each one `wanted`."""
    known, keys = (np.ravel_multi_index(tuple(x), len(labels) * [E + 1]) for x in (labels, wanted))
    order = np.argsort(known)
    return np.asarray(order[np.searchsorted(known, keys, sorter=order)])


class ThreeOrbits(NamedTuple):
    """At one E and L. The Jacobi vectors have the opposite signs, which changes no element."""

    labels: Array  # n_a, l_a, n_b, l_b, n_c, l_c and L_ab of the orbits
    matrix: Array  # [Jacobi vectors and centre of mass, orbits]
    groups: list[Coupled]  # of its rows: the third vector is the centre of mass


def three_orbits(E: int, L: int, emax: int) -> ThreeOrbits:
    """For the orbits in falling order, with up to `emax` quanta."""
    scheme = _Scheme(E, L)
    if not scheme.groups:
        return ThreeOrbits(scheme.labels, np.zeros((0, 0)), [])
    n, l = scheme.labels[0:6:2], scheme.labels[1:6:2]
    rank = (2 * n + l) * (E + 1) + l
    kept = np.flatnonzero((rank[0] >= rank[1]) & (rank[1] >= rank[2]) & (2 * n[0] + l[0] <= emax))
    values = np.zeros((len(rank[0]), len(kept)))
    values[kept, np.arange(len(kept))] = 1
    first_two, last_two = scheme.first_two_exchanged(), scheme.last_two_exchanged()
    scheme.separate(values, 1.0)  # the pair's centre, ξ1, the third
    values = last_two @ values
    scheme.separate(values, 2.0)  # the centre of mass, ξ2, ξ1
    return ThreeOrbits(
        scheme.labels[:, kept], first_two @ last_two @ first_two @ values, scheme.groups
    )
