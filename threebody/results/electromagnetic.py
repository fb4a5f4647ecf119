"""Transitions and responses. A field that does not apply is None."""

from __future__ import annotations

from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from threebody.common.display import aligned, figure, listed, significant
from threebody.common.files import write_csv
from threebody.problem import validated
from threebody.schema.units import labels_of

from .result import Result, Row

if TYPE_CHECKING:
    from matplotlib.figure import Figure


_CURVE = "energy", "strength", "strength_error", "cross_section", "cross_section_error"


class Level(NamedTuple):
    state: str  # J and parity, such as "3/2-"
    number: int
    energy: float | None
    energy_error: float | None

    @property
    def _name(self) -> str:
        return f"{self.state} (state {self.number})" if self.number else self.state

    def _row(self, prefix: str) -> Row:
        return {f"{prefix}_{key}": value for key, value in self._asdict().items()}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Transition(Result):
    """An electromagnetic or weak transition between two bound states. `print` gives the report.

    Each number is the limit of infinite K_max, with its bar in a field that ends in `_error`. If
    the steps show no limit, it is that of the final bases, and the bar is None.

    Attributes
    ----------
    strength
        B from `initial` to `final`, in `strength_unit`. If it is zero, `notes` says why.
    reduced_matrix_element
        |⟨final‖O‖initial⟩|, whose square is (2 J_initial + 1) B.
    transition_energy
        The final energy less the initial one.
    weisskopf_units, oscillator_strength
        For nuclei, and for E1. Both are from `initial` to `final`.
    lifetime
        In seconds, of the upper state if it decayed by this transition alone.
    final_problem
        If the final state has a problem of its own, the keys of that.
    """

    notes: tuple[str, ...]
    multipole: str
    initial: Level
    final: Level
    strength_unit: str
    strength: float | None = None
    strength_error: float | None = None
    reduced_matrix_element: float | None = None
    reduced_matrix_element_error: float | None = None
    transition_energy: float | None = None
    transition_energy_error: float | None = None
    weisskopf_units: float | None = None
    weisskopf_units_error: float | None = None
    oscillator_strength: float | None = None
    oscillator_strength_error: float | None = None
    lifetime: float | None = None
    lifetime_error: float | None = None
    final_problem: dict[str, Any] | None = None

    def __repr__(self) -> str:
        B = significant(self.strength, None, 6)
        return f"<Transition: B({self.multipole}) = {B} {self.strength_unit}>"

    def _rows(self) -> list[Row]:
        return [self.initial._row("initial") | self.final._row("final") | super()._rows()[0]]

    def _report(self) -> list[list[str]]:
        r, unit = self, labels_of(self.problem.units).energy
        upper = r.final if (r.transition_energy or 0) > 0 else r.initial
        seconds = "n.u." if r.problem.units == "natural" else "s"
        rows = [
            (f"B({r.multipole})", r.strength, r.strength_error, r.strength_unit),
            ("", r.weisskopf_units, r.weisskopf_units_error, "Weisskopf units"),
            ("|⟨f‖O‖i⟩|", r.reduced_matrix_element, r.reduced_matrix_element_error, ""),
            ("Initial energy", *r.initial[2:], unit),
            ("Final energy", *r.final[2:], unit),
            ("Transition energy", r.transition_energy, r.transition_energy_error, unit),
            ("Oscillator strength", r.oscillator_strength, r.oscillator_strength_error, ""),
            ("Partial lifetime", r.lifetime, r.lifetime_error, f"{seconds}, of {upper._name}"),
        ]
        subject = f"{r.multipole} transition from {r.initial._name} to {r.final._name}"
        other = r.final_problem and replace(r, problem=validated(r.final_problem, {}))._head()
        head = [*r._head(), *([f"To {other[0]}", *other[1:]] if other else [])]
        return [[*head, subject], listed(rows), r._remarks(r.notes)]

    def _draw(self) -> Figure:
        from threebody import plot

        page, (axes,) = self._blank_page(1, 1)
        plot.level_scheme(self, ax=axes[0])
        return page


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Response(Result):
    """How a state answers to an electric multipole. `print` gives the report.

    Each number has its bar in a field that ends in `_error`, and is summed over the final J.

    Attributes
    ----------
    energies, strength
        dB/dE in the continuum, at energies that count from three free particles at rest.
    cross_section
        Of the absorption of a photon that has the energy from `initial` up to each of those.
    total_strength, energy_weighted_strength
        Σ B and Σ (E - E0) B over all other states, bound or not.
    thomas_reiche_kuhn
        For E1, what the second sum is if the forces depend on the particles' places alone.
    polarizability
        For E1, the static scalar polarizability, as a volume.
    """

    notes: tuple[str, ...]
    multipole: str
    initial: Level
    threshold: float | None
    k_max: int | None
    strength_unit: str  # of B
    cross_section_unit: str
    total_strength: float | None
    total_strength_error: float | None
    energy_weighted_strength: float | None
    energy_weighted_strength_error: float | None
    thomas_reiche_kuhn: float | None
    polarizability: float | None
    polarizability_error: float | None
    energies: tuple[float, ...]
    strength: tuple[float, ...]
    strength_error: tuple[float | None, ...]
    cross_section: tuple[float, ...]
    cross_section_error: tuple[float | None, ...]

    def __repr__(self) -> str:
        return f"<Response to {self.multipole} at {len(self.energies)} energies>"

    def _curve(self) -> list[tuple[Any, ...]]:
        return list(zip(self.energies, *(getattr(self, name) for name in _CURVE[1:]), strict=True))

    def _rows(self) -> list[Row]:
        sums = self.initial._row("initial") | super()._rows()[0]
        points = [dict(zip(_CURVE, point, strict=True)) for point in self._curve()]
        return [point | sums for point in points or [dict.fromkeys(_CURVE)]]

    def save(self, path: str | PathLike[str]) -> None:
        """Write a JSON file for `threebody.load`, or the curve alone if the name ends in .csv."""
        if Path(path).suffix.lower() != ".csv":
            return super().save(path)
        write_csv(path, [_CURVE, *self._curve()])

    def _report(self) -> list[list[str]]:
        r, (unit, length) = self, labels_of(self.problem.units)
        weighted = f"{r.strength_unit} {unit}"
        rows = [
            ("Initial energy", *r.initial[2:], unit),
            ("Threshold", r.threshold, 0.0, unit),
            ("Total strength", r.total_strength, r.total_strength_error, r.strength_unit),
            (
                "Energy-weighted",
                r.energy_weighted_strength,
                r.energy_weighted_strength_error,
                weighted,
            ),
            ("Thomas-Reiche-Kuhn", r.thomas_reiche_kuhn, 0.0, weighted),
            ("Polarizability", r.polarizability, r.polarizability_error, f"{length}³"),
        ]
        header = [f"E, {unit}", f"dB/dE, {r.strength_unit}/{unit}", f"σ, {r.cross_section_unit}"]
        curve = [[f"{E:.6g}", figure(B, dB), figure(s, ds)] for E, B, dB, s, ds in r._curve()]
        subject = f"{r.multipole} response" + (
            f"; K_max = {r.k_max}" if r.k_max is not None else ""
        )
        table = aligned([header, *curve]) if curve else []
        return [[*r._head(), subject], listed(rows), table, r._remarks(r.notes)]

    def _draw(self) -> Figure:
        from threebody import plot

        page, (axes,) = self._blank_page(1, 2)
        for ax, cross_section in zip(axes, (False, True), strict=True):
            if self.energies:
                plot.strength(self, cross_section=cross_section, ax=ax)
            else:
                ax.set_axis_off()
        if not self.energies:
            page.text(0.5, 0.5, " ".join(self.notes) or "No energies", ha="center", wrap=True)
        return page
