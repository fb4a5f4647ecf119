"""The bars of the Faddeev method, which raises one setting at a time: waves, degree and box."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from threebody.common.arrays import Array

from .sequences import power_law_tail

Setting = Literal["waves", "degree", "box"]
_LONE_STEP = 30  # a single step in the waves has a bar only if it moves so much less than allowed
_FIRST = 0.5  # times its change; the slowest series have left nearly as much
_TAIL, _LAST = 2, 0.15  # later: times the tail in l, or times the last change if that is more
# Times the last change and the one before: of the degree, and of the box or with rough forces.
_SMOOTH, _ROUGH = (0.35, 0), (1.25, 0.15)
ONWARD = 0.7  # an observable's error, over its change since before the last step of each setting
_OF_LARGEST = 0.2  # the least change of a result, beside the largest, where they err together
_DOMINANT = 0.6  # of the allowed error: a setting with more is raised before the dearer ones


class Change(NamedTuple):
    before: int  # l_max
    after: int
    values: Array  # by how much the results moved
    allowed: Array  # their errors


def together(moved: Array, allowed: Array) -> Array:
    """The changes of results of like size on one grid. One of them may be small by chance."""
    largest = (abs(moved) / allowed).max(initial=0)
    return np.asarray(np.maximum(abs(moved), _OF_LARGEST * largest * allowed))


def _after_waves(changes: Sequence[Change]) -> Array:
    """The series in l falls as a power or faster, but a single step may stand still by chance."""
    last, sizes = changes[-1], np.abs(changes[-1].values)
    if len(changes) == 1:
        return np.where(_LONE_STEP * sizes <= last.allowed, _FIRST * sizes, math.inf)
    l, errors = [changes[-2].before, last.before, last.after], []
    for a, b in zip(np.abs(changes[-2].values).tolist(), sizes.tolist(), strict=True):
        slowest = max(a, b) * l[2] / (l[2] - l[1])
        errors.append(max(_TAIL * min(power_law_tail(l, [a + b, b, 0]), slowest), _LAST * b))
    return np.array(errors)


class Changes:
    """What each setting has done to the results so far."""

    def __init__(self, settings: Sequence[Setting], rough: bool) -> None:
        self.settings, self._rough = settings, rough
        self._changes: dict[Setting, list[Change]] = defaultdict(list)
        self._exhausted: set[Setting] = set()

    def record(self, setting: Setting, change: Change) -> None:
        self._changes[setting].append(change)

    def exhaust(self, setting: Setting) -> None:
        """It is raised no further, and its error stays."""
        self._exhausted.add(setting)

    def exhausted(self) -> Array | float:
        return sum(map(self.error, self._exhausted))

    def error(self, setting: Setting) -> Array | float:
        """Infinite until there have been enough steps."""
        changes = self._changes[setting]
        if len(changes) < 1 + (setting == "degree" and self._rough):
            return math.inf
        if setting == "waves":
            return _after_waves(changes)
        # The last change is the error of the result before it. Where another pair's cusp or step
        # crosses the elements, that may be small by chance, so the change before counts too.
        before = np.abs(changes[-2].values) if len(changes) > 1 else 0
        own, earlier = _ROUGH if self._rough or setting == "box" else _SMOOTH
        return np.asarray(own * np.abs(changes[-1].values) + earlier * before)

    def total(self) -> Array | float:
        return sum(map(self.error, self.settings))

    def worst(self, allowed: Array) -> Setting:
        """Waves come first, since they are cheaper to add at a low degree."""
        left = [setting for setting in self.settings if setting not in self._exhausted]
        shares = {setting: float(np.max(self.error(setting) / allowed)) for setting in left}
        return next((s for s in left if shares[s] > _DOMINANT), max(shares, key=shares.__getitem__))


def ranked_errors(energies: Array, errors: Array) -> Array:
    """A state's number may pass to a neighbour whose bar reaches further than its own."""
    lows, highs = np.sort(energies - errors), np.sort(energies + errors)
    return np.asarray(np.maximum(energies - lows, highs - energies))
