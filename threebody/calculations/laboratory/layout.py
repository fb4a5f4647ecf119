"""The order of the numbers in the files me2j and me3j.

A ket is two or three orbits a ≥ b ≥ c, and kets stand in lexicographic order. A record joins a bra
to a ket of its parity that does not come after it, at one J_ab, J_de and J, and has one number for
each isospin. Two nucleons count as three of which the last has j = 0.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from threebody.common.arrays import Array
from threebody.symmetry.coupling import triangle

# The numbers of a record.
ISOSPINS: dict[int, dict[str, list[float]]] = {
    2: {"T": [0, 1, 1, 1], "T_z": [0, -1, 0, 1]},
    3: {"T_ab": [0, 0, 1, 1, 1], "T_de": [0, 1, 0, 1, 1], "T": [0.5, 0.5, 0.5, 0.5, 1.5]},
}
_RECORDS = 200_000  # at a time: more take memory, and fewer more calls


class Symmetry(NamedTuple):
    J: float
    odd: bool

    def __str__(self) -> str:
        return f"J{self.J:g}{'-' if self.odd else '+'}"


class States(NamedTuple):
    """Those of one `Symmetry`. Its records are the lower triangle of their matrix, row by row."""

    ket: Array
    J_ab: Array
    widths: Array  # of each row, which goes on to the end of its own ket
    starts: Array  # of each row among the records, and their total


def ragged(counts: Array) -> tuple[Array, Array]:
    """For rows of these lengths, the row of each item and its place in it."""
    rows = np.repeat(np.arange(len(counts)), counts)
    return rows, np.arange(len(rows)) - (np.cumsum(counts) - counts)[rows]


def fewest_numbers(bodies: int, emax: int, top: int) -> float:
    """A lower bound, for spaces that are too large to list."""
    orbits = np.arange(1.0, min(emax, top) + 2)
    kets = np.polynomial.polynomial.polypow(orbits, bodies)[: top + 1].sum()
    return float(kets / math.factorial(bodies)) ** 2


class Layout:
    """Of the kets whose orbits have up to `emax` quanta each, and `top` together."""

    def __init__(self, bodies: int, emax: int, top: int) -> None:
        self.bodies, self.emax, self.top = bodies, min(emax, top), min(top, bodies * emax)
        self.orbits = [
            ((e - l) // 2, l, j)
            for e in range(self.emax + 1)
            for l in range(e % 2, e + 1, 2)
            for j in (l - 0.5, l + 0.5)[l == 0 :]
        ]
        self.n, self.l, self.j = map(np.array, zip(*self.orbits, strict=True))
        e, kets = 2 * self.n + self.l, np.arange(len(self.orbits))[:, None]
        for _ in range(bodies - 1):
            rows, last = ragged(kets[:, -1] + 1)
            kets = np.column_stack([kets[rows], last])
            kets = kets[e[kets].sum(1) <= top]
        self.kets, self.quanta = kets, e[kets].sum(1)

    @cached_property
    def states(self) -> dict[Symmetry, States]:
        j, found = self.j[self.kets], {}
        ket, step = ragged(np.rint(2 * j[:, :2].min(1) + 1).astype(int))
        J_ab, third = abs(j[ket, 0] - j[ket, 1]) + step, j[ket, 2:].sum(1)
        for J in np.arange(self.bodies / 2 % 1, self.top + self.bodies / 2 + 1).tolist():
            for odd in (False, True):
                own = triangle(J_ab, third, J) & (self.quanta[ket] % 2 == odd)
                if own.any():
                    widths = np.searchsorted(ket[own], ket[own], "right")
                    starts = np.append(0, np.cumsum(widths))
                    found[Symmetry(J, odd)] = States(ket[own], J_ab[own], widths, starts)
        return found

    @property
    def per_record(self) -> int:
        return len(ISOSPINS[self.bodies]["T"])

    @property
    def numbers(self) -> int:
        return self.per_record * sum(int(states.starts[-1]) for states in self.states.values())

    def in_order(
        self, read: Callable[[Symmetry, int, int], Array]
    ) -> Iterator[tuple[Array, Array]]:
        """The records in the order of the file, a few bras at a time.

        `read` gives a range of those of one symmetry. Beside them come their places, which
        stand for their `labels`.
        """
        every = np.arange(len(self.kets) + 1)
        first_rows = {key: np.searchsorted(x.ket, every) for key, x in self.states.items()}
        before = sum(x.starts[first_rows[key]] for key, x in self.states.items())
        ends = [*np.unique(before // _RECORDS, return_index=True)[1][1:], len(self.kets)]
        for start, stop in zip([0, *ends], ends, strict=False):
            places, values = [], []
            for key, (ket, J_ab, widths, starts) in self.states.items():
                low, high = first_rows[key][[start, stop]]
                if high > low:
                    rows, columns = ragged(widths[low:high])
                    rows += low
                    J = J_ab.astype(int)
                    index = ket[rows], ket[columns], J[rows], J[columns], int(key.J)
                    places.append(np.ravel_multi_index(index, self._shape))
                    values.append(read(key, starts[low], starts[high]))
            if places:
                order = np.argsort(place := np.concatenate(places), kind="stable")
                yield place[order], np.concatenate(values)[order]

    @property
    def _shape(self) -> tuple[int, ...]:
        return (len(self.kets),) * 2 + (self.top + 2,) * 3

    def bra_and_ket(self, places: Array) -> tuple[Array, Array]:
        return np.divmod(places // math.prod(self._shape[2:]), len(self.kets))

    def labels(self, places: Array) -> Array:
        """A record array with a row for each number."""
        bra, ket, J_ab, J_de, J = np.unravel_index(places, self._shape)
        columns = dict(zip("abcdef", [*self.kets[bra].T, *self.kets[ket].T], strict=False))
        columns |= {"J_ab": J_ab, "J_de": J_de, "J": J + 0.5} if self.bodies == 3 else {"J": J}
        columns = {name: np.repeat(x, self.per_record) for name, x in columns.items()}
        columns |= {name: np.tile(x, len(places)) for name, x in ISOSPINS[self.bodies].items()}
        kinds = [(name, x.dtype) for name, x in columns.items()]
        return np.rec.fromarrays(list(columns.values()), kinds)
