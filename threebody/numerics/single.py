"""Single precision, in which a product takes little more than half the time."""

from __future__ import annotations

import numpy as np

from threebody.common.arrays import Array


def is_single(values: Array) -> bool:
    return bool(values.dtype == np.float32)


def to_single(values: Array, negligible: float = 1e-10) -> Array:
    """Without the `negligible` values: their products would be subnormal, which is very slow."""
    out = values.astype(np.float32)
    out *= np.abs(out) > negligible
    return out
