"""Fits to a pair's energy or scattering length.

A scattering length a has a pole wherever a level appears. The angle nπ - arctan(a/L), with n levels
and a length L, goes smoothly through the poles and grows with the attraction, so that is fitted.
"""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

from threebody.common.driver import announce, converge
from threebody.common.errors import InputError
from threebody.numerics.roots import Point
from threebody.problem import Problem
from threebody.results.pairs import channels_of, chosen, only, places
from threebody.twobody.channels import LETTERS, Channel

from .variable import Variable

MOST_LEVELS = 200  # that a fit counts or aims at: each takes its time in every step
_NO_EFFECT = 1e-13  # a smaller change of the miss is rounding
_GOAL = 1e-11  # radians, or relative; about the accuracy of the two-body solver
_UNITARY, _DEEP = 1e6, 1e-4  # beyond this a, a level less deep than that may have been missed


class Measured(NamedTuple):
    value: float
    error: float


@dataclass(frozen=True)
class PairChoice:
    """One wave of one pair, in any problem that differs only by a number."""

    particles: tuple[str, str]
    name: str
    l: int
    length: float  # the range of the force at the start

    @classmethod
    def of(cls, problem: Problem, between: Sequence[str] | None, wave: str | None) -> PairChoice:
        """Without a name, the s wave."""
        named = re.match(rf"\d*(?:([{LETTERS}])|\[(\d+)\])", (wave or "").upper())
        l = 0 if not named else LETTERS.index(named[1]) if named[1] else int(named[2])
        channel, n = only(chosen(places(channels_of(problem, l, []), l), wave, between))
        length = channel.range if channel.tail.has_phases else None
        return cls(channel.particles, channel.names[n], l, length or 1.0)

    def __str__(self) -> str:
        return f"{'-'.join(self.particles)} in {self.name}"

    def within(self, problem: Problem) -> tuple[Channel, int]:
        return only(chosen(places(channels_of(problem, self.l, [])), self.name, self.particles))

    @property
    def natural(self) -> float:
        """The scattering length of a hard sphere with the force's range."""
        odd = math.prod(range(1, 2 * self.l + 2, 2))
        return self.length ** (2 * self.l + 1) * (2 * self.l + 1) / odd**2

    def angle(self, channel: Channel, n: int) -> Measured:
        if channel.tail.coulomb < 0:
            raise InputError(f"{self} has endless Coulomb levels; fit the energy of one instead")
        if channel.tail.has_phases and channel.bound.is_local and not channel.tail.beyond[0]:
            return Measured(0.0, 0.0)
        a, error = (float(x[0, n]) / self.natural for x in channel.low_energy())
        if math.isnan(a):
            raise InputError(f"{self} has no scattering length; its force falls off too slowly")
        energies = [level.values[0] for level in channel.levels(MOST_LEVELS)]
        count = len(energies)
        if abs(a) > _UNITARY:
            deep = channel.bound.limit - _DEEP * channel.bound.kinetic / self.length**2
            count = sum(energy < deep for energy in energies) + (a > 0)
        return Measured(count * math.pi - math.atan(a), error / (1 + a * a))


Fitted = tuple[float, float | None, list[str]]  # the value, its error, and any failures


def _fitted(variable: Variable, miss: Callable[[Problem], Measured], aim: str) -> Fitted:
    points, errors = list[Point](), dict[float, float]()

    def point(value: float) -> Point:
        announce(f"{variable.name} = {value:.6g}")
        step, (here, errors[value]) = variable.step(value), miss(variable.at(value))
        change = miss(variable.at(value + step)).value - here
        points.append(Point(value, here, change / step if abs(change) > _NO_EFFECT else 0.0))
        return points[-1]

    def study() -> Iterator[str]:
        start = point(variable.start)
        yield "the start"
        point(variable.root(point, start, _GOAL, aim))

    if cause := converge(study()).cause:
        closest = min(points, key=lambda point: abs(point.miss))
        return (
            closest.x,
            None,
            [f"the fit is unfinished, and misses its target: {cause}"],
        )
    if not (last := points[-1]).slope:
        raise InputError(f"{variable.name} has no effect on {aim}; vary another")
    return last.x, (errors[last.x] + abs(last.miss)) / abs(last.slope), []


def fit_length(variable: Variable, wave: PairChoice, target: float, levels: int | None) -> Fitted:
    """With so many `levels`, or else on the branch that is nearest to the start."""
    # At unitarity the level at the threshold is not counted.
    offset = math.pi / 2 if math.isinf(target) else -math.atan(target / wave.natural)
    if levels is None:
        start = wave.angle(*wave.within(variable.at(variable.start))).value
        # An attractive force is not to turn into a repulsive one.
        levels = max(round((start - offset) / math.pi), int(start > 0 > offset))
    angle = levels * math.pi + offset

    def miss(problem: Problem) -> Measured:
        value, error = wave.angle(*wave.within(problem))
        return Measured(value - angle, error)

    return _fitted(variable, miss, f"the scattering length of {wave} with {levels} level(s)")


def fit_level(variable: Variable, wave: PairChoice, target: float, n: int) -> Fitted:
    """The binding momentum is fitted. Where the level is not bound, 1/a continues it."""
    start = wave.within(variable.at(variable.start))[0].bound
    unit = max(abs(target), start.kinetic / wave.length**2)

    def miss(problem: Problem) -> Measured:
        channel, place = wave.within(problem)
        limit, every = channel.bound.limit, channel.levels((n + 1) * len(channel.names))
        found = [level for level in every if level.values[2:].argmax() == place]  # as `pair` lists
        if target >= limit:
            raise InputError(
                f"the energy {target:g} is not below the threshold of {wave}, {limit:g}, so no "
                "bound level has it"
            )
        if math.isinf(limit):
            return Measured((found[n].values[0] - target) / unit, found[n].errors[0] / unit)
        wanted = math.sqrt((limit - target) / unit)
        if len(found) > n:
            momentum = math.sqrt((limit - found[n].values[0]) / unit)
            return Measured(momentum - wanted, found[n].errors[0] / unit / (momentum + wanted))
        if not place:  # only the lowest of coupled waves has a length that shows a level coming
            with suppress(InputError):
                value, error = wave.angle(channel, place)
                others = len(every) - len(found)
                return Measured(min(value - (n + others + 0.5) * math.pi, 0) - wanted, error)
        raise InputError(f"{wave} has no level {n}; start from a value that binds it")

    return _fitted(variable, miss, f"the energy of level {n} of {wave}")
