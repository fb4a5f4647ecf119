"""Coulomb's law for points and for extended charges."""

from __future__ import annotations

import numpy as np

from threebody.common.arrays import Array

from .force import Force


def coulomb(strength: float, distribution: str = "point", radius: float = 0.0) -> Force:
    """strength / r; or strength × erf(r / radius) / r; or a point in a uniform sphere."""

    def radial(r: Array) -> list[Array]:
        if distribution == "gaussian":
            from scipy.special import erf

            return [strength * erf(r / radius) / r]
        if distribution == "uniform":
            return [strength * np.where(r < radius, (3 - (r / radius) ** 2) / (2 * radius), 1 / r)]
        return [strength / r]

    return Force("coulomb", radial)
