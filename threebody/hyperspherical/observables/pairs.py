"""A state as seen from its pairs: the densities that most observables are integrals of."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from threebody.common.arrays import Array
from threebody.hyperspherical.basis.discretisation import rho_points, theta_points
from threebody.hyperspherical.basis.frame import Frame, Frames
from threebody.hyperspherical.terms.sampling import sampled
from threebody.model.waves import Wave
from threebody.numerics.polynomials import sine_squared
from threebody.numerics.radial_basis import RadialBasis
from threebody.potentials.force import Force

from .wave_function import POINTS_AT_A_TIME, summed_over_k


class PairKind(NamedTuple):
    """One kind of pair."""

    frame: Frame
    tz: float
    names: tuple[str, ...]  # the pair, then the third particle
    number: float  # of such pairs
    squares: float  # the sum of their mean square distances


class _Rows(NamedTuple):
    """Of all channels of a frame, K after K: sin²θ within a row and to the one before, and tz."""

    diagonal: Array
    off: Array
    tz: Array


_known_rows: WeakKeyDictionary[Frame, _Rows] = WeakKeyDictionary()


def _rows_of(frame: Frame) -> _Rows:
    if frame not in _known_rows:
        l1, l2, depth, tz = np.transpose(
            [
                (*block[:3], wave.tz)
                for block, (labels, _) in zip(frame.orbital_blocks, frame.channels, strict=True)
                for wave, _ in labels
            ]
        )
        channel = np.repeat(np.arange(len(depth)), depth.astype(int))
        n = np.arange(len(channel)) - (np.cumsum(depth) - depth)[channel]
        _known_rows[frame] = _Rows(*sine_squared(l1[channel], l2[channel], n), tz[channel])
    return _known_rows[frame]


class PairDensities:
    def __init__(self, frames: Frames, radial: RadialBasis, coefficients: Array) -> None:
        self._frames, self._radial, self._coefficients = frames, radial, coefficients
        self._system = frames.basis.system

    def _channels(self, frame: Frame) -> Iterator[tuple[list[Wave], Array]]:
        """For each block: its waves, and their coefficients [channel, K, radial function]."""
        pair = frame.to_pair(self._coefficients)
        for block, (labels, matrix) in zip(frame.orbital_blocks, frame.channels, strict=True):
            values = matrix @ pair[block.rows].reshape(len(block.components), -1)
            yield [wave for wave, _ in labels], values.reshape(len(labels), block.depth, -1)

    def _densities(self, frame: Frame, grid: Array, points: int) -> dict[float, Array]:
        """For each charge state tz, on [θ, ρ]."""
        out: dict[float, Array] = defaultdict(lambda: np.zeros((points, grid.shape[1])))
        for (waves, c), table in zip(self._channels(frame), frame.tables(points), strict=True):
            for wave, square in zip(waves, (table.T @ (c @ grid)) ** 2, strict=True):
                out[wave.tz] += square
        return {tz: self._system.pairs[frame.order] * density for tz, density in out.items()}

    @cached_property
    def all(self) -> list[PairKind]:
        rho, grid = self._radial.grid(rho_points(self._radial.size, 1))
        rho_squared, kinds = grid * rho**2 @ grid.T, []
        for frame in map(self._frames.of, self._system.pairs):
            (diagonal, off, charges), pair = _rows_of(frame), frame.to_pair(self._coefficients)
            c, start = np.empty((len(charges), pair.shape[1])), 0
            for block, (_, matrix) in zip(frame.orbital_blocks, frame.channels, strict=True):
                part = c[start : start + len(matrix) * block.depth]
                matrix.dot(
                    pair[block.rows].reshape(matrix.shape[1], -1), part.reshape(len(matrix), -1)
                )
                start += len(part)
            weighted = c @ rho_squared
            squares = diagonal * np.vecdot(c, weighted)
            squares[1:] += 2 * off[1:] * np.vecdot(c[1:], weighted[:-1])
            by_row = np.array([np.vecdot(c, c), squares / frame.mass])
            for tz in dict.fromkeys(charges[np.flatnonzero(off == 0)].tolist()):
                total = by_row @ (charges == tz)
                names = self._system.names(frame.order, tz)
                kinds.append(PairKind(frame, tz, names, *self._system.pairs[frame.order] * total))
        return kinds

    def expectation(self, kinds: list[PairKind], force: Force, fineness: int) -> Array:
        """Of a central force, on grids that many times the usual."""
        points, total = theta_points(self._frames.basis.k_top, fineness), 0.0
        for kind in kinds:
            root = math.sqrt(kind.frame.mass)
            kinks = [root * radius for radius in force.steps]
            rho, grid = self._radial.grid(rho_points(self._radial.size, fineness), kinks)
            values = sampled([force], rho / root, points, strict=True)[0]
            total += np.vdot(self._densities(kind.frame, grid, points)[kind.tz], values)
        return np.asarray(total)

    def between(self, names: Sequence[str] | None) -> list[PairKind]:
        return [
            kind for kind in self.all if names is None or sorted(kind.names[:2]) == sorted(names)
        ]

    def _count(self, kinds: list[PairKind]) -> int:
        """As `count`, also if the coefficients are only a part of a state."""
        return round(3 * sum(k.number for k in kinds) / sum(k.number for k in self.all))

    def wave_weights(self, kinds: list[PairKind]) -> dict[Wave, float]:
        weights: dict[Wave, float] = defaultdict(float)
        for kind in kinds:
            share = self._system.pairs[kind.frame.order] / self._count(kinds)
            for waves, coefficients in self._channels(kind.frame):
                for wave, norm in zip(waves, (coefficients**2).sum((1, 2)).tolist(), strict=True):
                    if wave.tz == kind.tz:
                        weights[wave] += share * norm
        return weights

    def density(self, kinds: list[PairKind], x: Array, y: Array) -> Array:
        """In the pair's distance x and the third particle's distance y, at flat arrays."""
        out = np.zeros(len(x))
        for frame in dict.fromkeys(kind.frame for kind in kinds):
            charges = [kind.tz for kind in kinds if kind.frame is frame]
            orbital_blocks = [
                c[[wave.tz in charges for wave in waves]] for waves, c in self._channels(frame)
            ]
            share = (
                self._system.pairs[frame.order]
                / count(kinds)
                * math.sqrt(frame.mass * frame.outer_mass)
            )
            for start in range(0, len(x), POINTS_AT_A_TIME):
                part = slice(start, start + POINTS_AT_A_TIME)
                xi1, xi2 = x[part] * math.sqrt(frame.mass), y[part] * math.sqrt(frame.outer_mass)
                radial = self._radial.values(np.hypot(xi1, xi2), 0)
                for coefficients, angular in zip(
                    orbital_blocks, frame.functions(np.arctan2(xi1, xi2)), strict=True
                ):
                    out[part] += (
                        share
                        * (xi1 * xi2) ** 2
                        * (summed_over_k(coefficients, angular, radial) ** 2).sum(0)
                    )
        return out


def count(kinds: list[PairKind]) -> int:
    """How many pairs the kinds stand for."""
    return round(sum(kind.number for kind in kinds))
