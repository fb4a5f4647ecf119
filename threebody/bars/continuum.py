"""Error bars for numbers that need not approach their limit in K_max from one side."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence

from .energies import extrapolate
from .sequences import SMOOTH_STEP, Estimate, longest_tail

_CONTRACTING = 0.55  # a change below this share of the one before leaves less than their sum
_DAMPED = 0.25  # a swing back by less than this share has nearly died out
# Times the last change and the one before: for changes that contract, are damped, or swing.
_IF_CONTRACTING, _IF_DAMPED, _IF_SWINGING = (2, 0.25), (2, 0.5), (1.5, 1)
_POWER_LAW = 1.5  # times a bound state's bar, since a pole is not variational
SETTLED_WIDTH = 0.1  # the relative bar below which a width is off any plateau
_DRIFT = 2  # times a pole's move with the absorbing layer; the width has twice that
MESH_MARGIN = 3  # times the change on a finer mesh, where a step converges only as a power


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

    def bar(factors: tuple[float, float]) -> float:
        return factors[0] * abs(last) + factors[1] * abs(before) + noise

    if abs(last) < _CONTRACTING * abs(before) < _CONTRACTING**2 * abs(first):
        return Estimate(values[-1], bar(_IF_CONTRACTING))
    if abs(last) < _DAMPED * abs(before) and first * before < 0:
        return Estimate(values[-1], bar(_IF_DAMPED))
    if min(first, before, last) < 0 < max(first, before, last) and abs(last) < abs(first):
        return Estimate(values[-1], min(plain.error, bar(_IF_SWINGING)))
    return plain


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


def layer_errors(drift: float) -> tuple[float, float]:
    """Of the energy and the width of a pole that moves by `drift` with the absorbing layer."""
    return _DRIFT * drift, 2 * _DRIFT * drift
