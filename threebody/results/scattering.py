"""The scattering of a particle on a bound pair."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

import numpy as np
from pydantic import PlainValidator

from threebody.common.arrays import Array
from threebody.common.display import aligned, significant
from threebody.faddeev.matching import s_matrix
from threebody.schema.units import labels_of

from .result import Result, Row

if TYPE_CHECKING:
    from matplotlib.figure import Figure


# With how each is read from a file. A matrix may have no rows.
_Vector = Annotated[Array, PlainValidator(lambda x: np.array(x, float).reshape(len(x)))]
_Matrix = Annotated[Array, PlainValidator(lambda x: np.array(x, float).reshape(len(x), len(x)))]
_Complex = Annotated[
    Array, PlainValidator(lambda x: np.array(x, float).reshape(len(x), len(x), 2) @ [1, 1j])
]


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
    K: _Matrix
    K_error: _Matrix | None
    S: _Complex
    S_error: _Matrix | None
    phase_shifts: _Vector
    phase_shifts_error: _Vector | None
    cross_sections: tuple[CrossSection, ...]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Scattering(Result):
    """The scattering of a particle on a bound pair, for one J and parity. `print` gives the report.

    Attributes
    ----------
    threshold, threshold_channel
        The energy of the lowest pair, and the fragments in words.
    scattering_length, scattering_length_error
        There, k cot δ = -1/a. If several channels have an s wave, `scattering_lengths` has the
        eigenvalues.
    points
        For each `energy`: the open `channels`, `K`, `S`, `phase_shifts` and `cross_sections`, with
        `K_error`, `S_error` and `phase_shifts_error`. Errors are None if the search ended too soon.
    converged
        False if the accuracy was not reached. `warnings` says why.
    """

    threshold: float
    threshold_channel: str
    scattering_lengths: tuple[float, ...]
    scattering_length_error: float | None
    points: tuple[ScatteringPoint, ...]

    @property
    def scattering_length(self) -> float | None:
        """None unless just one channel has an s wave at the threshold."""
        return self.scattering_lengths[0] if len(self.scattering_lengths) == 1 else None

    def __repr__(self) -> str:
        return f"<Scattering: a = {self.scattering_length}, and {len(self.points)} energies>"

    def _fields(self) -> dict[str, Any]:
        return {"scattering_length": self.scattering_length} | super()._fields()

    def _rows(self) -> list[Row]:
        return [
            {"energy": point.energy, "fragments": channel.fragments, "l": channel.l}
            | {"Lambda": channel.Lambda, "phase_shift": float(point.phase_shifts[n])}
            | {
                "phase_shift_error": None
                if (e := point.phase_shifts_error) is None
                else float(e[n])
            }
            for point in self.points
            for n, channel in enumerate(point.channels)
        ]

    def _of_point(self, point: ScatteringPoint) -> list[str]:
        energy, length = labels_of(self.problem.units)
        above = point.energy - self.threshold
        rows = [["Channel", "l", "Λ", "Eigenphase, °", "K", *[""] * (len(point.K) - 1)]]
        values = np.column_stack([point.phase_shifts, point.K])
        errors = 0 * values
        if point.phase_shifts_error is not None and point.K_error is not None:
            errors = np.column_stack([point.phase_shifts_error, point.K_error])
        for c, *numbers in zip(point.channels, values, errors, strict=True):
            rows.append(
                [c.fragments, str(c.l), str(Fraction(c.Lambda)), *map(significant, *numbers)]
            )
        lines = [f"E = {point.energy:.7g} {energy}, {above:.5g} {energy} above the threshold"]
        lines += aligned(rows)
        for initial, final, value, error in point.cross_sections:
            to = "elastic" if initial == final else f"to {final}"
            lines.append(
                f"  Cross section of {initial}, {to}: {significant(value, error)} {length}²"
            )
        return lines

    def _report(self) -> list[list[str]]:
        energy, length = labels_of(self.problem.units)
        lengths = [significant(a, self.scattering_length_error) for a in self.scattering_lengths]
        found = f"{', '.join(lengths)} {length}"
        found += ", the eigenvalues of coupled channels" * (len(lengths) > 1)
        none = "none: this J and parity have no s wave"
        top = [
            f"  Threshold          {self.threshold:.7g} {energy} ({self.threshold_channel})",
            f"  Scattering length  {found if lengths else none}",
        ]
        return [self._head(), top, *map(self._of_point, self.points), self._remarks()]

    def _draw(self) -> Figure:
        from threebody import plot

        page, axes = self._blank_page(1, 1)
        plot.eigenphases(self, ax=axes[0, 0])
        return page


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
