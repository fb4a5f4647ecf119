"""Davidson's method for the lowest eigenpairs of a symmetric operator.

It is written out because SciPy's LOBPCG, which iterates as quickly, is slow to import
and cannot stop on an error in the energy. docs/performance.md has the measurement.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from threebody.common.arrays import Array

from .products import combined, overlaps

# What a rough image may add to the error of an energy, over the gain of that correction. Single
# precision gives about a hundredth of it.
_ROUGHNESS = 3e-6
_LARGEST_FLAW = 1e-11  # overlaps within the space, from which a vector is orthogonalised twice
_SUBSPACE, _SUBSPACE_A_STATE = 10, 5  # vectors; more save products, and take memory
_INTACT, _USABLE = 0.9, 0.1  # norms left by a later pass and by the first, that need no other


class Eigenpairs(NamedTuple):
    values: Array
    vectors: Array  # [state, ...]
    converged: bool
    residuals: Array  # residual · correction of each


def subspace_size(count: int) -> int:
    return _SUBSPACE + _SUBSPACE_A_STATE * count


def lowest(
    operator: Callable[[Array], Iterable[Array]],
    precondition: Callable[[Array, float], Array],
    start: Array,
    tolerances: Callable[[Array], Array],
    max_iterations: int,
    rough: Callable[[Array], Iterable[Array]] | None = None,
    exact: float = np.inf,
) -> Eigenpairs:
    """As many eigenpairs as `start` has vectors.

    `operator` gives the images of a stack of vectors.
    `precondition(residual, value)` approximates (H - value)⁻¹ residual by a positive operator, so
    that residual · correction measures how far a vector is from converged. `tolerances(values)`
    bounds those. A `rough` operator, good to single precision, serves for small corrections,
    and for the start vectors after the first `exact` ones.
    """
    count, shape, size = len(start), start.shape[1:], start[0].size
    limit = subspace_size(count)
    if size <= 2 * limit:
        matrix = np.reshape(list(operator(np.eye(size).reshape(size, *shape))), (size, size))
        values, vectors = np.linalg.eigh(matrix)
        vectors = vectors.T[:count].reshape(start.shape)
        return Eigenpairs(values[:count], vectors, True, np.zeros(count))

    space, images = np.empty((limit, size)), np.empty((limit, size))
    projected = np.zeros((limit, limit))
    used, flaw = 0, 1e-16
    corrections = [(vector, n >= exact) for n, vector in enumerate(start.reshape(count, size))]
    previous = np.zeros((limit, 0))
    settled, residuals = np.zeros(count, dtype=bool), np.zeros(count)
    for _ in range(max_iterations):
        for correction, is_small in corrections:
            vector, flaw = _orthogonal_part(correction, space[:used], flaw)
            if vector is not None:
                (image,) = (rough if rough and is_small else operator)(vector.reshape(1, *shape))
                space[used], images[used], used = vector, image.ravel(), used + 1
                # The earlier images are the better ones, and belong to the larger weights.
                projected[used - 1, :used] = overlaps(images[:used], vector)
        values, ritz = np.linalg.eigh(projected[:used, :used])
        wanted = ritz[:, :count]
        allowed = tolerances(values[:count])

        # Settled states are left alone until the others are done, and then checked once more.
        corrections = []
        for states in (np.flatnonzero(~settled), np.flatnonzero(settled)):
            for n in states if not corrections else ():
                residual = combined(wanted[:, n], images[:used])
                residual -= combined(values[n] * wanted[:, n], space[:used])
                correction = precondition(residual.reshape(shape), values[n]).ravel()
                residuals[n] = residual @ correction
                settled[n] = residuals[n] <= allowed[n]
                if not settled[n]:
                    corrections.append((correction, _ROUGHNESS * residuals[n] < allowed[n]))
        if not corrections:
            break

        if used + len(corrections) > limit:
            # Keeping the previous Ritz vectors too keeps the pace of a conjugate gradient.
            keep = np.linalg.qr(np.hstack([ritz[:, : 2 * count + 2], previous[:used]]))[0]
            small = keep.T @ (ritz * values) @ ritz.T @ keep
            for stack in (space, images):
                stack[: keep.shape[1]] = combined(keep.T, stack[:used])
            wanted, used = keep.T @ wanted, keep.shape[1]
            projected[:used, :used] = small
        previous = np.pad(wanted, [(0, limit - used), (0, 0)])
    vectors = combined(wanted.T, space[:used]).reshape(start.shape)
    return Eigenpairs(values[:count], vectors, not corrections, residuals)


def _orthogonal_part(vector: Array, space: Array, flaw: float) -> tuple[Array | None, float]:
    """Normalised; None if nothing is left of it. Also the new `flaw` of the space.

    That bounds the overlaps within the space. A single pass multiplies it by what the vector loses.
    """
    vector = vector / np.linalg.norm(vector)
    for again in range(3):
        vector -= combined(overlaps(space, vector), space)
        norm = float(np.linalg.norm(vector))
        if not norm > 1e-13:
            break
        vector /= norm
        if again and norm > _INTACT:
            return vector, flaw
        if norm > _USABLE and flaw < _LARGEST_FLAW * norm:
            return vector, flaw / norm
    return None, flaw
