"""The limit of E(K_max), and how far to trust it. Nothing but the sequence is used."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple


class Estimate(NamedTuple):
    energy: float
    error: float


def _tail(K: Sequence[int], E: Sequence[float]) -> float:
    """E[2] - E(∞) for the power law (K + 3)^-p through three points; infinite if none converges."""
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
    """From energies at rising K, each good to `noise`. None if they do not yet show a limit."""
    if len(K) < 4:
        return None
    tail, earlier = _tail(K[-3:], E[-3:]), _tail(K[-4:-1], E[-4:-1])
    drift = abs((E[-1] - tail) - (E[-2] - earlier))
    if not math.isfinite(drift):
        return None
    return Estimate(E[-1] - tail, 2 * drift + 0.05 * tail + noise)
