"""The K matrix of a particle on a bound pair, from the equations with an open end in y.

A source at the end Y of each channel gives the R matrix, u(Y) = R u′(Y), to which free waves are
joined (Wigner and Eisenbud).
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from threebody.common.arrays import Array
from threebody.model.waves import Wave
from threebody.symmetry.spin_isospin import Order

from .equations import Equations

_DECAYED = 12  # e-folds across the box after which a closed channel needs no matching
AT_THRESHOLD = 1e-9  # relative: a channel so near its threshold has no momentum
_TAIL = 1e-2  # of its peak: only where a level is larger does it count for its sign


class Channel(NamedTuple):
    """A level of a pair, and the third particle in one partial wave."""

    order: Order
    wave: Wave  # the main one of the level
    level: int
    l2: int
    link: float  # Λ = j + l2
    energy: float  # of the level on the grid
    unknowns: slice
    edge: Array  # the value at Y of each of the unknowns

    @property
    def label(self) -> tuple[object, ...]:
        """What stays the same at any resolution."""
        return self.order, self.wave, self.level, self.l2, self.link


def channels_up_to(equations: Equations, energy: float) -> Iterator[Channel]:
    """Those that are open, and the closed ones that reach the end of the box."""
    kinetic = equations.forces.kinetic
    for order, own in equations.pairs.items():
        x, y = own.layout.grids
        reach = x.free_nodes**4 * x.roots
        for coupled, (pair, third) in zip(own.channels.sets, own.modes, strict=True):
            first = equations.spans[order].start + coupled.rows.start * own.roots.size
            highest = min(energy + kinetic * (_DECAYED / y.edges[-1]) ** 2, 0)
            for n in np.flatnonzero(pair.energies < highest).tolist():
                u = pair.vectors[:, n].reshape(len(coupled.l1), -1)
                main, size = int((u**2).sum(1).argmax()), len(third.energies)
                sign = np.sign(u[main] * (np.abs(u[main]) > _TAIL * np.abs(u).max()) @ reach)
                edge = sign * third.vectors[-1] / y.roots[-1]
                wave, link = coupled.labels[main]
                span = slice(first + n * size, first + (n + 1) * size)
                yield Channel(order, wave, n, coupled.l2, link, pair.energies[n], span, edge)


def _falling(l: int, kappa: float, Y: float) -> float:
    """u′/u of a closed channel."""
    from scipy.special import kve

    ratio = kve(l - 0.5, kappa * Y) / kve(l + 0.5, kappa * Y) if kappa * Y > 1e-9 else 0
    return float(-l / Y - kappa * ratio)


def _free_waves(l: Array, q: Array, Y: Array) -> tuple[Array, ...]:
    """The regular and the irregular wave of unit flux, each with its slope."""
    from scipy.special import spherical_jn, spherical_yn

    z, found = q * Y, []
    for f, sign in [(spherical_jn, 1), (spherical_yn, -1)]:
        value, slope = z * f(l, z), q * (f(l, z) + z * f(l, z, derivative=True))
        found += [sign * value / np.sqrt(q), sign * slope / np.sqrt(q)]
    return tuple(found)


class Matched(NamedTuple):
    channels: list[Channel]  # the open ones; at the threshold, those with l2 = 0
    K: Array  # at the threshold, the scattering lengths in ξ
    mixtures: Array  # [solution, source]: waves of unit size far out, from those of the sources


def matched(
    equations: Equations, channels: Sequence[Channel], solutions: Array, energy: float, top: float
) -> Matched:
    """`solutions` has a row for the source in each channel, and `top` is the lowest threshold."""
    system, kinetic = equations.forces.space.system, equations.forces.kinetic
    roots = np.sqrt([system.pairs[c.order] for c in channels])
    R = np.array([solutions[:, c.unknowns] @ c.edge for c in channels]) * roots[:, None] / roots
    l, excess = np.array([c.l2 for c in channels]), energy - np.array([c.energy for c in channels])
    Y = np.array([equations.layouts[c.order].y.edges[-1] for c in channels])
    q = np.sqrt(np.abs(excess) / kinetic) * (np.abs(excess) > AT_THRESHOLD * abs(top))
    opened = (q == 0) & (l == 0) if energy == top else (excess > 0) & (q > 0)

    slopes = np.diag([_falling(*x) for x in zip(l[~opened], q[~opened], Y[~opened], strict=True)])
    closed = np.eye(len(slopes)) - R[~opened][:, ~opened] @ slopes
    every = np.eye(len(channels))[:, opened]  # the slopes at Y, from those of the open channels
    every[~opened] = slopes @ np.linalg.solve(closed, R[~opened][:, opened])
    R, one = R[opened] @ every, np.eye(opened.sum())
    if energy == top:
        K, far = np.diag(Y[opened]) - R, one
    else:
        J, dJ, N, dN = map(np.diag, _free_waves(l[opened], q[opened], Y[opened]))
        K = np.linalg.solve(N - R @ dN, R @ dJ - J)
        far = (dJ + dN @ K) @ np.linalg.inv(np.linalg.cholesky(one + K @ K.T)).T
    kept = [channel for channel, is_open in zip(channels, opened, strict=True) if is_open]
    return Matched(kept, K, (every @ far).T / roots)


def s_matrix(K: Array) -> Array:
    one = np.eye(len(K))
    return np.linalg.solve(one - 1j * K, one + 1j * K)
