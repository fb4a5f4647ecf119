"""The limit of a sequence in K_max, and how far to trust it."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from threebody.common.arrays import Array

# A cusp or a 1/r core leaves this power in the end, whatever the start of a sequence suggests.
CUSP_POWER = 3.0
# The gain of a shell oscillates with the period 4 or 6 in K; steps of this size average that out.
SMOOTH_STEP = 12
# The slowest law that a sequence without a visible limit is taken to follow.
SLOWEST_POWER = 0.75


class Estimate(NamedTuple):
    value: float
    error: float


def _power(K: Sequence[int], E: Sequence[float]) -> float:
    """The p of the law (K + 3)^-p through three points; zero if none falls to a limit."""
    first, second = E[0] - E[1], E[1] - E[2]
    if second <= 0:
        return 0.0
    a, b = math.log((K[1] + 3) / (K[0] + 3)), math.log((K[2] + 3) / (K[1] + 3))

    def ratio(p: float) -> float:
        return math.expm1(p * a) / -math.expm1(-p * b)

    low, high = 0.3, 60.0
    if first / second <= ratio(low):
        return 0.0
    for _ in range(50):
        middle = (low + high) / 2
        low, high = (middle, high) if ratio(middle) < first / second else (low, middle)
    return low


def power_law_tail(K: Sequence[int], E: Sequence[float]) -> float:
    """E[2] - E(∞) for the power law (K + 3)^-p through three points; inf if it diverges."""
    if E[1] <= E[2]:
        return 0.0
    if not (p := _power(K, E)):
        return math.inf
    return (E[1] - E[2]) / math.expm1(p * math.log((K[2] + 3) / (K[1] + 3)))


def extrapolate(K: Sequence[int], E: Sequence[float], noise: float) -> Estimate | None:
    """From energies at rising K, each good to `noise`. None if they do not yet show a limit.

    The factors in the error are calibrated, not derived: docs/method.md says on what.
    """
    if len(K) < 4:
        return None
    if abs(E[-3] - E[-1]) <= noise:
        return Estimate(E[-1], 2 * noise)
    ends = range(len(K), max(len(K) - 3, 2), -1)
    tails = [power_law_tail(K[n - 3 : n], E[n - 3 : n]) for n in ends]
    limits = [E[n - 1] - tail for n, tail in zip(ends, tails, strict=True)]
    if not math.isfinite(limits[0] + limits[1]):
        return None

    # How the limit has moved, scaled down as the tail has shrunk since. The move before the last
    # counts too, because a limit that is just turning round stands still.
    tail, shrink = tails[0], tails[0] / tails[1] if tails[0] < tails[1] else 1.0
    error = 2 * shrink * abs(limits[0] - limits[1]) + 0.15 * tail
    if len(limits) == 3 and math.isfinite(limits[2]):
        error += 2 * shrink**2 * abs(limits[1] - limits[2])
    else:
        error += 0.3 * tail
    # A faster law may still cross over to that of a cusp. A slower one is a halo, not yet settled.
    cusp = abs(E[-2] - E[-1]) / (((K[-1] + 3) / (K[-2] + 3)) ** CUSP_POWER - 1)
    error += max(0.2 * (cusp - tail), 0.6 * (tail - cusp))
    if K[-3] - K[-4] < SMOOTH_STEP:
        error += 1.5 * max(cusp, tail)
    return Estimate(limits[0], error + noise)


def _cusp_weights(K: Sequence[int]) -> Array:
    """Of the energies, in the limit of the powers (K + 3)^-3, -4, ... that passes through them."""
    x = (K[-1] + 3) / np.add(K, 3)
    return np.asarray(np.linalg.inv(x[:, None] ** np.append(0, 3 + np.arange(len(K) - 1)))[0])


def extrapolate_cusps(
    K: Sequence[int], E: Sequence[float], noise: Sequence[float], size: float, drift: float
) -> Estimate | None:
    """For Coulomb forces, whose powers are known. None if the steps are too few or too uneven.

    `size` is the kinetic energy. The gains of the shells oscillate, and steps of `SMOOTH_STEP` keep
    the phase only for some masses; for others it moves by `drift` with each unit of K.
    """
    if len(K) < 7 or (np.diff(K[-6:]) % SMOOTH_STEP).any():
        return None
    last, before, earliest = (
        float(_cusp_weights(K[end - 4 : end]) @ E[end - 4 : end])
        for end in range(len(K), len(K) - 3, -1)
    )
    shorter, tail = _cusp_weights(K[-3:]) @ E[-3:], abs(E[-1] - last)
    error = 0.3 * abs(last - before) + 0.04 * abs(before - earliest) + 0.15 * abs(last - shorter)
    # The further powers, the rest of the oscillation, and the drift of its phase.
    error += tail * (60 * tail / size + 40 / K[-1] ** 2 + min(0.06, 2 * (drift * K[-1]) ** 2))
    # A halo comes to the law late, and its limit may turn round on the way.
    error += 0.12 * tail * (_power(K[-3:], E[-3:]) - CUSP_POWER) ** 2
    return Estimate(last, float(error + np.abs(_cusp_weights(K[-4:])) @ noise[-4:]))


def longest_tail(K: Sequence[int], last_change: float) -> float:
    """What is left after the last step, if the sequence follows the slowest law."""
    return abs(last_change) * (K[-1] + 3) / (K[-1] - K[-2]) / SLOWEST_POWER


def extrapolate_observable(
    K: Sequence[int], values: Sequence[float], E: Sequence[float], limit: Estimate, noise: float
) -> Estimate:
    """For four or more values that need not be monotonic, beside energies E with this `limit`.

    An observable may stand still for a step because it is turning round. The energy cannot, so
    the largest recent ratio of their changes, times what the energy has left, is part of the bar.
    """
    changes, gains = ([b - a for a, b in itertools.pairwise(series[-4:])] for series in (values, E))
    left = abs(E[-1] - limit.value) + limit.error
    following = max(
        min(abs(change) * left / max(abs(gain), 1e-300), 2 * longest_tail(K, change))
        for change, gain in zip(changes, gains, strict=True)
    )
    if abs(changes[-1]) > noise and (min(changes) > 0 or max(changes) < 0):
        sign = -math.copysign(1, changes[-1])
        start = len(K) - 4
        while start and sign * (values[start - 1] - values[start]) > 0:
            start -= 1
        if found := extrapolate(K[start:], [sign * value for value in values[start:]], noise):
            error = 1.5 * found.error + 0.5 * following
            return Estimate(sign * found.value, error)
        following = max(following, longest_tail(K, changes[-1]))
    return Estimate(values[-1], 2 * following + 2 * abs(changes[-1]) + noise)
