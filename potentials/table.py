"""A radial function given by its values."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from threebody.common.arrays import Array


def interpolate(
    radii: Sequence[float] | Array, values: Sequence[float] | Array
) -> Callable[[Array], Array]:
    """A cubic spline, held at its first value below the first radius, and zero beyond the last."""
    from scipy.interpolate import CubicSpline

    spline, first, last = CubicSpline(radii, values), radii[0], radii[-1]
    return lambda r: np.where(r > last, 0.0, spline(np.clip(r, first, last)))
