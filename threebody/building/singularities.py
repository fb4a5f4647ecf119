"""Poles and steps in users' functions, which a quadrature would pass over."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from threebody.common.errors import InputError
from threebody.potentials.force import evaluate, finite

MAX_STEPS = 8


def steps(field: str, function: Callable[..., Any], variable: str) -> tuple[float, ...]:
    """The radii of the largest steps of a function. A pole is an error."""
    round_radii = np.arange(1, 1002) / 20
    good = np.isfinite(evaluate(field, function, round_radii))
    if len(poles := round_radii[1:-1][~good[1:-1] & good[:-2] & good[2:]]):
        finite(field, function, **{variable: poles})

    radii = np.geomspace(1e-4, 1e4, 4001)
    with np.errstate(all="ignore"):
        values = evaluate(field, function, radii)
        rise = np.abs(np.diff(values))
        sharp = (rise[2:-2] > 2 * np.maximum(rise[:-4], rise[4:])) & np.isfinite(rise[2:-2])
        # One that is nothing beside the potential as a whole is rounding, or does not matter.
        sharp &= rise[2:-2] > 1e-6 * np.nanmedian(
            np.abs(values[values != 0]) if values.any() else 0
        )
        found = 2 + np.flatnonzero(sharp)
    found = found[np.argsort(-rise[found])][: 3 * MAX_STEPS]
    if not len(found):
        return ()

    # Close in on the largest change, almost to adjacent floats: it dies away, stays, or grows.
    low, high, each = radii[found - 1], radii[found + 2], np.arange(len(found))
    for _ in range(18):
        points = np.linspace(low, high, 13)
        changes = np.abs(np.diff(finite(field, function, **{variable: points}), axis=0))
        start = np.clip(changes.argmax(0) - 1, 0, 9)
        low, high = points[start, each], points[start + 3, each]
    kept, where = changes.max(0) / rise[found], (low + high) / 2
    if kept.max() > 1e3:
        raise InputError(
            f"{field} is not finite at {variable} = {where[kept.argmax()]:.6g}: it has a pole"
        )
    return tuple(sorted({float(f"{x:.12g}") for x in where[kept > 0.1][:MAX_STEPS]}))
