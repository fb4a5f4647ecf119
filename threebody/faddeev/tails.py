"""The forces that act on a whole component: the other pairs' long tails, and W(ρ)."""

from __future__ import annotations

import numpy as np

from threebody.common.arrays import Array
from threebody.model.channels import components
from threebody.model.system import Space
from threebody.symmetry.coupling import coefficient
from threebody.symmetry.spin_isospin import Order

from .forces import Forces
from .planes import Layout, angular_tables, opening_angles, recoupled, rotation


def charge_projector(space: Space, target: Order, pair: Order, tz: float) -> Array:
    """On one charge state of a pair, between the `components` of the pair `target`."""
    own, total = components(space, pair), space.system.isospin
    if total is None:
        return np.eye(len(own))
    shares = np.array([coefficient(c.t, tz, 0.5, total - tz, c.sector.T or 0) for c in own])
    but_for_T = [c._replace(sector=c.sector._replace(T=None)) for c in own]
    alike = [[a == b for a in but_for_T] for b in but_for_T]
    turn = recoupled(space, target, pair)
    return np.asarray(turn @ (np.outer(shares, shares) * alike) @ turn.T)


def pair_length(space: Space, target: Order, pair: Order, points: tuple[Array, ...]) -> Array:
    """The ξ1 of a pair, at points (ξ1, ξ2, γ) of the pair `target`."""
    a, b = rotation(space.system, target, pair)[0]
    return np.asarray(np.abs(a * points[0] + b * points[1] * np.exp(1j * points[2])))


class Background:
    """Acts on values [part, free node in x, free node in y].

    `spectator` is the repulsion that the third particle feels from a pair of no size. It is left
    to the diagonal part of the equations.
    """

    def __init__(self, forces: Forces, layout: Layout, angles: int) -> None:
        space, target = forces.space, layout.order
        x, y = (grid.free_nodes for grid in layout.grids)
        opening, self._weights = opening_angles(angles)
        self._tables = list(angular_tables(layout, opening))
        used = [components(space, target).index(component) for component, _, _ in self._tables]
        self._terms: dict[bytes, tuple[Array, Array]] = {}
        self.spectator = np.zeros(len(y))
        for order, pair in forces.others(target):
            for tz in pair.charge_states:
                if not any(tail.strengths[tz] for tail in pair.tails):
                    continue
                xi = pair_length(space, target, order, (x[:, None], y, opening[:, None, None]))
                spins = np.round(charge_projector(space, target, order, tz), 14)[np.ix_(used, used)]
                before = self._terms.get(spins.tobytes(), (0, 0))[1]
                self._terms[spins.tobytes()] = spins, before + pair.outer(xi, tz)
                if space.system.isospin is None:
                    length = abs(rotation(space.system, target, order)[0, 1]) * y
                    self.spectator += pair.outer(length, tz)
        self.spectator = np.maximum(self.spectator, 0)
        self._scalar = forces.hyperradial_sum(np.hypot(x[:, None], y)) - self.spectator

    def __call__(self, values: Array) -> Array:
        out: Array = self._scalar * values
        if not self._terms:
            return out
        planar = [np.tensordot(table, values[run], 1) for _, run, table in self._tables]
        for n, (_, run, table) in enumerate(self._tables):
            total = np.zeros(planar[n].shape)
            for spins, potential in self._terms.values():
                for m in np.flatnonzero(spins[n]):
                    factor = potential if spins[n, m] == 1 else spins[n, m] * potential
                    total += factor * planar[m]
            out[run] += np.tensordot(table * self._weights[:, None], total, ((0, 1), (0, 1)))
        return out
