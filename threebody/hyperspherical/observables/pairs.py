"""A state as seen from its pairs: the densities that most observables are integrals of."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from threebody.common.arrays import Array
from threebody.hyperspherical.basis.batches import batches
from threebody.hyperspherical.basis.discretisation import Discretisation, rho_points, theta_points
from threebody.hyperspherical.basis.frame import Frame
from threebody.hyperspherical.terms.sampling import sampled
from threebody.model.waves import Wave
from threebody.numerics.polynomials import sine_squared
from threebody.numerics.quadrature import gauss_legendre, refined
from threebody.potentials.force import Force

Between = Sequence[str] | None  # the names of a pair, or None for all pairs

POINTS_AT_A_TIME = 1000  # more would leave the processor's cache, and fewer cost more calls
_FINENESS = 2, 8  # the first and the last multiple of the usual grids for a user's function
_SPARE_Y_POINTS = 40  # beyond twice the functions in ρ and θ, for the third particle's distance


class PairKind(NamedTuple):
    """One kind of pair."""

    frame: Frame
    tz: float
    names: tuple[str, ...]  # the pair, then the third particle
    number: float  # of such pairs
    squares: float  # the sum of their mean square distances


_known_rows: WeakKeyDictionary[Frame, tuple[Array, Array, Array]] = WeakKeyDictionary()


def _rows_of(frame: Frame) -> tuple[Array, Array, Array]:
    """Of all channels of a frame, K after K: sin²θ within a row and to the one before, and tz."""
    if frame not in _known_rows:
        blocks = zip(frame.orbital_blocks, frame.channels, strict=True)
        numbers = [(b.l1, b.l2, b.depth, wave.tz) for b, c in blocks for wave, _ in c.labels]
        l1, l2, depth, tz = np.transpose(numbers)
        channel = np.repeat(np.arange(len(depth)), depth.astype(int))
        n = np.arange(len(channel)) - (np.cumsum(depth) - depth)[channel]
        _known_rows[frame] = (*sine_squared(l1[channel], l2[channel], n), tz[channel])
    return _known_rows[frame]


class PairIntegrals:
    """The part of `results.integrals.Integrals` that concerns pairs."""

    def __init__(self, discretisation: Discretisation, coefficients: Array) -> None:
        self._frames, self._radial = discretisation.frames, discretisation.radial
        self._coefficients, self._system = coefficients, self._frames.basis.system

    def _channels(self, frame: Frame) -> list[Array]:
        """For each block, the coefficients [channel, K, radial function]."""
        pair, size = frame.to_pair(self._coefficients), self._radial.size
        return [
            matrix.dot(pair[block.rows].reshape(matrix.shape[1], -1)).reshape(-1, block.depth, size)
            for block, (_, matrix) in zip(frame.orbital_blocks, frame.channels, strict=True)
        ]

    def _of_kind(self, kind: PairKind) -> Iterator[tuple[list[Wave], Array]]:
        """For each block, the waves and the `_channels` of that charge state."""
        for (labels, _), c in zip(kind.frame.channels, self._channels(kind.frame), strict=True):
            own = [n for n, (wave, _) in enumerate(labels) if wave.tz == kind.tz]
            yield [labels[n][0] for n in own], c[own]

    @cached_property
    def _all(self) -> list[PairKind]:
        rho, grid = self._radial.grid(rho_points(self._radial.size, 1))
        rho_squared, kinds = grid * rho**2 @ grid.T, []
        for frame in map(self._frames.of, self._system.pairs):
            diagonal, off, charges = _rows_of(frame)
            c = np.concatenate(self._channels(frame), axis=None).reshape(len(charges), -1)
            weighted = c @ rho_squared
            squares = diagonal * np.vecdot(c, weighted)
            squares[1:] += 2 * off[1:] * np.vecdot(c[1:], weighted[:-1])
            by_row = np.array([np.vecdot(c, c), squares / frame.mass])
            for tz in dict.fromkeys(charges[np.flatnonzero(off == 0)].tolist()):
                total = by_row @ (charges == tz)
                names = self._system.names(frame.order, tz)
                kinds.append(PairKind(frame, tz, names, *self._system.pairs[frame.order] * total))
        return kinds

    def _kinds(self, between: Between) -> list[PairKind]:
        return [k for k in self._all if between is None or sorted(k.names[:2]) == sorted(between)]

    def pair_count(self, between: Between) -> int:
        """The coefficients may be only a part of a state."""
        total = sum(kind.number for kind in self._all)
        return round(3 * sum(kind.number for kind in self._kinds(between)) / total)

    def pair_squares(self, between: Between) -> float:
        return sum(kind.squares for kind in self._kinds(between))

    def pair_sum(self, function: Force, between: Between) -> float:
        def on_grids(fineness: int) -> Array:
            points, total = theta_points(self._frames.basis.k_top, fineness), 0.0
            for kind in self._kinds(between):
                root, tables = math.sqrt(kind.frame.mass), kind.frame.tables(points)
                kinks = [root * radius for radius in function.steps]
                rho, grid = self._radial.grid(rho_points(self._radial.size, fineness), kinks)
                values = sampled([function], rho / root, points, strict=True)[0]
                blocks = zip(self._of_kind(kind), tables, strict=True)
                density = sum(((table.T @ (c @ grid)) ** 2).sum(0) for (_, c), table in blocks)
                total += self._system.pairs[kind.frame.order] * np.vdot(density, values)
            return np.asarray(total)

        return float(refined(on_grids, *_FINENESS, "the pair")[1])

    def wave_weights(self, between: Between) -> dict[Any, float]:
        weights: dict[Any, float] = defaultdict(float)
        for kind in self._kinds(between):
            share = self._system.pairs[kind.frame.order] / self.pair_count(between)
            for waves, coefficients in self._of_kind(kind):
                for wave, norm in zip(waves, (coefficients**2).sum((1, 2)).tolist(), strict=True):
                    weights[wave.l, wave.s, wave.j] += share * norm
        return {(l, Fraction(s), Fraction(j)): x for (l, s, j), x in sorted(weights.items())}

    def density(self, between: Between, x: Array, y: Array) -> Array:
        """In the pair's distance x and the third particle's distance y, at flat arrays."""
        out, kinds = np.zeros(len(x)), self._kinds(between)
        for frame in dict.fromkeys(kind.frame for kind in kinds):
            own = zip(*(self._of_kind(kind) for kind in kinds if kind.frame is frame), strict=True)
            blocks = [np.concatenate([c for _, c in parts]) for parts in own]
            share = self._system.pairs[frame.order] / self.pair_count(between)
            share *= math.sqrt(frame.mass * frame.outer_mass)
            for part in batches(len(x), 1, POINTS_AT_A_TIME):
                xi1, xi2 = x[part] * math.sqrt(frame.mass), y[part] * math.sqrt(frame.outer_mass)
                radial = self._radial.values(np.hypot(xi1, xi2), 0)
                for c, angular in zip(blocks, frame.functions(np.arctan2(xi1, xi2)), strict=True):
                    amplitudes = np.einsum("ckp,kp->cp", c @ radial, angular)
                    out[part] += share * (xi1 * xi2) ** 2 * (amplitudes**2).sum(0)
        return out

    def pair_distribution(self, between: Between, r: Array) -> Array:
        radial, k_top = self._radial, self._frames.basis.k_top
        reach = radial.extent / math.sqrt(min(k.frame.outer_mass for k in self._kinds(between)))
        nodes, weights = gauss_legendre(2 * (radial.size + k_top) + _SPARE_Y_POINTS)
        x, y = np.broadcast_arrays(r[:, None], reach * nodes**2)
        density = self.density(between, x.ravel(), y.ravel()).reshape(x.shape)
        return np.asarray(density @ (2 * reach * nodes * weights))
