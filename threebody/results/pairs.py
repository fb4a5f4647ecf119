"""What is known of the pairs of a problem, wave by wave."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple, Self, TypeVar

from threebody.building.description import forces_in_words
from threebody.building.model import build_model
from threebody.common.errors import InputError, suggestion, whole
from threebody.problem import Problem
from threebody.schema.units import conversion, labels_of
from threebody.twobody.channels import Channel, channels
from threebody.twobody.high_waves import L_LIMIT

from .fit import Fittable
from .pair_tables import tables
from .result import Row

if TYPE_CHECKING:
    from matplotlib.figure import Figure

CUTOFF = 20.0  # fm: outside the nuclear force, and inside where AV18's vacuum polarisation holds
Numbers = tuple[float | None, ...]  # one for each of the energies


@dataclass(frozen=True)
class PairLevel:
    """A bound level. `distance` and `radius` are rms values for point particles."""

    energy: float
    energy_error: float
    distance: float
    distance_error: float
    radius: float
    radius_error: float
    weights: dict[str, float]
    weights_error: dict[str, float]


@dataclass(frozen=True)
class PairWave:
    """One partial wave of one pair. Angles are in degrees. None stands for what does not exist."""

    particles: tuple[str, str]
    name: str
    l: int
    j: float
    levels: tuple[PairLevel, ...]
    scattering_length: float | None
    scattering_length_error: float | None
    effective_range: float | None
    effective_range_error: float | None
    phase_shifts: Numbers
    phase_shifts_error: Numbers
    mixing_angles: dict[str, Numbers]
    mixing_angles_error: dict[str, Numbers]


class Place(NamedTuple):
    """Of a wave, among those that are coupled to it."""

    channel: Channel
    n: int

    @property
    def particles(self) -> tuple[str, str]:
        return self.channel.particles

    @property
    def name(self) -> str:
        return self.channel.names[self.n]


_Wave = TypeVar("_Wave", PairWave, Place)


def places(found: Sequence[Channel], l_max: float = math.inf) -> list[Place]:
    return [Place(c, n) for c in found for n, l in enumerate(c.bound.l) if l <= l_max]


def pair_named(between: Sequence[str], known: Sequence[tuple[str, str]]) -> tuple[str, str]:
    """The one of the `known` pairs that has these particles, in either order."""
    for pair in known:
        if sorted(between) == sorted(pair):
            return pair
    listed = ", ".join(" ".join(pair) for pair in dict.fromkeys(known))
    raise InputError(f"between: no force acts in {' '.join(between)!r}; choose from {listed}")


def channels_of(problem: Problem, l_max: int, remarks: list[str]) -> list[Channel]:
    l_max = whole("l_max", l_max, 0, L_LIMIT)
    femtometre = 1.0 if problem.units == "natural" else conversion("nuclear", problem.units)[1]
    unevolved = {f"pair.{n}.srg": None for n, entry in enumerate(problem.pair) if entry.srg}
    bare = build_model(problem.replace(unevolved)) if unevolved else None
    found = [*channels(build_model(problem), l_max, CUTOFF * femtometre, remarks, bare)]
    if not found:
        raise InputError(
            f"no force acts within a pair in the waves up to l = {l_max}; "
            "add a [[pair]] entry, or raise l_max"
        )
    return found


def chosen(waves: Sequence[_Wave], name: str | None, between: Sequence[str] | None) -> list[_Wave]:
    """The waves of a name and a pair. None means any."""
    pair = between and pair_named(between, [wave.particles for wave in waves])
    waves = [wave for wave in waves if pair in (None, wave.particles)]
    if found := [wave for wave in waves if name is None or wave.name.lower() == name.lower()]:
        return found
    remedy = suggestion("", [wave.name for wave in waves])
    raise InputError(f"wave: there is no wave {name!r} with a force; {remedy}")


def only(found: Sequence[_Wave]) -> _Wave:
    if len(found) > 1:
        listed = ", ".join(f"{' '.join(wave.particles)} {wave.name}" for wave in found)
        raise InputError(f"name the pair with between, and its wave; choose from {listed}")
    return found[0]


@dataclass(frozen=True, repr=False, kw_only=True)
class Pairs(Fittable):
    """The levels and the scattering of a problem's pairs. `print` gives the report.

    Attributes
    ----------
    energies
        Of the phase shifts, in the pair's centre-of-mass frame.
    waves
        Each partial wave of each pair in which a force acts. `wave` picks one.
    converged
        False if a level is not accurate to 1e-6. `warnings` says why.
    notes
        What is left out, and why.
    """

    notes: tuple[str, ...]
    energies: tuple[float, ...]
    waves: tuple[PairWave, ...]

    def wave(self, name: str | None = None, between: Sequence[str] | None = None) -> PairWave:
        """One wave, as in wave("3S1", ("n", "p")). What is not in doubt may be left out."""
        return only(chosen(self.waves, name, between))

    def __repr__(self) -> str:
        count = sum(len(wave.levels) for wave in self.waves)
        return f"<Pairs: {count} levels in {len(self.waves)} waves>"

    @cached_property
    def _places(self) -> dict[tuple[tuple[str, str], str], Place]:
        """The equations behind the waves, for pictures."""
        found = channels_of(self.problem, min(max(wave.l for wave in self.waves), L_LIMIT), [])
        return {(place.particles, place.name): place for place in places(found)}

    def _shown(self, name: str | None, between: Sequence[str]) -> list[Place]:
        return [self._places[w.particles, w.name] for w in chosen(self.waves, name, between)]

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "_places"}  # closures

    def _fields(self) -> dict[str, Any]:
        """The file and the JSON object are the same."""
        known = self._origin() if isinstance(self.problem, Problem) else {}
        return super()._fields() | known | ({"fit": self._fit} if self._fit else {})

    @classmethod
    def _restored(cls, record: Mapping[str, Any], problem: Problem) -> Self:
        return replace(super()._restored(record, problem), _fit=record.get("fit"))

    def _rows(self) -> list[Row]:
        rows = []
        for wave in self.waves:
            own = {key: x for key, x in vars(wave).items() if not isinstance(x, tuple | dict)}
            for n, level in enumerate(wave.levels):
                own |= {f"level_{n}": level.energy, f"level_{n}_error": level.energy_error}
            points: Any = zip(
                self.energies, wave.phase_shifts, wave.phase_shifts_error, strict=True
            )
            for E, phase, error in list(points) or [(None, None, None)]:
                phases = {"energy": E, "phase_shift": phase, "phase_shift_error": error}
                rows.append({"pair": "-".join(wave.particles)} | own | phases)
        return rows

    def _by_pair(self) -> dict[tuple[str, str], list[PairWave]]:
        return {w.particles: chosen(self.waves, None, w.particles) for w in self.waves}

    def _report(self) -> list[list[str]]:
        head = [self.problem.title] if self.problem.title else []
        if isinstance(self.problem, Problem):
            head += forces_in_words(self.problem, three_body=False)
        parts = [head]
        for pair, waves in self._by_pair().items():
            unbound = ": no bound level in these waves" * (not any(w.levels for w in waves))
            parts += [[f"Pair {'-'.join(pair)}{unbound}"]]
            parts += tables(waves, self.energies, *labels_of(self.problem.units))
        return [*parts, self._remarks([f"Note: {text}" for text in self.notes])]

    def _draw(self) -> Figure:
        """A row for each pair: its force, and its phase shifts if it has any."""
        from threebody import plot

        scattering = {w.particles for w in self.waves if any(w.phase_shifts)}
        page, axes = self._blank_page(len(self._by_pair()), 1 + bool(scattering))
        for pair, row in zip(self._by_pair(), axes, strict=True):
            if any(place.channel.bound.kernels for place in self._shown(None, pair)):
                text = f"The force of {'-'.join(pair)} is nonlocal,\nand has no V(r)."
                row[0].set_axis_off()
                row[0].text(0.5, 0.5, text, ha="center", parse_math=False)
            else:
                plot.pair_potential(self, pair, ax=row[0])
            if pair in scattering:
                plot.phase_shifts(self, pair, ax=row[1])
            elif scattering:
                row[1].set_axis_off()
        return page
