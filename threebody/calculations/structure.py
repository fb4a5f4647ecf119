"""The form factors, momentum distributions and overlaps of one state, and their result."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from os import PathLike
from typing import TYPE_CHECKING, Any

from threebody.building.model import build_model
from threebody.common.arrays import Array
from threebody.common.display import aligned, figure
from threebody.common.driver import checkpoint, is_over, unchecked
from threebody.common.errors import InputError, reals, whole
from threebody.problem import Problem, as_problem
from threebody.results.electromagnetic import Level
from threebody.results.overlaps import Overlap
from threebody.results.radii import has_charge
from threebody.results.result import Result, Row
from threebody.results.state import State
from threebody.schema.units import labels_of
from threebody.twobody.bound_pairs import bound_pairs

from .calculation import calculation, caught_warnings
from .electromagnetic.levels import level_of
from .solving import solve_from

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_POINTS, _REACH = 41, 10  # by default: so many wave numbers, to about this over the rms distance
_REPORTED = 11  # of them in the printed tables

Curves = dict[str, tuple[float, ...]]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Structure(Result):
    """What probes see of one bound state. `print` gives the report.

    The bars stand in fields that end in `_error`, and are None if the state has none.

    Attributes
    ----------
    momenta
        The wave numbers q and k of all curves.
    form_factors
        Of the point particles of each name, and of the "charge" unless the system is neutral.
    momentum_distributions
        Of each pair, such as "n-p", and of the particles of each name.
    overlaps
        With the lowest level of each bound pair, as from `State.overlap`.
    """

    state: Level
    momenta: tuple[float, ...]
    form_factors: Curves
    form_factors_error: Curves | None
    momentum_distributions: Curves
    momentum_distributions_error: Curves | None
    overlaps: tuple[Overlap, ...]

    def __repr__(self) -> str:
        return (
            f"<Structure at {len(self.momenta)} wave numbers, with {len(self.overlaps)} overlaps>"
        )

    def _curves(self, field: str) -> Iterator[tuple[str, Sequence[float], Sequence[float | None]]]:
        errors = getattr(self, f"{field}_error")
        for name, values in getattr(self, field).items():
            yield name, values, errors[name] if errors else [None] * len(values)

    def _rows(self) -> list[Row]:
        rows: list[Row] = [{"momentum": k} for k in self.momenta]
        for field in ("form_factors", "momentum_distributions"):
            for name, values, errors in self._curves(field):
                for row, value, error in zip(rows, values, errors, strict=True):
                    row |= {f"{field}.{name}": value, f"{field}_error.{name}": error}
        return rows

    def _table(self, field: str, symbol: str, unit: str) -> list[str]:
        length, curves = labels_of(self.problem.units).length, list(self._curves(field))
        stride = 1 if len(self.momenta) < _POINTS else (len(self.momenta) - 1) // (_REPORTED - 1)
        rows = [
            [
                f"{k:.5g}",
                *(figure(values[n], errors[n] if k else 0) for _, values, errors in curves),
            ]
            for n, k in list(enumerate(self.momenta))[::stride]
        ]
        title = field.replace("_", " ").capitalize() + unit
        return [
            title,
            *aligned([[f"{symbol}, 1/{length}", *(name for name, _, _ in curves)], *rows]),
        ]

    def _of_overlap(self, overlap: Overlap) -> list[str]:
        energy, length = labels_of(self.problem.units)
        rows = [
            [str(c.l), str(Fraction(c.channel_spin)), figure(*c[2:4]), figure(*c[4:6])]
            for c in overlap.channels
        ]
        return [
            f"Overlap with {'-'.join(overlap.pair)} ({overlap.wave}) + {overlap.particle}: "
            f"separation energy {overlap.separation_energy:.6g} {energy}, "
            f"κ = {overlap.wave_number:.5g}/{length}, η = {overlap.eta:z.4g}",
            *aligned([["l", "Channel spin", "Spectroscopic factor", f"ANC, 1/√{length}"], *rows]),
        ]

    def _report(self) -> list[list[str]]:
        energy, length = labels_of(self.problem.units)
        return [
            [*self._head(), f"State {self.state.number} at {figure(*self.state[2:])} {energy}"],
            self._table("form_factors", "q", ""),
            self._table("momentum_distributions", "k", f", {length}"),
            *map(self._of_overlap, self.overlaps),
            self._remarks(),
        ]

    def _draw(self) -> Figure:
        from threebody import plot

        page, (axes,) = self._blank_page(1, 2 + bool(self.overlaps))
        for draw, ax in zip(
            [plot.form_factors, plot.momentum_distributions, plot.overlaps], axes, strict=False
        ):
            draw(self, ax=ax)
        return page


def _suitable_momenta(state: State) -> tuple[float, ...]:
    step = _REACH / state.distance() / (_POINTS - 1) * 2
    return tuple(float(f"{n * float(f'{step:.0e}'):.10g}") for n in range(_POINTS))


def _curves(state: State, k: Sequence[float]) -> dict[str, Any]:
    system = state._model.space.system
    names = [*dict.fromkeys(p.name for p in system.particles)]
    pairs = {"-".join(sorted(kind.names[:2])): kind.names[:2] for kind in system.kinds}
    factors = dict(zip(names, names, strict=True)) | (
        {"charge": None} if has_charge(system) else {}
    )

    def every(of: State) -> list[Array]:
        checkpoint()
        return [
            *(of.form_factor(k, name) for name in factors.values()),
            *(of.momentum_distribution(k, pair) for pair in pairs.values()),
            *(of.momentum_distribution(k, particle=name) for name in names),
        ]

    values, errors = state.extrapolated(every)
    fields = dict.fromkeys(["form_factors_error", "momentum_distributions_error"])
    for ending, found in [("", every(state) if values is None else values), ("_error", errors)]:
        if found is not None:
            curves = [tuple(row.tolist()) for row in found]
            fields[f"form_factors{ending}"] = dict(zip(factors, curves, strict=False))
            fields[f"momentum_distributions{ending}"] = dict(
                zip([*pairs, *names], curves[len(factors) :], strict=True)
            )
    return fields


@calculation
def structure(
    problem: Problem | str | PathLike[str],
    *,
    state: int = 0,
    momenta: Iterable[float] | None = None,
    progress: bool | None = None,
) -> Structure:
    """The form factors, momentum distributions and overlaps with bound pairs of one `state`.

    `momenta` are the wave numbers of the curves, which by default suit the state's size. The
    method, warnings and `progress` are as in `solve`.
    """
    n, given = whole("state", state), None if momenta is None else reals("momenta", momenta)
    if given is not None and (not given or min(given) < 0):
        raise InputError("momenta: give at least one, and none that is negative")
    problem = as_problem(problem)
    solution = solve_from(problem.replace({"state.count": n + 1}))[0]
    found, texts = solution.states[n], list(solution.warnings)
    level, k = level_of(found, n, is_over()), given or _suitable_momenta(found)
    with unchecked(), caught_warnings(texts):
        curves = _curves(found, k)
        bound = (
            bound_pairs(build_model(problem), 1)
            if found.bound and found.threshold is not None
            else []
        )
        overlaps = tuple(
            found.overlap(pair) for pair in dict.fromkeys(x.kind.names[:2] for x in bound)
        )
    if curves["form_factors_error"] is None:
        texts.append("the steps show no limit yet, so there are no bars; raise k_max")
    return Structure(
        problem=problem,
        converged=solution.converged,
        warnings=tuple(texts),
        state=level,
        momenta=k,
        overlaps=overlaps,
        **curves,
    )
