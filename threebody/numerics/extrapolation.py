"""The limit of E(K_max), and how far to trust it. Nothing but the sequence is used."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

# A cusp or a 1/r core leaves this power in the end, whatever the start of a sequence suggests.
CUSP_POWER = 3.0
# The gain of a shell oscillates with the period 4 or 6 in K; steps of this size average that out.
SMOOTH_STEP = 12


class Estimate(NamedTuple):
    energy: float
    error: float


def _tail(K: Sequence[int], E: Sequence[float]) -> float:
    """E[2] - E(∞) for the power law (K + 3)^-p through three points; inf if it diverges."""
    first, second = E[0] - E[1], E[1] - E[2]
    if second <= 0:
        return 0.0
    a, b = math.log((K[1] + 3) / (K[0] + 3)), math.log((K[2] + 3) / (K[1] + 3))

    def ratio(p: float) -> float:
        return math.expm1(p * a) / -math.expm1(-p * b)

    low, high = 0.3, 60.0
    if first / second <= ratio(low):
        return math.inf
    for _ in range(50):
        middle = (low + high) / 2
        low, high = (middle, high) if ratio(middle) < first / second else (low, middle)
    return second / math.expm1(low * b)


def extrapolate(K: Sequence[int], E: Sequence[float], noise: float) -> Estimate | None:
    """From energies at rising K, each good to `noise`. None if they do not yet show a limit.

    The factors in the error are calibrated, not derived: docs/method.md says on what.
    """
    if len(K) < 4:
        return None
    if abs(E[-3] - E[-1]) <= noise:
        return Estimate(E[-1], 2 * noise)
    ends = range(len(K), max(len(K) - 3, 2), -1)
    tails = [_tail(K[n - 3 : n], E[n - 3 : n]) for n in ends]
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
