"""What is known of the pairs of a problem, wave by wave."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

from threebody.common.errors import InputError, suggestion
from threebody.problem import Problem
from threebody.twobody.channels import Channel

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


def pair_named(between: Sequence[str], known: Sequence[tuple[str, str]]) -> tuple[str, str]:
    """The one of the `known` pairs that has these particles, in either order."""
    for pair in known:
        if sorted(between) == sorted(pair):
            return pair
    listed = ", ".join(" ".join(pair) for pair in dict.fromkeys(known))
    raise InputError(f"between: no force acts in {' '.join(between)!r}; choose from {listed}")


def chosen(
    channels: Sequence[Channel],
    name: str | None,
    between: Sequence[str] | None,
    l_max: float = math.inf,
) -> list[tuple[Channel, int]]:
    """The waves of a name and a pair, each as its channel and its place there. None means any."""
    pair = between and pair_named(between, [channel.particles for channel in channels])
    waves = [(c, n) for c in channels for n in range(len(c.names)) if pair in (None, c.particles)]
    waves = [(c, n) for c, n in waves if c.bound.l[n] <= l_max]
    found = [(c, n) for c, n in waves if name is None or c.names[n].lower() == name.lower()]
    if not found:
        remedy = suggestion("", [c.names[n] for c, n in waves])
        raise InputError(f"wave: there is no wave {name!r} with a force; {remedy}")
    return found


def only(found: Sequence[tuple[Channel, int]]) -> tuple[Channel, int]:
    if len(found) > 1:
        listed = ", ".join(f"{' '.join(c.particles)} {c.names[n]}" for c, n in found)
        raise InputError(f"name the pair with between, and its wave; choose from {listed}")
    return found[0]


@dataclass(frozen=True, repr=False)
class PairData:
    problem: Problem
    energies: tuple[float, ...]
    waves: tuple[PairWave, ...]
    converged: bool
    warnings: tuple[str, ...]
    notes: tuple[str, ...]
    version: str
    _channels: tuple[Channel, ...] = field(compare=False)

    def wave(self, name: str | None = None, between: Sequence[str] | None = None) -> PairWave:
        """One wave, as in wave("3S1", ("n", "p")). What is not in doubt may be left out."""
        channel, n = only(chosen(self._channels, name, between))
        key = channel.particles, channel.names[n]
        return next(wave for wave in self.waves if (wave.particles, wave.name) == key)
