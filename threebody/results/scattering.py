"""The scattering of a particle on a bound pair, as data."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from threebody.common.arrays import Array
from threebody.faddeev.matching import s_matrix
from threebody.problem import Problem


class ScatteringChannel(NamedTuple):
    """A bound pair, and the third particle with the orbital momentum `l`.

    The pair's j and l are coupled to `Lambda`, and that with the particle's spin to J.
    """

    particle: str
    pair: tuple[str, ...]
    wave: str  # the main one of the pair's level
    level: int  # from 0, among those of that wave and the ones coupled to it
    threshold: float
    l: int
    Lambda: float

    @property
    def fragments(self) -> str:
        return f"{self.particle} + {'-'.join(self.pair)} ({self.wave}, level {self.level})"


class CrossSection(NamedTuple):
    """For this J and parity, averaged over the spins at the start."""

    initial: str
    final: str
    value: float
    value_error: float | None


class ScatteringPoint(NamedTuple):
    """At one energy. Matrices run over the open `channels`, and phase shifts are in degrees."""

    energy: float
    channels: tuple[ScatteringChannel, ...]
    K: Array
    K_error: Array | None
    S: Array
    S_error: Array | None
    phase_shifts: Array
    phase_shifts_error: Array | None
    cross_sections: tuple[CrossSection, ...]


@dataclass(frozen=True, eq=False, repr=False)
class ScatteringData:
    problem: Problem
    threshold: float
    threshold_channel: str
    scattering_lengths: tuple[float, ...]
    scattering_length_error: float | None
    points: tuple[ScatteringPoint, ...]
    converged: bool
    warnings: tuple[str, ...]
    version: str

    @property
    def scattering_length(self) -> float | None:
        """None unless just one channel has an s wave at the threshold."""
        return self.scattering_lengths[0] if len(self.scattering_lengths) == 1 else None


def _eigenphases(K: Array) -> Array:
    """Each at the place of the channel that it belongs to most."""
    from scipy.optimize import linear_sum_assignment

    values, vectors = np.linalg.eigh((K + K.T) / 2)
    places = linear_sum_assignment(vectors**2, maximize=True)[1]
    return np.asarray(np.degrees(np.arctan(values[places])))


def point_of(
    energy: float,
    channels: Sequence[ScatteringChannel],
    K: Array,
    error: Array,
    areas: Sequence[float],
) -> ScatteringPoint:
    """`error` is that of S. `areas` has π/k² times the statistical weight of each channel."""
    S, one, known = s_matrix(K), np.eye(len(K)), bool(np.isfinite(error).all())
    error, lever = np.where(known, error, 0), np.abs(one - 1j * K)
    amplitudes, sections = np.abs(S - one), []
    names = np.array([channel.fragments for channel in channels])
    for initial in dict.fromkeys(names.tolist()):
        for final in dict.fromkeys(names.tolist()):
            block, area = (
                np.ix_(names == final, names == initial),
                areas[names.tolist().index(initial)],
            )
            spread = area * float((error * (2 * amplitudes + error))[block].sum())
            value = area * float((amplitudes[block] ** 2).sum())
            sections.append(CrossSection(initial, final, value, spread if known else None))
    # An eigenvalue of a unitary matrix moves by no more than the norm of its change.
    phase_error = math.degrees(np.linalg.norm(error, 2) / 2) if len(K) else 0.0
    return ScatteringPoint(
        energy,
        tuple(channels),
        *(K, lever @ error @ lever / 2 if known else None),
        *(S, error if known else None),
        *(_eigenphases(K), np.full(len(K), phase_error) if known else None),
        tuple(sections),
    )
