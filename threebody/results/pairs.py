"""A state as seen from its pairs: the densities that most observables are integrals of."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from threebody.basis.frame import Frame, Frames, Wave, theta_grid
from threebody.basis.radial import RadialBasis
from threebody.brackets.checks import InputError
from threebody.brackets.indexing import Array
from threebody.operators.coupling import theta_points
from threebody.operators.discrete import rho_points
from threebody.operators.sampling import sampled
from threebody.potentials.force import Force

from .wave_function import POINTS_AT_A_TIME, summed_over_k


class View(NamedTuple):
    """One kind of pair."""

    frame: Frame
    tz: float
    names: tuple[str, ...]  # the pair, then the third particle
    number: float  # of such pairs
    squares: float  # the sum of their mean square distances


class PairViews:
    def __init__(self, frames: Frames, radial: RadialBasis, coefficients: Array) -> None:
        self._frames, self._radial, self._coefficients = frames, radial, coefficients
        self._system = frames.basis.system

    def _channels(self, frame: Frame) -> Iterator[tuple[list[Wave], Array]]:
        """For each slab: its waves, and their coefficients [channel, K, radial function]."""
        pair = frame.to_pair(self._coefficients)
        for slab, (labels, matrix) in zip(frame.slabs, frame.channels, strict=True):
            values = matrix @ pair[slab.rows].reshape(len(slab.components), -1)
            yield [wave for wave, _ in labels], values.reshape(len(labels), slab.depth, -1)

    def _densities(self, frame: Frame, grid: Array, points: int) -> dict[float, Array]:
        """For each charge state tz, on [θ, ρ]."""
        out: dict[float, Array] = defaultdict(lambda: np.zeros((points, grid.shape[1])))
        for (waves, c), table in zip(self._channels(frame), frame.tables(points), strict=True):
            for wave, square in zip(waves, (table.T @ (c @ grid)) ** 2, strict=True):
                out[wave.tz] += square
        return {tz: self._system.pairs[frame.order] * density for tz, density in out.items()}

    @cached_property
    def all(self) -> list[View]:
        rho, grid = self._radial.grid(rho_points(self._radial.size, 1))
        points, views = theta_points(self._frames.basis.k_top), []
        for frame in map(self._frames.of, self._system.pairs):
            squares = np.outer(np.sin(theta_grid(points)[0]), rho) ** 2 / frame.mass
            for tz, density in self._densities(frame, grid, points).items():
                names = self._system.names(frame.order, tz)
                views.append(View(frame, tz, names, density.sum(), np.vdot(density, squares)))
        return views

    def expectation(self, views: list[View], force: Force, fineness: int) -> Array:
        """Of a central force, on grids that many times the usual."""
        points, total = theta_points(self._frames.basis.k_top, fineness), 0.0
        for view in views:
            root = math.sqrt(view.frame.mass)
            kinks = [root * radius for radius in force.steps]
            rho, grid = self._radial.grid(rho_points(self._radial.size, fineness), kinks)
            values = sampled([force], rho / root, points, strict=True)[0]
            total += np.vdot(self._densities(view.frame, grid, points)[view.tz], values)
        return np.asarray(total)

    def between(self, names: Sequence[str] | None) -> list[View]:
        views = [
            view for view in self.all if names is None or sorted(view.names[:2]) == sorted(names)
        ]
        if not views:
            pairs = " or ".join(str(view.names[:2]) for view in self.all)
            raise InputError(f"the system has no pair {names!r}; choose {pairs}")
        return views

    def wave_weights(self, views: list[View]) -> dict[Wave, float]:
        weights: dict[Wave, float] = defaultdict(float)
        for view in views:
            share = self._system.pairs[view.frame.order] / count(views)
            for waves, coefficients in self._channels(view.frame):
                for wave, norm in zip(waves, (coefficients**2).sum((1, 2)).tolist(), strict=True):
                    if wave.tz == view.tz:
                        weights[wave] += share * norm
        return weights

    def density(self, views: list[View], x: Array, y: Array) -> Array:
        """In the pair's distance x and the third particle's distance y, at flat arrays."""
        out = np.zeros(len(x))
        for frame in dict.fromkeys(view.frame for view in views):
            charges = [view.tz for view in views if view.frame is frame]
            slabs = [
                c[[wave.tz in charges for wave in waves]] for waves, c in self._channels(frame)
            ]
            share = (
                self._system.pairs[frame.order]
                / count(views)
                * math.sqrt(frame.mass * frame.outer_mass)
            )
            for start in range(0, len(x), POINTS_AT_A_TIME):
                part = slice(start, start + POINTS_AT_A_TIME)
                xi1, xi2 = x[part] * math.sqrt(frame.mass), y[part] * math.sqrt(frame.outer_mass)
                radial = self._radial.values(np.hypot(xi1, xi2), 0)
                for coefficients, angular in zip(
                    slabs, frame.functions(np.arctan2(xi1, xi2)), strict=True
                ):
                    out[part] += (
                        share
                        * (xi1 * xi2) ** 2
                        * (summed_over_k(coefficients, angular, radial) ** 2).sum(0)
                    )
        return out


def count(views: list[View]) -> int:
    """How many pairs the views stand for."""
    return round(sum(view.number for view in views))
