"""Products with one very long side, in pieces that threads can share."""

from __future__ import annotations

import numpy as np

from threebody.common.arrays import Array
from threebody.common.threads import in_threads, pieces

_WIDEST = 2048  # columns that count towards a piece's work; more would leave it too few rows


def tall_times(tall: Array, matrix: Array) -> Array:
    """tall @ matrix, in the precision of the matrix."""
    out = np.empty((len(tall), matrix.shape[1]), matrix.dtype)

    def multiply(rows: slice) -> None:
        np.matmul(tall[rows].astype(matrix.dtype, copy=False), matrix, out[rows])

    in_threads(multiply, pieces(len(out), min(out.shape[1], _WIDEST)))
    return out


def combined(weights: Array, vectors: Array) -> Array:
    """weights @ vectors."""
    out = np.empty((*weights.shape[:-1], vectors.shape[1]), np.result_type(weights, vectors))
    in_threads(
        lambda part: np.matmul(weights, vectors[:, part], out[..., part]), pieces(vectors.shape[1])
    )
    return out


def overlaps(vectors: Array, vector: Array) -> Array:
    """vectors @ vector."""
    parts = in_threads(lambda part: vectors[:, part] @ vector[part], pieces(len(vector)))
    return sum(parts[1:], parts[0])
