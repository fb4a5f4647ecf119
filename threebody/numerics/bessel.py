"""Spherical Bessel functions. SciPy's are slower, and slow to import."""

from __future__ import annotations

import math

import numpy as np

from threebody.common.arrays import Array


def spherical_bessel(l: int, x: Array) -> Array:
    """j_l(x) for x > 0."""
    out = np.sin(x) / x
    if not l:
        return np.asarray(out)
    # The recurrence in l is stable upwards beyond the turning point, and downwards before it.
    far = x > l
    inverse, current = 1 / x[far], out[far]
    previous = np.cos(x[far]) * inverse
    for n in range(l):
        previous, current = current, (2 * n + 1) * inverse * current - previous
    out[far] = current

    # Downwards as j_n (2n+1)!!/x^n, which starts at about 1. The sum Σ (2n+1) j_n² is 1.
    square = x[~far] ** 2
    above, current, total, wanted = 0 * square, 1 + 0 * square, 0 * square, 0 * square
    for n in range(l + 12 + 2 * math.isqrt(4 * l), -1, -1):
        if n == l:
            wanted = current
        total = (2 * n + 1) * current**2 + total * square / (2 * n + 3) ** 2
        above, current = current, current - square * above / ((2 * n + 1) * (2 * n + 3))
    log_factor = l * np.log(x[~far]) - sum(math.log(2 * n + 1) for n in range(l + 1))
    out[~far] = wanted * np.exp(log_factor) / np.sqrt(total)
    return np.asarray(out)
