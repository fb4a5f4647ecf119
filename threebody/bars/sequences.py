"""Power laws through a sequence in K_max, on which all the rules rest."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

# A cusp or a 1/r core leaves this power in the end, whatever the start of a sequence suggests.
CUSP_POWER = 3.0
# The gain of a shell oscillates with the period 4 or 6 in K; steps of this size average that out.
SMOOTH_STEP = 12
# The slowest law that a sequence without a visible limit is taken to follow.
SLOWEST_POWER = 0.75
_POWERS = 0.3, 60.0  # a slower law counts as none, and a faster one leaves nothing


class Estimate(NamedTuple):
    value: float
    error: float


def power(K: Sequence[int], E: Sequence[float]) -> float:
    """The p of the law (K + 3)^-p through three points; zero if none falls to a limit."""
    first, second = E[0] - E[1], E[1] - E[2]
    if second <= 0:
        return 0.0
    a, b = math.log((K[1] + 3) / (K[0] + 3)), math.log((K[2] + 3) / (K[1] + 3))

    def ratio(p: float) -> float:
        return math.expm1(p * a) / -math.expm1(-p * b)

    low, high = _POWERS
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
    if not (p := power(K, E)):
        return math.inf
    return (E[1] - E[2]) / math.expm1(p * math.log((K[2] + 3) / (K[1] + 3)))


def longest_tail(K: Sequence[int], last_change: float) -> float:
    """What is left after the last step, if the sequence follows the slowest law."""
    return abs(last_change) * (K[-1] + 3) / (K[-1] - K[-2]) / SLOWEST_POWER
