"""GMRES without restarts, for real or complex systems.

It is written out because SciPy's reserves all its vectors at once, and orthogonalises one by one.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from threebody.common.arrays import Array
from threebody.common.driver import require_room

from .single import lowered

_CHUNK = 16  # vectors that are reserved at a time


def minimal_residual(
    A: Callable[[Array], Array], b: Array, residual: float, limit: int, single: bool = False
) -> Array | None:
    """x with |Ax - b| < residual × |b|, or None if so many iterations do not find it."""
    if not (size := float(np.linalg.norm(b))):
        return b
    b = lowered(b / size) if single else b / size  # whose square must not underflow
    chunks, H, vector = list[Array](), np.zeros((limit + 1, limit), b.dtype), b
    for n in range(limit):
        if not n % _CHUNK:
            require_room(_CHUNK * b.nbytes / 8 * (len(chunks) + 2), "the iteration")
            chunks.append(np.empty((_CHUNK, len(b)), b.dtype))
        chunks[-1][n % _CHUNK] = vector
        vector, spaces = A(vector), [*chunks[:-1], chunks[-1][: n % _CHUNK + 1]]
        for m, Q in enumerate(spaces):
            H[m * _CHUNK : m * _CHUNK + len(Q), n] = overlaps = (Q @ vector.conj()).conj()
            vector -= overlaps @ Q
        H[n + 1, n] = norm = np.linalg.norm(vector)
        if not np.isfinite(norm):
            break
        target = np.eye(n + 2, 1, dtype=b.dtype)[:, 0]
        z = np.linalg.lstsq(H[: n + 2, : n + 1], target)[0]
        if np.linalg.norm(H[: n + 2, : n + 1] @ z - target) < residual:
            x = sum(z[m * _CHUNK :][: len(Q)] @ Q for m, Q in enumerate(spaces))
            return np.asarray(np.float64(size) * x)
        vector /= norm
    return None
