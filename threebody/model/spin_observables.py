"""What is measured in the elastic scattering of two fragments with spins, from blocks of S.

The beam runs along z, and y is along k × k′. The tensors of the pair are those of the Madison
convention (1971), and are the same whichever fragment is the beam.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from threebody.common.arrays import Array
from threebody.symmetry.coupling import coefficient, projections

_ROUNDING = 1e-14  # of a power that vanishes along the beam
_FASTEST = 0.02  # the ratio of two terms in J to the two before is taken to be no smaller


class Block(NamedTuple):
    """The elastic part of S for one J and parity, between the states ((j l) Λ, s) J."""

    J: float
    l: Array
    link: Array
    S: Array
    error: Array

    @property
    def size(self) -> float:
        return float(np.abs(self.S - np.eye(len(self.S))).max())


class Encounter(NamedTuple):
    pair_spin: float
    particle_spin: float
    k: float
    eta: float  # Sommerfeld's parameter

    @property
    def states(self) -> list[tuple[float, float]]:
        return [
            (m, mu) for m in projections(self.pair_spin) for mu in projections(self.particle_spin)
        ]


def _tensor(j: float, rank: int, q: int) -> Array:
    """τ of the Madison convention, whose square has the trace 2j + 1."""
    ms = projections(j)
    rows = [[coefficient(j, m, rank, q, j) * (out == m + q) for m in ms] for out in ms]
    return np.asarray(np.multiply(math.sqrt(2 * rank + 1), rows))


def _operators(encounter: Encounter) -> dict[str, Array]:
    """Of the analysing powers that these spins have, as Hermitian matrices."""
    j, s = encounter[:2]
    pair, particle = np.eye(round(2 * j + 1)), np.eye(round(2 * s + 1))
    found = {}
    if s:
        found["A_y"] = np.kron(pair, 1j * _tensor(s, 1, 1)) * math.sqrt(2 * (s + 1) / (3 * s))
    if j:
        found["iT11"] = np.kron(1j * _tensor(j, 1, 1), particle)
    for q in range(3 * (j >= 1)):
        found[f"T2{q}"] = np.kron(_tensor(j, 2, q), particle)
    return {name: (x + x.conj().T) / 2 for name, x in found.items()}


def _coulomb_phase(l: int, eta: float) -> complex:
    """exp(iσ), with that of the s wave as 1."""
    return complex(np.exp(1j * np.arctan(eta / np.arange(1, l + 1)).sum()))


def _channel(encounter: Encounter, J: float, l: int, link: float, theta: Array) -> Array:
    """Its wave function with the Coulomb phase, as [M, angle, state of the spins]."""
    from scipy.special import sph_harm_y

    j, s = encounter[:2]
    totals = projections(j + s)
    out = np.zeros((len(totals), len(theta), len(encounter.states)), complex)
    for row, M in zip(out, totals, strict=True):
        for n, (m, mu) in enumerate(encounter.states):
            if abs(ml := round(M - m - mu)) <= l and abs(M) <= J and abs(M - mu) <= link:
                weight = coefficient(j, m, l, ml, link) * coefficient(link, M - mu, s, mu, J)
                row[:, n] = weight * sph_harm_y(l, ml, theta, 0.0)
    return out * _coulomb_phase(l, encounter.eta)


def _terms(encounter: Encounter, block: Block, theta: Array) -> Array:
    """What multiplies each element of S - 1 in the amplitude: [out, in, angle, out, in]."""
    angles = np.append(theta, 0.0)
    waves = np.array(
        [
            _channel(encounter, block.J, l, link, angles)
            for l, link in zip(block.l.tolist(), block.link.tolist(), strict=True)
        ]
    )
    factors = 2 * math.pi / (1j * encounter.k) * 1j ** (block.l - block.l[:, None])
    return np.asarray(np.einsum("ab,aMtx,bMy->abtxy", factors, waves[:, :, :-1], waves[:, :, -1]))


def amplitude(encounter: Encounter, blocks: Sequence[Block], theta: Array) -> Array:
    """As [angle, spins after, spins before], with Coulomb's own."""
    size, (k, eta) = len(encounter.states), encounter[2:]
    M = np.zeros((len(theta), size, size), complex)
    if eta:
        square = np.sin(theta / 2) ** 2
        M -= (eta / (2 * k) * square ** (-1 - 1j * eta))[:, None, None] * np.eye(size)
    for block in blocks:
        M += np.tensordot(block.S - np.eye(len(block.S)), _terms(encounter, block, theta))
    return M


def tail_factor(blocks: Sequence[Block]) -> float:
    """All higher J over the last two, if they have one sign. A power law cannot give more than J/2.

    Two go together, since a force may act in every second wave.
    """
    top = max(block.J for block in blocks)
    last, before = (
        max(((2 * x.J + 1) * x.size for x in blocks if end - 2 < x.J <= end), default=0.0)
        for end in (top, top - 2)
    )
    ratio = max(last / before if before else 0, _FASTEST)
    return min(ratio / max(1 - ratio, 1e-9), (top + 1) / 2)


def observables(
    encounter: Encounter, blocks: Sequence[Block], theta: Array
) -> Iterator[tuple[str, Array, Array]]:
    """The name, values and bars of the cross section, which has none, and of each analysing power.

    The errors of one block add linearly, and blocks in quadrature. So does the rest of the series
    in J, which is measured by its last terms, and alternates unless the angle is near 0 or π.
    """
    M, top = amplitude(encounter, blocks, theta), max(block.J for block in blocks)
    size = np.maximum((np.abs(M) ** 2).sum((1, 2)), 1e-300)
    values, slopes = {"": size / M.shape[1]}, [M / M.shape[1]]
    for name, operator in _operators(encounter).items():
        values[name] = (M @ operator * M.conj()).sum((1, 2)).real / size
        slopes.append((M @ operator - values[name][:, None, None] * M) / size[:, None, None])
    squares, last = np.zeros((2, len(slopes), len(theta)))
    largest = max(block.size for block in blocks if top - 2 < block.J)
    for block in blocks:
        terms = _terms(encounter, block, theta)
        moves = 2 * np.abs(np.einsum("otxy,abtxy->otab", np.conj(slopes), terms))
        squares += np.tensordot(moves, block.error) ** 2
        if (
            top - 2 < block.J
        ):  # each at the size of the largest, which may have a node at this angle
            last += moves[:, :, *2 * [block.l.argmin()]] * largest
    rest = last * np.minimum(tail_factor(blocks), 1 / np.maximum(np.sin(theta), 1e-9))
    for (name, value), bar in zip(values.items(), np.sqrt(squares + rest**2), strict=True):
        counts = (np.abs(value) + bar > _ROUNDING) | (not name)
        yield name, value * counts + 0.0, bar * counts
