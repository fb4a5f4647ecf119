"""The poles of a window."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from threebody.common.display import aligned, figure
from threebody.schema.units import labels_of

from .result import Result, Row, as_json

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class PoleStep(NamedTuple):
    k_max: int
    energy: float
    width: float


@dataclass(frozen=True)
class Resonance:
    """A pole at E - iΓ/2, in the limit of infinite K_max.

    Attributes
    ----------
    energy_error, width_error
        None only for a candidate that was seen at too few K_max.
    doubt
        Why it is only a candidate; None for an established pole.
    convergence
        The pole at each K_max.
    """

    energy: float
    energy_error: float | None
    width: float
    width_error: float | None
    doubt: str | None
    convergence: tuple[PoleStep, ...]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Resonances(Result):
    """The poles E - iΓ/2 in a window. `print` gives the report.

    Attributes
    ----------
    resonances
        Those that have settled in K_max, in rising energy. Each has `energy`, `width`,
        `energy_error`, `width_error`, and its values at each K_max in `convergence`.
    candidates
        The others, which may be false. The `doubt` of each says why.
    max_width
        Broader poles were not looked for.
    converged
        False if a tolerance was not met, or candidates are left without a fixed K_max.
    """

    notes: tuple[str, ...]
    window: tuple[float, float]
    max_width: float | None
    threshold: float | None
    threshold_channel: str
    k_max: int | None
    resonances: tuple[Resonance, ...]
    candidates: tuple[Resonance, ...]

    def __repr__(self) -> str:
        return f"<Resonances: {len(self.resonances)}, and {len(self.candidates)} candidates>"

    def _rows(self) -> list[Row]:
        rows = [as_json(pole) | {"k_max": self.k_max} for pole in self.resonances + self.candidates]
        return [{key: x for key, x in row.items() if key != "convergence"} for row in rows]

    def _table(self, poles: tuple[Resonance, ...]) -> list[str]:
        unit = labels_of(self.problem.units).energy
        rows = [
            [str(n), figure(p.energy, p.energy_error), figure(p.width, p.width_error)]
            for n, p in enumerate(poles)
        ]
        header, *lines = aligned([["", f"Energy, {unit}", f"Width, {unit}"], *rows])
        return [
            header,
            *(f"{x}  {p.doubt or ''}".rstrip() for x, p in zip(lines, poles, strict=True)),
        ]

    def _report(self) -> list[list[str]]:
        unit, (low, high) = labels_of(self.problem.units).energy, self.window
        subject = f"Resonances from {low:g} to {high:g} {unit}"
        if self.k_max is not None:
            subject += f", up to a width of {self.max_width:.3g} {unit}; K_max = {self.k_max}"
        none = "  No resonance is established." if self.candidates else "  No resonance was found."
        body = [self._table(self.resonances) if self.resonances else [none]]
        if self.candidates:
            body.append(["Candidates, which may be false:", *self._table(self.candidates)])
        if self.threshold is not None:
            body.append([f"Threshold: {self.threshold:.7g} {unit} ({self.threshold_channel})"])
        return [[*self._head(), subject], *body, self._remarks(self.notes)]

    def _draw(self) -> Figure:
        from threebody import plot

        page, (axes,) = self._blank_page(1, 2)
        plot.poles(self, ax=axes[0])
        plot.pole_convergence(self, ax=axes[1])
        return page
