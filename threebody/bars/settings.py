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
_LONE_STEP = 30  # times the first change with the waves: the error, if that is small enough to end
_TAIL, _LAST = 2, 0.5  # later: times the tail in l, or times the last change if that is more
_ONWARD, _TURNED = 0.02, 0.3  # of the change before, if the last went the same way and if not
# Times the last change and the one before: of the degree, and of the box or with rough forces.
_SMOOTH, _ROUGH = (0.5, 0.02), (1.5, 0.3)
_OBSERVABLES = 2, 20  # the least and the most error of an observable, over its last change
_DOMINANT = 0.6  # of the allowed error: a setting with more is raised before the dearer ones


class Change(NamedTuple):
    before: int  # l_max
    after: int
    values: Array  # by how much the results moved


def _after_waves(first: Change, last: Change) -> Array:
    """The series in l falls as a power or faster, but a single step may stand still by chance."""
    l, errors = [first.before, last.before, last.after], []
    for older, newer in zip(first.values.tolist(), last.values.tolist(), strict=True):
        a, b = abs(older), abs(newer)
        slowest = max(a, b) * l[2] / (l[2] - l[1])
        tail = min(power_law_tail(l, [a + b, b, 0]), slowest)
        earlier = _ONWARD if (older * newer.conjugate()).real >= 0 else _TURNED
        errors.append(max(_TAIL * tail, _LAST * b) + earlier * a)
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

    def last(self, setting: Setting) -> Array:
        return np.abs(self._changes[setting][-1].values)

    def error(self, setting: Setting) -> Array | float:
        """Infinite until there have been enough steps."""
        changes = self._changes[setting]
        if setting == "waves" and len(changes) == 1:
            return _LONE_STEP * self.last(setting)
        if len(changes) < (2 if setting == "waves" or (setting == "degree" and self._rough) else 1):
            return math.inf
        if setting == "waves":
            return _after_waves(*changes[-2:])
        # The last change is the error of the result before it. Where another pair's cusp or step
        # crosses the elements, that may be small by chance, so the change before counts too.
        before = np.abs(changes[-2].values) if len(changes) > 1 else 0
        own, earlier = _ROUGH if self._rough or setting == "box" else _SMOOTH
        return np.asarray(own * self.last(setting) + earlier * before)

    def onward(self, setting: Setting) -> Array:
        """The error of an observable, over its last change with this setting."""
        ratio = self.error(setting) / np.maximum(self.last(setting), 1e-300)
        return np.asarray(np.clip(ratio, *_OBSERVABLES))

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
