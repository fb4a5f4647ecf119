"""The other pairs' components, projected on the partial waves of one pair."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from threebody.common.arrays import Array
from threebody.common.driver import checkpoint
from threebody.common.threads import in_threads
from threebody.model.channels import components
from threebody.model.kinematics import other_orders
from threebody.model.system import Space
from threebody.numerics.quadrature import gauss_legendre
from threebody.symmetry.spin_isospin import Order

from .planes import Layout, Sampler, Values, angular_tables, opening_angles, rotation

# Where turning γ moves a point by less than this share of its lengths and of its element, the
# series in l falls by that factor with each term, and so many waves are enough.
_SMALL_MOVE, _FEW_WAVES = 0.05, 4


def _hardly_turns(
    space: Space, target: Order, source: Order, layout: Layout, x: Array, y: Array
) -> Array:
    """As [x, y]."""
    small, leaders = np.ones((len(x), len(y)), dtype=bool), []
    for row, grid in zip(np.abs(rotation(space.system, target, source)), layout.grids, strict=True):
        a, b = np.broadcast_arrays(row[0] * x[:, None], row[1] * y)
        length, move = np.maximum(a, b), np.minimum(a, b)
        width = grid.widths[np.minimum(grid.locate(length), len(grid.widths) - 1)]
        small &= move < _SMALL_MOVE * np.minimum(length, width)
        leaders.append(a > b)
    # The source's opening angle stays put only if both its vectors follow the same one.
    return np.asarray(small & (leaders[0] == leaders[1]))


class _Patch:
    """One source at some of the nodes, with one rule in γ."""

    def __init__(
        self,
        space: Space,
        own: Layout,
        source: Order,
        layout: Layout,
        x: Array,
        y: Array,
        angles: int,
    ) -> None:
        """With no `angles`, it takes the few waves of nodes that hardly turn."""
        checkpoint()
        if angles:
            opening, weights = opening_angles(angles)
        else:
            nodes, weights = gauss_legendre(_FEW_WAVES + 1 + max(s.L for s in space.sectors))
            opening, weights = np.arccos(2 * nodes - 1), 2 * weights
        kept = np.array(
            [angles or min(part.l1, part.l2) <= _FEW_WAVES for part in own.parts], dtype=bool
        )
        self._sampler = Sampler(space, layout, source, own.order, (x, y, opening[:, None]))
        every, self._lengths = components(space, own.order), x * y
        self._tables = [
            (every.index(component), table * weights[:, None] * kept[run])
            for component, run, table in angular_tables(own, opening)
        ]

    def __call__(self, values: Array) -> Array:
        planar = self._sampler(values)
        parts = [
            np.tensordot(table, planar[n, : len(table)], ((0, 1), (0, 1)))
            for n, table in self._tables
        ]
        return np.asarray(np.concatenate(parts) * self._lengths)


class Exchange:
    """Gives values [part, row, free node in y], for the first `rows` of the free nodes in x."""

    def __init__(
        self, space: Space, own: Layout, rows: slice, layouts: Mapping[Order, Layout], angles: int
    ) -> None:
        system, x, y = space.system, own.x.free_nodes[rows], own.y.free_nodes
        others = other_orders(own.order)
        # Two identical particles see the two other components alike.
        alike = system.representative(others[0]) == system.representative(others[1])
        self._shape, self._factor = (len(own.parts), len(x), len(y)), 1 + alike
        self._patches = []
        for order in others[: 2 - alike]:
            if (layout := layouts.get(system.representative(order))) is None:
                continue
            small = _hardly_turns(space, own.order, order, layout, x, y)
            for nodes, count in [(small, 0), (~small, angles)]:
                if nodes.any():
                    i, j = np.nonzero(nodes)
                    patch = _Patch(space, own, order, layout, x[i], y[j], count)
                    self._patches.append((layout.order, np.flatnonzero(nodes), patch))

    def __call__(self, values: Values) -> Array:
        out = np.zeros((self._shape[0], self._shape[1] * self._shape[2]))
        parts = in_threads(lambda each: each[2](values[each[0]]), self._patches)
        for (_, nodes, _), part in zip(self._patches, parts, strict=True):
            out[:, nodes] += part
        return np.asarray(self._factor * out.reshape(self._shape))
