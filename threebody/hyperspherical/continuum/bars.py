"""Error bars for numbers that need not approach their limit in K_max from one side."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence

from threebody.numerics.extrapolation import SMOOTH_STEP, Estimate, extrapolate, longest_tail

_CONTRACTING = 0.55  # a change below this share of the one before leaves less than their sum


def last_value(K: Sequence[int], values: Sequence[float], noise: float) -> Estimate:
    """The last of values at rising K_max, each good to `noise`. Fewer than three have no bar."""
    if len(K) < 3:
        return Estimate(values[-1], math.inf)
    before, last = abs(values[-2] - values[-3]), abs(values[-1] - values[-2])
    error = before + last
    if K[-1] - K[-3] < SMOOTH_STEP:
        error = longest_tail([K[-3], K[-1]], error)
    elif last > max(_CONTRACTING * before, 2 * noise):
        error = max(error, longest_tail(K, last))
    return Estimate(values[-1], error + noise)


def oscillating_value(K: Sequence[int], values: Sequence[float], noise: float) -> Estimate:
    """As `last_value`, for a strength. That has no plateaus, and swings about its limit."""
    plain = last_value(K, values, noise)
    if len(K) < 4 or K[-1] - K[-3] < SMOOTH_STEP:
        return plain
    first, before, last = (b - a for a, b in itertools.pairwise(values[-4:]))
    if abs(last) < _CONTRACTING * abs(before) < _CONTRACTING**2 * abs(first):
        return Estimate(values[-1], 2 * abs(last) + abs(before) / 4 + noise)
    if abs(last) < abs(before) / 4 and first * before < 0:
        return Estimate(values[-1], 2 * abs(last) + abs(before) / 2 + noise)
    if min(first, before, last) < 0 < max(first, before, last) and abs(last) < abs(first):
        return Estimate(values[-1], min(plain.error, abs(before) + 1.5 * abs(last) + noise))
    return plain


def best_value(K: Sequence[int], values: Sequence[float], noise: float) -> Estimate:
    """As `last_value`, or the limit of a power law if the values follow one more closely."""
    plain, sign = last_value(K, values, noise), math.copysign(1, values[-2:][0] - values[-1])
    falling = [sign * value for value in values[-5:]]
    if all(a > b for a, b in itertools.pairwise(falling)):
        found = extrapolate(K[-5:], falling, noise)
        if found and 1.5 * found.error < plain.error:
            return Estimate(sign * found.value, 1.5 * found.error)
    return plain
