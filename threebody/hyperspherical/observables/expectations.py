"""The integrals over a state in harmonics from which its observables are made."""

from __future__ import annotations

from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from threebody.common.arrays import Array
from threebody.hyperspherical.basis.batches import batches
from threebody.hyperspherical.basis.discretisation import rho_points
from threebody.model.channels import Component, in_laboratory
from threebody.model.kinematics import FIRST
from threebody.numerics.quadrature import refined
from threebody.potentials.force import Force, finite
from threebody.symmetry.bipolar import coordinates

from .pairs import POINTS_AT_A_TIME, PairIntegrals

_MOST_RHO_POINTS = 1600  # for a user's function: there the doubling ends, with a warning


class HarmonicIntegrals(PairIntegrals):
    """`results.integrals.Integrals` says what each method gives."""

    def hyperradial_mean(self, function: Force) -> float:
        def value(points: int) -> Array:
            rho, grid = self._radial.grid(points, function.steps)
            values = finite(function.name, function.radial, rho=rho)[0]
            return np.asarray(((self._coefficients @ grid) ** 2).sum(0) @ values)

        least = rho_points(self._radial.size, 1)
        return float(refined(value, least, _MOST_RHO_POINTS, "the hyperradius")[1])

    @cached_property
    def _by_harmonic(self) -> Array:
        return np.asarray((self._coefficients**2).sum(1))

    def weights(self, by: str, only_l: int | None = None) -> dict[Any, float]:
        frames, by_harmonic = self._frames, self._by_harmonic
        if only_l is not None:
            orbital, places = frames.grouping("L")
            by_harmonic = by_harmonic * (np.array(orbital)[places] == only_l)
        values, places = frames.grouping(by)
        exact = map(Fraction, values) if by in "ST" else values
        return dict(zip(exact, np.bincount(places, by_harmonic).tolist(), strict=True))

    def values(self, M: float, xi1: Array, xi2: Array) -> Array:
        frame = self._frames.of(FIRST)
        pair, chunks = frame.to_pair(self._coefficients), []
        for part in batches(max(len(xi1), 1), 1, POINTS_AT_A_TIME):
            rho, theta, opening, euler = coordinates(xi1[part], xi2[part])
            angular, radial = frame.functions(theta), self._radial.values(rho, 0)
            planar: dict[Component, Array] = {}
            for n, component, rows, plane in frame.in_plane(opening):
                amplitude = np.einsum("kp,kp->p", pair[rows] @ radial, angular[n])
                planar[component] = planar.get(component, 0) + amplitude * plane
            chunks.append(in_laboratory(frame.space, M, planar, euler))
        return np.concatenate(chunks)
