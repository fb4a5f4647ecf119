"""The overlaps of a wave function with pair states, as functions of the third particle's place.

They are kept on Gauss-Laguerre points y_q, with the roots of the weights, so that sums of their
products are integrals. There are more points than hyperradial functions, and so nothing escapes.
"""

from __future__ import annotations

import itertools
import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from threebody.common.arrays import Array
from threebody.common.memory import require_memory
from threebody.hyperspherical.basis.batches import batches
from threebody.hyperspherical.basis.frame import Channel, Frame
from threebody.numerics.polynomials import hyperangular
from threebody.numerics.quadrature import gauss_laguerre, gauss_legendre
from threebody.potentials.kernel_functions import Reduced

from .term import Support

# Points in r beyond those in θ, for the pair's function and for each hyperradial one that it
# reaches; and spare points in y. With fewer, a projection leaks.
_SPARE_R_POINTS, _R_POINTS_PER_RHO, _SPARE_Y_POINTS = 30, 1.5, 4


class Probe(NamedTuple):
    """A radial function of a pair, in one channel."""

    frame: Frame
    channel: Channel
    u: Reduced


_Kind = tuple[int, Reduced]  # a block and a function


def _tables(support: Support, frame: Frame, kinds: list[_Kind], points: int) -> list[Array]:
    """For each kind, the overlaps [q, K, n] of the functions with K >= l1 + l2."""
    radial, root = support.radial, math.sqrt(frame.mass)
    assert radial is not None
    y, dy = (x / radial.scale for x in gauss_laguerre(points, 2))
    reach = min(max(u.reach for _, u in kinds), radial.extent / root)
    share = math.sqrt(reach * root / radial.extent)
    extra = _SPARE_R_POINTS + _R_POINTS_PER_RHO * share * len(support.rho)
    t, dt = gauss_legendre(round(support.theta_points + extra))
    r, dr = reach * t**2, 2 * reach * t * dt
    weighted = {u: math.sqrt(root) * dr * u.function(r) * (r < u.reach) for _, u in kinds}
    blocks = {n: frame.orbital_blocks[n] for n, _ in kinds}
    floats = 2 * points * radial.size * sum(blocks[n].depth for n, _ in kinds)
    require_memory(floats, "the overlaps with separable or forbidden states", "lower k_max")
    out = [np.empty((points, blocks[n].depth, radial.size)) for n, _ in kinds]
    for q in batches(points, len(r) * (radial.size + frame.k_top)):
        rho, theta = np.hypot(root * r, y[q, None]), np.arctan2(root * r, y[q, None])
        measure = np.sin(theta) * np.cos(theta) * np.sqrt(dy[q, None] / rho)
        chi = radial.reduced(rho.ravel()).reshape(-1, *rho.shape).transpose(1, 2, 0)
        for n, b in blocks.items():
            F = (hyperangular(b.depth, b.l1, b.l2, theta) * measure).swapaxes(0, 1)
            for table, (block, u) in zip(out, kinds, strict=True):
                if block == n:
                    table[q] = (F * weighted[u]) @ chi
    return out


class Overlaps:
    """The map from coefficients [harmonic, radial function] to overlaps [probe, q]."""

    def __init__(self, support: Support, probes: Sequence[Probe]) -> None:
        K = support.frames.basis.K
        every = np.arange(K[0] % 2, support.frames.basis.k_top + 3, 2)
        self._shells = [slice(*ends) for ends in itertools.pairwise(np.searchsorted(K, every))]
        self.points = len(support.rho) + len(self._shells) + _SPARE_Y_POINTS

        # Each harmonic's amplitude in each probe's channel, times the root of the number of pairs.
        self._amplitudes = np.empty((len(probes), len(K)))
        members: dict[Frame, dict[_Kind, list[int]]] = defaultdict(lambda: defaultdict(list))
        for p, (frame, (n, _), u) in enumerate(probes):
            members[frame][n, u].append(p)
        self._groups: list[tuple[list[int], Array]] = []
        for frame, kinds in members.items():
            own = [p for found in kinds.values() for p in found]
            rows = np.zeros((frame.size, len(own)))
            for column, p in enumerate(own):
                n, c = probes[p].channel
                block = frame.orbital_blocks[n]
                rows[block.rows, column] = np.repeat(frame.channels[n].matrix[c], block.depth)
            pairs = frame.system.pairs[frame.order]
            self._amplitudes[own] = frame.from_pair(rows).T * math.sqrt(pairs)
            tables = _tables(support, frame, list(kinds), self.points)
            self._groups += zip(kinds.values(), tables, strict=True)

    def __call__(self, coefficients: Array) -> Array:
        by_K = np.stack([self._amplitudes[:, s] @ coefficients[s] for s in self._shells], axis=1)
        out = np.empty((len(by_K), self.points))
        for probes, table in self._groups:
            flat = by_K[probes, -table.shape[1] :].reshape(len(probes), -1)
            out[probes] = flat @ table.reshape(self.points, -1).T
        return out

    def transposed(self, overlaps: Array) -> Array:
        functions = self._groups[0][1].shape[2]
        by_K = np.zeros((len(overlaps), len(self._shells), functions))
        for probes, table in self._groups:
            by_K[probes, -table.shape[1] :] = np.tensordot(overlaps[probes], table, 1)
        parts = [self._amplitudes[:, s].T @ by_K[:, n] for n, s in enumerate(self._shells)]
        return np.concatenate(parts)

    def gram(self, modes: Array | None = None, weights: Array | None = None) -> Array:
        """This map times its transpose, as [probe, q, probe, q].

        Between them may stand an operator that is `weights` [harmonic, mode] in radial `modes`,
        and depends on the harmonic through K alone.
        """
        angular = np.array([(A := self._amplitudes[:, s]) @ A.T for s in self._shells])
        groups = [(probes, table.swapaxes(0, 1)) for probes, table in self._groups]
        if modes is not None and weights is not None:
            roots = np.sqrt(weights[[min(s.start, len(weights) - 1) for s in self._shells]])
            groups = [(probes, A @ modes * roots[-len(A) :, None]) for probes, A in groups]
        out = np.empty((len(self._amplitudes), len(self._amplitudes), self.points, self.points))
        for (left, A), (right, B) in itertools.combinations_with_replacement(groups, 2):
            shared = np.s_[-min(len(A), len(B)) :]
            radial = A[shared] @ B[shared].mT
            block = np.tensordot(angular[shared][:, left][:, :, right], radial, (0, 0))
            out[np.ix_(left, right)], out[np.ix_(right, left)] = block, block.transpose(1, 0, 3, 2)
        return out.swapaxes(1, 2)
