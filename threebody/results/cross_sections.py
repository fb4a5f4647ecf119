"""Elastic scattering on a bound pair as it is measured, summed over J and parity."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from threebody.common.display import aligned, figure, listed
from threebody.common.files import write_csv
from threebody.reading.measurements import DIFFERENTIAL
from threebody.schema.units import labels_of

from .result import Result, Row
from .scattering import Vector

if TYPE_CHECKING:
    from matplotlib.figure import Figure

TOTALS = {"total": "Total", "elastic": "Elastic", "reaction": "Reaction", "breakup": "Break-up"}


class AnalysingPowers(NamedTuple):
    """At each angle. None if the spins allow none."""

    A_y: Vector | None = None
    iT11: Vector | None = None
    T20: Vector | None = None
    T21: Vector | None = None
    T22: Vector | None = None


class LaboratoryPoint(NamedTuple):
    """At one energy of the beam. A bar is None if some block has none."""

    lab_energy: float
    energy: float  # from three free particles at rest
    J_max: float
    angles: Vector
    differential_cross_section: Vector
    differential_cross_section_error: Vector | None
    analysing_powers: AnalysingPowers
    analysing_powers_error: AnalysingPowers | None
    total_cross_section: float | None  # None for two charged fragments, like the next
    total_cross_section_error: float | None
    elastic_cross_section: float | None
    elastic_cross_section_error: float | None
    reaction_cross_section: float  # all but elastic
    reaction_cross_section_error: float | None
    breakup_cross_section: float
    breakup_cross_section_error: float | None

    @property
    def curves(self) -> dict[str, tuple[Vector, Vector | None]]:
        """Values and bars, by the names of their columns."""
        found = {
            DIFFERENTIAL: (self.differential_cross_section, self.differential_cross_section_error)
        }
        for name, values in self.analysing_powers._asdict().items():
            if values is not None:
                found[name] = values, getattr(self.analysing_powers_error, name, None)
        return found


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CrossSections(Result):
    """The scattering of a particle on the lowest bound pair. `print` gives the report.

    Attributes
    ----------
    particle, pair, wave, threshold
        The beam, and the target with its main wave and its energy.
    points
        For each `lab_energy`: the `angles` in the centre-of-mass frame, the
        `differential_cross_section`, the `analysing_powers`, and the `total_cross_section` with
        its parts. Their bars end in `_error`.
    converged
        False if a block or the sum fell short of the accuracy. `warnings` says why.
    """

    particle: str
    pair: tuple[str, ...]
    wave: str
    threshold: float
    points: tuple[LaboratoryPoint, ...]
    _measured: tuple[dict[str, float], ...] = ()

    def __repr__(self) -> str:
        return f"<CrossSections: {self._fragments}, at {len(self.points)} energies>"

    @property
    def _fragments(self) -> str:
        return f"{self.particle} on {'-'.join(self.pair)} ({self.wave})"

    def _rows(self) -> list[Row]:
        rows = []
        for point in self.points:
            totals = {k: x for k, x in point._asdict().items() if k.split("_")[0] in TOTALS}
            for n, angle in enumerate(point.angles.tolist()):
                row: Row = {"lab_energy": point.lab_energy, "angle": angle}
                for name, (values, errors) in point.curves.items():
                    row[name] = float(values[n])
                    row[f"{name}_error"] = None if errors is None else float(errors[n])
                rows.append(row | totals)
        return rows

    def save(self, path: str | PathLike[str]) -> None:
        """Write a JSON file for `threebody.load`, or the rows if the name ends in .csv."""
        if Path(path).suffix.lower() != ".csv":
            return super().save(path)
        rows = self._rows()
        write_csv(path, [rows[0], *(row.values() for row in rows)])

    def _heading(self) -> str:
        title, system = self.problem.title, f"{self._fragments}, all J and parities"
        return f"{title} ({system})" if title else system

    def _of_point(self, point: LaboratoryPoint) -> list[str]:
        energy, length = labels_of(self.problem.units)
        top = (
            f"Beam of {point.lab_energy:.7g} {energy}: E = {point.energy:.6g} {energy}, "
            f"J up to {Fraction(point.J_max)}"
        )
        fields = point._asdict()
        totals = [
            (f"{label} cross section", value, fields[f"{key}_error"], f"{length}²")
            for name, label in TOTALS.items()
            if (value := fields[key := f"{name}_cross_section"])
            and (name != "reaction" or value != point.breakup_cross_section)
        ]
        curves = point.curves
        rows = [["Angle, °", f"dσ/dΩ, {length}²/sr", *[*curves][1:]]]
        for n, angle in enumerate(point.angles):
            cells = (figure(x[n], None if e is None else e[n]) for x, e in curves.values())
            rows.append([f"{angle:g}", *cells])
        return [top, *listed(totals), *aligned(rows)]

    def _report(self) -> list[list[str]]:
        return [self._head(), *map(self._of_point, self.points), self._remarks()]

    def _draw(self) -> Figure:
        from threebody.plot.scattering import draw_curves

        names = [*self.points[0].curves]
        page, axes = self._blank_page(-(-len(names) // 3), min(len(names), 3))
        for name, ax in zip(names, axes.flat, strict=False):
            draw_curves(self, name, self._measured, ax)
        for ax in axes.flat[len(names) :]:
            ax.remove()
        return page
