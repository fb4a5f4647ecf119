"""From a problem to the levels and the scattering of its pairs."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from os import PathLike

import numpy as np

from threebody.building.model import notes
from threebody.calculations.calculation import calculation, checked_energies
from threebody.common.driver import announce, converge
from threebody.common.errors import MOST_VALUES, whole
from threebody.problem import Problem, as_problem
from threebody.results.pairs import (
    CUTOFF,
    Numbers,
    PairLevel,
    Pairs,
    PairWave,
    channels_of,
    pair_named,
)
from threebody.twobody.channels import BoundLevel, Channel


@calculation
def pair(
    problem: Problem | str | PathLike[str],
    *,
    energies: Iterable[float] | None = None,
    between: Sequence[str] | None = None,
    l_max: int = 2,
    count: int = 5,
) -> Pairs:
    """Levels, radii, scattering lengths, effective ranges and phase shifts of each pair, by wave.

    Parameters
    ----------
    energies
        Of the phase shifts, in the pair's centre-of-mass frame. By default they suit the forces.
    between
        The names of two particles, to leave the other pairs out.
    l_max
        The highest wave, apart from those coupled to lower ones.
    count
        The most levels to list for each set of coupled waves.
    """
    problem = as_problem(problem)
    count, remarks, failures, omitted = (
        whole("count", count, 0, MOST_VALUES),
        notes(problem),
        list[str](),
        list[str](),
    )
    found = channels_of(problem, l_max, remarks)
    if between is not None:
        wanted = pair_named(between, [channel.particles for channel in found])
        found = [channel for channel in found if channel.particles == wanted]
    grid = _suitable_energies(found) if energies is None else checked_energies(energies)
    waves: list[PairWave] = []

    def study() -> Iterator[str]:
        for n, channel in enumerate(found):
            where = "-".join(channel.particles)
            announce(name := f"{where} in {channel.names[0]}", n / len(found))
            levels = channel.levels(count + 1)
            if len(levels) > count:
                omitted.append(f"{where} has more levels than the {count} listed for each wave")
            if not all(level.accurate for level in levels[:count]):
                failures.append(
                    f"a level of {name} is not accurate to 1e-6, because it is barely bound or "
                    "the force is very rough; see its error"
                )
            waves.extend(own := list(_waves(channel, levels[:count], grid)))
            omitted.extend(_omissions(channel, own))
            yield name

    failures += converge(study()).failures("waves are missing", "wave")
    return Pairs(
        problem=problem,
        converged=not failures,
        warnings=(*failures, *remarks),
        notes=tuple(dict.fromkeys(omitted)),
        energies=grid,
        waves=tuple(waves),
    )


def _suitable_energies(found: Sequence[Channel]) -> tuple[float, ...]:
    """Round numbers, up to where the wavelength is about the range of the forces."""
    scattering = [c for c in found if c.tail.has_phases and c.range]
    if not scattering:
        return ()
    typical = np.median([c.free.kinetic / (c.range or 1) ** 2 for c in scattering])
    top, start = round(3 * math.log10(typical)), max(c.free.limit for c in scattering)
    return tuple(start + float(f"{'125'[n % 3]}e{n // 3}") for n in range(top - 4, top + 3))


def _level(channel: Channel, level: BoundLevel) -> PairLevel:
    (energy, distance, *weights), errors = level.values.tolist(), level.errors.tolist()
    light, heavy = sorted(channel.masses)
    share = math.sqrt(light / heavy) / (1 + light / heavy)
    shares = (dict(zip(channel.names, x, strict=True)) for x in (weights, errors[2:]))
    return PairLevel(
        energy, errors[0], distance, errors[1], share * distance, share * errors[1], *shares
    )


def _numbers(values: Iterable[float]) -> Numbers:
    return tuple(None if math.isnan(value) else float(value) for value in values)


def _waves(
    channel: Channel, levels: list[BoundLevel], energies: Sequence[float]
) -> Iterator[PairWave]:
    size, (lengths, length_errors) = len(channel.names), channel.low_energy()
    found = [channel.angles(E) or (np.full((size, size), np.nan), np.nan) for E in energies]
    angles = np.degrees([angle for angle, _ in found]).reshape(-1, size, size)
    errors = _numbers(np.degrees([error for _, error in found]))
    for n, (name, wave) in enumerate(zip(channel.names, channel.bound.waves, strict=True)):
        others = {other: m for m, other in enumerate(channel.names) if m != n}
        a, r, a_error, r_error = _numbers([*lengths[:, n], *length_errors[:, n]])
        yield PairWave(
            channel.particles,
            name,
            wave.l,
            float(wave.j),
            tuple(_level(channel, level) for level in levels if level.values[2:].argmax() == n),
            *(a, a_error, r, r_error),
            *(_numbers(angles[:, n, n]), errors),
            {other: _numbers(angles[:, n, m]) for other, m in others.items()},
            dict.fromkeys(others, errors),
        )


def _omissions(channel: Channel, waves: list[PairWave]) -> Iterator[str]:
    if math.isinf(channel.free.limit):
        yield "the force confines, so nothing scatters"
    elif not channel.tail.has_phases:
        yield "phase shifts need a force that tends to a constant or to c/r, alike in coupled waves"
    elif not channel.bound.is_local and any(wave.effective_range is None for wave in waves):
        yield (
            "a missing scattering length or effective range of a nonlocal force does not exist, or "
            "is not known to one digit, as in high waves"
        )
    if channel.tail.has_phases and (channel.tail.beyond[0] or not channel.bound.is_local):
        if channel.bound.is_local and any(wave.effective_range is None for wave in waves):
            yield (
                "a missing scattering length or effective range does not exist, because the force "
                "falls off too slowly for that wave (or the number overflows)"
            )
        if None in waves[0].phase_shifts:
            yield (
                "a phase shift is missing at an energy that is not above the pair's threshold, "
                "or whose wavelength is too long or too short to follow"
            )
        if channel.screened:
            yield f"in scattering, electromagnetic terms other than Coulomb's end at {CUTOFF:g} fm"
