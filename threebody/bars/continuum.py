"""Error bars for numbers that need not approach their limit in K_max from one side."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence

from .energies import extrapolate
from .sequences import SMOOTH_STEP, Estimate, longest_tail

_CONTRACTING = 0.55  # a change below this share of the one before leaves less than their sum
_LAST, _BEFORE = 2, 0.3  # times the last change, and the one before
_POWER_LAW = 1.5  # times a bound state's bar, since a pole is not variational
SETTLED_WIDTH = 0.1  # the relative bar below which a width is off any plateau
MESH_MARGIN = 3  # times the change on a finer mesh, where a step converges only as a power


def last_value(K: Sequence[int], values: Sequence[float], noise: float) -> Estimate:
    """The last of values at rising K_max, each good to `noise`. Fewer than three have no bar."""
    if len(K) < 3:
        return Estimate(values[-1], math.inf)
    before, last = values[-2] - values[-3], values[-1] - values[-2]
    error = _LAST * abs(last) + _BEFORE * abs(before)
    if K[-1] - K[-3] < SMOOTH_STEP:
        error = longest_tail([K[-3], K[-1]], abs(before) + abs(last))
    elif last * before >= 0 and abs(last) > max(_CONTRACTING * abs(before), 2 * noise):
        error = max(error, longest_tail(K, last))  # it drifts, and does not swing about its limit
    return Estimate(values[-1], error + noise)


def best_value(K: Sequence[int], values: Sequence[float], noise: float) -> Estimate:
    """As `last_value`, or the limit of a power law if the values follow one more closely."""
    plain, sign = last_value(K, values, noise), math.copysign(1, values[-2:][0] - values[-1])
    falling = [sign * value for value in values[-5:]]
    if all(a > b for a, b in itertools.pairwise(falling)):
        found = extrapolate(K[-5:], falling, noise)
        if found and _POWER_LAW * found.error < plain.error:
            return Estimate(sign * found.value, _POWER_LAW * found.error)
    return plain


def best_width(K: Sequence[int], widths: Sequence[float], noise: float) -> Estimate:
    """A width may rest on a plateau, so a power law is trusted only once it has settled."""
    plain = last_value(K, widths, noise)
    return best_value(K, widths, noise) if plain.error < SETTLED_WIDTH * widths[-1] else plain
