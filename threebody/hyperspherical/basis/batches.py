"""Long loops over points, in parts whose temporary arrays stay small."""

from __future__ import annotations

_FLOATS = 2_000_000  # in one such array: fewer save memory, and cost more calls


def batches(count: int, floats_each: int, floats: int = _FLOATS) -> list[slice]:
    step = max(1, floats // floats_each)
    return [slice(start, min(start + step, count)) for start in range(0, count, step)]
