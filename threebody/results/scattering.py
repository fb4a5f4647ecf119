"""The scattering of a particle on a bound pair."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple, cast

import numpy as np
from pydantic import PlainValidator

from threebody.common.arrays import Array
from threebody.common.display import aligned, significant
from threebody.schema.units import labels_of

from .result import Result, Row

if TYPE_CHECKING:
    from matplotlib.figure import Figure


# With how each is read from a file. A matrix may have no rows.
Vector = Annotated[Array, PlainValidator(lambda x: np.array(x, float).reshape(len(x)))]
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


class SpinPhase(NamedTuple):
    """An eigenphase or a mixing angle, in degrees. Above break-up it is complex."""

    name: str
    real: float
    imaginary: float
    error: float | None  # of each part


class ChannelSpin(NamedTuple):
    """S = Uᵀ exp(2iδ) U between the states [Y_l [particle, pair]_Σ]_J, with U a product of
    rotations."""

    phase_shifts: tuple[SpinPhase, ...]
    mixing_angles: tuple[SpinPhase, ...]


class ScatteringPoint(NamedTuple):
    """At one energy. Matrices run over the open `channels`, and phase shifts are in degrees."""

    energy: float
    channels: tuple[ScatteringChannel, ...]
    K: _Matrix | None  # above break-up there is none
    K_error: _Matrix | None
    S: _Complex
    S_error: _Matrix | None
    phase_shifts: Vector
    phase_shifts_error: Vector | None
    cross_sections: tuple[CrossSection, ...]  # with "break-up" as a final state, above it
    inelasticities: Vector | None = None  # None only in files that lack them
    inelasticities_error: Vector | None = None
    channel_spin: ChannelSpin | None = None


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
        For each `energy`: the open `channels`, `K`, `S`, `phase_shifts`, `inelasticities`,
        `channel_spin` and `cross_sections`. Their bars end in `_error`, and are None if the search
        ended too soon.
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
        last = ["Inelasticity"] if point.K is None else ["K", *[""] * (len(point.K) - 1)]
        rows = [["Channel", "l", "Λ", "Eigenphase, °", *last]]
        more = (
            (point.inelasticities, point.inelasticities_error)
            if point.K is None
            else (point.K, point.K_error)
        )
        values = np.column_stack([point.phase_shifts, cast(Array, more[0])])
        errors = 0 * values
        if point.phase_shifts_error is not None and more[1] is not None:
            errors = np.column_stack([point.phase_shifts_error, more[1]])
        for c, *numbers in zip(point.channels, values, errors, strict=True):
            rows.append(
                [c.fragments, str(c.l), str(Fraction(c.Lambda)), *map(significant, *numbers)]
            )
        lines = [f"E = {point.energy:.7g} {energy}, {above:.5g} {energy} above the threshold"]
        lines += aligned(rows)
        if point.channel_spin and point.channel_spin.mixing_angles:
            rows = [["In channel spin", "Real, °", "Imaginary, °" * (point.K is None)]]
            for name, *parts, error in itertools.chain(*point.channel_spin):
                rows.append(
                    [
                        name,
                        significant(parts[0], error),
                        significant(parts[1], error) * (point.K is None),
                    ]
                )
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


def _eigenvalues(S: Array) -> Array:
    """Each at the place of the channel that it belongs to most."""
    from scipy.optimize import linear_sum_assignment

    values, vectors = np.linalg.eig(S)
    return np.asarray(values[linear_sum_assignment(np.abs(vectors) ** 2, maximize=True)[1]])


def flux(amplitudes: Array, errors: Array) -> Array:
    """For each column: the sum of the squares, and its bar."""
    size = np.abs(amplitudes)
    return np.array([(size**2).sum(0), (errors * (2 * size + errors)).sum(0)]).T


def point_of(
    energy: float,
    channels: Sequence[ScatteringChannel],
    S: Array,
    error: Array,
    areas: Sequence[float],
) -> ScatteringPoint:
    """`error` is that of S. `areas` has π/k² times the statistical weight of each channel."""
    S, one, known = S.astype(complex), np.eye(len(S)), bool(np.isfinite(error).all())
    error, sections = np.where(known, error, 0), []
    names = np.array([channel.fragments for channel in channels])
    for initial in dict.fromkeys(names.tolist()):
        area, own = areas[names.tolist().index(initial)], names == initial
        flows = {x: flux((S - one)[names == x], error[names == x]) for x in names.tolist()}
        if energy > 0:
            flows["break-up"] = flux(S, error) * [-1, 1] + [1, 0]
        for final, flow in flows.items():
            value, bar = (area * flow[own].sum(0)).tolist()
            sections.append(CrossSection(initial, final, max(value, 0), bar if known else None))
    # An eigenvalue moves by about the norm of the change, and that of a unitary matrix by no more.
    values, change = _eigenvalues(S), np.linalg.norm(error, 2) if len(S) else 0.0
    moduli = np.minimum(np.abs(values), 1) if energy > 0 else np.ones(len(S))
    K = K_error = None
    if energy <= 0:
        K = np.linalg.solve(S + one, 1j * (one - S)).real
        K_error = np.abs(one - 1j * K) @ error @ np.abs(one - 1j * K) / 2 if known else None
    bars = [error, np.degrees(change / moduli) / 2, np.full(len(S), change * (energy > 0))]
    S_error, phases_error, moduli_error = (bar if known else None for bar in bars)
    phases = np.degrees(np.angle(values)) / 2
    first = energy, tuple(channels), K, K_error, S, S_error, phases, phases_error
    return ScatteringPoint(*first, tuple(sections), moduli, moduli_error)
