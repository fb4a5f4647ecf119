"""Single precision, in which a product takes little more than half the time."""

from __future__ import annotations

from typing import Any

import numpy as np

from threebody.common.arrays import Array


def is_single(values: Array) -> bool:
    return bool(values.dtype == np.float32)


def to_single(values: Array, negligible: float = 1e-10) -> Array:
    """Without the `negligible` values: their products would be subnormal, which is very slow."""
    out = values.astype(np.float32)
    out *= np.abs(out) > negligible
    return out


class Precisions:
    """Fixed dense or sparse matrices, each in the precision of the values that it meets."""

    def __init__(self) -> None:
        self._singles: dict[int, tuple[Any, Any]] = {}

    def __call__(self, matrix: Any, values: Array) -> Any:
        if values.real.dtype != np.float32:
            return matrix
        if id(matrix) not in self._singles:
            self._singles[id(matrix)] = matrix, lowered(matrix)
        return self._singles[id(matrix)][1]


def lowered(values: Any) -> Any:
    """Real or complex, in single precision."""
    return values.astype(np.complex64 if np.iscomplexobj(values) else np.float32)
