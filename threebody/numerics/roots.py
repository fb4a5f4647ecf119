"""The root of a costly function, by Newton's method within a bracket and a trusted step."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

_MOST_POINTS = 40  # each may be a whole solve
_FIRST_STEP, _PROBE = 0.5, 0.02  # of |x|: the largest first step, and one that only finds a slope
_GROWTH = 3.0  # of the trusted step, each time that it was too short
_MOST_GROWTHS = 12  # which reach 10⁵ times the start


class Point(NamedTuple):
    x: float
    miss: float  # the function
    slope: float | None  # None if unknown, and exactly 0 if it is below the noise


class NoRoot(Exception):
    """`flat` if the function does not change. Otherwise `closest` is the best point found."""

    def __init__(self, points: Sequence[Point], flat: bool = False) -> None:
        self.closest, self.flat = min(points, key=lambda point: abs(point.miss)), flat


def _aim(before: Point | None, last: Point) -> tuple[float, float]:
    """Where the root seems to be, and by how much the function may miss there."""
    assert last.slope
    step = -last.miss / last.slope
    if before is None or not before.slope or before.x == last.x:
        return last.x + step, math.inf
    width = before.x - last.x
    chord = (before.miss - last.miss) / width
    curvature = max(abs(before.slope - last.slope) / 2, abs(chord - last.slope)) / abs(width)
    correction = (chord - last.slope) / width * step**2 / last.slope
    return last.x + step - correction * (abs(correction) < abs(step) / 2), curvature * step**2


def _turns_back(low: Point, high: Point) -> bool:
    """Whether the function has an extremum between two points, and stays clear of zero."""
    reach = max(abs(low.slope or 0), abs(high.slope or 0)) * (high.x - low.x)
    return low.miss * high.miss > 0 and 4 * reach < min(abs(low.miss), abs(high.miss))


def root(function: Callable[[float], Point | None], start: Point, goal: float) -> float:
    """An x at which the function is expected within `goal` of zero; it may not have been tried.

    The function gives None where it is not defined.
    """
    points, trusted, growths = [start], _FIRST_STEP * abs(start.x) or 1.0, 0
    low, high = Point(-math.inf, math.nan, None), Point(math.inf, math.nan, None)
    for _ in range(_MOST_POINTS):
        before, last = (points[-2] if points[1:] else None), points[-1]
        if abs(last.miss) <= goal:
            return last.x
        if last.slope is None and before:
            last = points[-1] = last._replace(slope=(last.miss - before.miss) / (last.x - before.x))
        if before and all(not p.slope and abs(p.miss - start.miss) <= goal for p in points):
            raise NoRoot(points, flat=True)

        if last.slope:
            x, doubt = _aim(before, last)
        else:  # go on in the same direction, or else away from zero
            way = last.x - before.x if before else start.x or 1.0
            x, doubt = last.x + math.copysign(trusted, way), math.inf
            if last.slope is None:
                x = last.x + _PROBE * (last.x or 1.0)
        # A change of sign tells on which side the root lies better than a slope does.
        across = [p for p in points if p.miss * last.miss < 0]
        towards = min(across, key=lambda p: abs(p.x - last.x)) if across else None
        if towards:
            low, high = sorted([last, towards])
        elif last.slope:
            low, high = (last, high) if x > last.x else (low, last)
        if _turns_back(low, high) or high.x - low.x <= 1e-14 * abs(last.x):
            break

        if not towards and abs(x - last.x) >= trusted:
            x, doubt = last.x + math.copysign(trusted, x - last.x), math.inf
            trusted, growths = trusted * _GROWTH, growths + 1
        if not low.x < x < high.x:
            x, doubt = (max(low.x, last.x - trusted) + min(high.x, last.x + trusted)) / 2, math.inf
        if doubt <= goal:
            return x
        if growths > _MOST_GROWTHS:
            break
        if point := function(x):
            points.append(point)
        elif x > last.x:
            high = Point(x, math.nan, None)
        else:
            low = Point(x, math.nan, None)
    raise NoRoot(points)
