"""Poles and steps in users' functions, which a quadrature would pass over."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from threebody.common.errors import InputError
from threebody.potentials.force import evaluate, finite

MAX_STEPS = 8  # each is an edge of every quadrature
_ROUND_RADII = np.arange(1, 1002) / 20  # a formula's poles are mostly at these, and hit exactly
_RADII = np.geomspace(1e-4, 1e4, 4001)  # more would tell closer steps apart, and slow every start
_SLIGHT = 1e-6  # of the function's median: a smaller step is rounding, or does not matter
_ZOOMS, _INTERVALS = 18, 12  # each keeps three of the intervals, which ends near adjacent floats
_STEP, _POLE = 0.1, 1e3  # what is then left of a change: more than these, for a step and a pole


def steps(field: str, function: Callable[..., Any], variable: str) -> tuple[float, ...]:
    """The radii of the largest steps of a function. A pole is an error."""
    good = np.isfinite(evaluate(field, function, _ROUND_RADII))
    if len(poles := _ROUND_RADII[1:-1][~good[1:-1] & good[:-2] & good[2:]]):
        finite(field, function, **{variable: poles})

    with np.errstate(all="ignore"):
        values = evaluate(field, function, _RADII)
        rise = np.abs(np.diff(values))
        sharp = (rise[2:-2] > 2 * np.maximum(rise[:-4], rise[4:])) & np.isfinite(rise[2:-2])
        sharp &= rise[2:-2] > _SLIGHT * np.nanmedian(
            np.abs(values[values != 0]) if values.any() else 0
        )
        found = 2 + np.flatnonzero(sharp)
    found = found[np.argsort(-rise[found])][: 3 * MAX_STEPS]
    if not len(found):
        return ()

    # Close in on the largest change: it dies away, stays, or grows.
    low, high, each = _RADII[found - 1], _RADII[found + 2], np.arange(len(found))
    for _ in range(_ZOOMS):
        points = np.linspace(low, high, _INTERVALS + 1)
        changes = np.abs(np.diff(finite(field, function, **{variable: points}), axis=0))
        start = np.clip(changes.argmax(0) - 1, 0, _INTERVALS - 3)
        low, high = points[start, each], points[start + 3, each]
    kept, where = changes.max(0) / rise[found], (low + high) / 2
    if kept.max() > _POLE:
        raise InputError(
            f"{field} is not finite at {variable} = {where[kept.argmax()]:.6g}: it has a pole"
        )
    return tuple(sorted({float(f"{x:.12g}") for x in where[kept > _STEP][:MAX_STEPS]}))
