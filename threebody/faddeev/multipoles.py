"""The other pairs' long tails as one pair's channels feel them, expanded in the opening angle."""

from __future__ import annotations

import itertools

import numpy as np

from threebody.common.arrays import Array
from threebody.model.system import Space

from .forces import Forces
from .planes import opening_angles
from .polar import Grouped, between_components, bipolar, table_for
from .tails import charge_projector, pair_length

_SPARE_ANGLES = 40  # points in γ beyond the order: where another pair is close, a tail has a peak
_FAR = 1e5  # sizes of the largest pair: only a power law is left there


def _by_order(space: Space, own: Grouped, spins: Array, count: int) -> Array:
    """P_λ(cos γ) times a matrix on the components, as [λ, channel, channel]."""
    cosines, weights = np.polynomial.legendre.leggauss(max(x.l1 + x.l2 for x in own.parts) + count)
    table, out = table_for(own, np.arccos(cosines)), np.zeros((count, *2 * [len(own.parts)]))
    polynomials = np.polynomial.legendre.legvander(cosines, count - 1).T * weights
    harmonics = [bipolar(group, table) for group in own.groups]
    for (g, left), (h, right) in itertools.product(
        zip(own.groups, harmonics, strict=True), repeat=2
    ):
        if g.L == h.L:
            angular = np.tensordot(polynomials, left.T.mT @ right.T, 1)
            out[:, g.rows, h.rows] = np.kron(
                between_components(space, own.order, spins, g, h, own.order), angular
            )
    return np.asarray(own.matrix @ out @ own.matrix.T)


class Multipoles:
    """Σ_λ W_λ(x, y) B_λ. `charges` has the limit of y W in each channel."""

    def __init__(self, forces: Forces, own: Grouped, count: int) -> None:
        self._forces, self._order, self._count = forces, own.order, count
        self._terms = [
            (
                order,
                pair,
                tz,
                _by_order(
                    forces.space, own, charge_projector(forces.space, own.order, order, tz), count
                ),
            )
            for order, pair in forces.others(own.order)
            for tz in pair.charge_states
            if any(tail.strengths[tz] for tail in pair.tails)
        ]
        self.far = _FAR * forces.largest
        self.charges = np.zeros(len(own.matrix))
        for _, radial, matrix in self.on(np.array([forces.smallest]), np.array([self.far]), only=0):
            self.charges += self.far * radial[0] * matrix.diagonal()

    def on(self, x: Array, y: Array, only: int | None = None) -> list[tuple[int, Array, Array]]:
        """λ, W_λ at the flat product of the nodes, and B_λ. Terms with the same W_λ are joined."""
        opening, weights = opening_angles(self._count + _SPARE_ANGLES)
        polynomials = np.polynomial.legendre.legvander(np.cos(opening), self._count - 1).T
        polynomials *= weights * (np.arange(self._count)[:, None] + 0.5)
        found: list[tuple[int, Array, Array]] = []
        for order, pair, tz, matrices in self._terms:
            xi = pair_length(
                self._forces.space, self._order, order, (x[:, None], y, opening[:, None, None])
            )
            radial = polynomials @ pair.outer(xi, tz).reshape(len(opening), -1)
            for n in range(self._count) if only is None else [only]:
                for m, known, matrix in found:
                    sign = np.sign(known @ radial[n])
                    if m == n and np.allclose(
                        known, sign * radial[n], 1e-9, 1e-12 * abs(radial[0]).max()
                    ):
                        matrix += sign * matrices[n]
                        break
                else:
                    found.append((n, radial[n], matrices[n].copy()))
        return [term for term in found if np.abs(term[2]).max() > 1e-12]
