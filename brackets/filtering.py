"""The eigenvectors of a sparse symmetric matrix whose eigenvalues are known and few.

A Chebyshev series that is one at an eigenvalue and zero at the others takes random vectors into its
eigenspace. All the series share their terms, so the work grows as N², and not as N³.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from threebody.common.arrays import Array
from threebody.common.threads import in_threads
from threebody.numerics.products import combined

_SPARE = 6  # random vectors beyond the largest multiplicity, which keep each set well conditioned
_MARGIN, _SPARE_TERMS = 1.15, 4  # on the least length of a series: a shorter one has large terms
_DEPENDENT = 1e-9  # the squared norm below which a mixture is rounding, and no further vector


def term_count(values: Array) -> int:
    """For equally spaced eigenvalues: enough to tell the closest two apart without large terms."""
    return math.ceil(_MARGIN * math.pi / 2 * len(values)) + _SPARE_TERMS


def _series(x: Array) -> Array:
    """[eigenvalue, term]: the smallest coefficients that give 1 at one x and 0 at the others."""
    terms = np.cos(np.arange(term_count(x))[:, None] * np.arccos(x))
    return np.asarray(np.linalg.solve(terms.T @ terms, terms.T))


def _orthonormal(rows: Array) -> Array:
    """A basis of the span of vectors that are either independent or dependent to rounding."""
    squares, mixtures = np.linalg.eigh(rows.T @ rows)
    kept = squares > _DEPENDENT
    basis = rows @ (mixtures[:, kept] / np.sqrt(squares[kept]))
    return np.asarray(basis @ (1.5 * np.eye(kept.sum()) - 0.5 * basis.T @ basis))


def eigenvectors(
    times: Callable[[Array], Array], size: int, values: Array, multiplicity: int
) -> tuple[Array, Array]:
    """The eigenvalue of each, and the vectors as columns.

    `times` multiplies by the matrix, `values` holds every eigenvalue once, and `multiplicity` is
    the largest.
    """
    scale = np.abs(values).max() + 1
    series = _series(values / scale)
    terms = np.empty((series.shape[1], size, multiplicity + _SPARE))
    terms[0] = np.random.default_rng(0).standard_normal(terms.shape[1:])
    terms[1] = times(terms[0]) / scale
    for n in range(2, len(terms)):
        np.multiply(times(terms[n - 1]), 2 / scale, terms[n])
        terms[n] -= terms[n - 2]
    parts = combined(series, terms.reshape(len(terms), -1)).reshape(-1, *terms.shape[1:])
    bases = in_threads(_orthonormal, list(parts))
    counts = [basis.shape[1] for basis in bases]
    if sum(counts) != size:
        raise ArithmeticError("the eigenspaces do not fill the block")
    return np.repeat(values, counts), np.hstack(bases)
