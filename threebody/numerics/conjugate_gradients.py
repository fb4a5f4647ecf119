"""bᵀA⁻¹b for a symmetric operator, which may be complex or indefinite."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from threebody.common.arrays import Array

_MAX_STEPS = 400  # an operator that needs more is all but singular


def inverse_form(
    A: Callable[[Array], Array], P: Callable[[Array], Array], b: Array, tolerance: float
) -> tuple[complex, Array]:
    """The form to a relative `tolerance`, or else NaN, and A⁻¹b to about the root of that.

    These are conjugate gradients without complex conjugation (van der Vorst and Melissen, 1990),
    with the symmetric preconditioner P. SciPy's take only Hermitian operators.
    """
    direction = P(b)
    x, residual = np.zeros_like(direction), b.astype(direction.dtype)
    size, form = (residual * direction).sum(), 0j
    for _ in range(_MAX_STEPS):
        image = A(direction)
        step = size / (direction.ravel() @ image.ravel())
        x += step * direction
        residual -= step * image
        form += step * size
        correction = P(residual)
        products = residual * correction
        if abs(products).sum() <= tolerance * abs(form):
            return complex(form), x + correction
        old, size = size, products.sum()
        direction = correction + size / old * direction
    return complex(math.nan), x
