"""How far out a nonlocal force needs narrow elements. No survey tells that.

A kernel that is steep in k has a tail that oscillates in r. Wide elements miss it at every degree
alike, so the steps of a search would show no sign of it.
"""

from __future__ import annotations

import itertools

import numpy as np

from threebody.common.arrays import Array
from threebody.model.register import FADDEEV
from threebody.numerics.elements import ElementGrid
from threebody.potentials.kernel import Element

from .forces import Pair
from .kernels import Nonlocal

_WIDTH = 1.3  # of those elements, in sizes of the pair
_REACHES = 6, 12, 24, 48  # in sizes: how far out they may go
_SETTLED, _TOO_STEEP = 1e-6, 1e-5  # relative changes of the second Born term, to the next reach


def _edges(edges: Array, size: float, reach: float) -> Array:
    pieces = np.ceil(np.diff(edges) / (_WIDTH * size)) ** (edges[:-1] < reach * size)
    return ElementGrid(edges, 2).divided(pieces.astype(int)).edges


def _second_born(pair: Pair, force: Nonlocal, e: Element, grid: ElementGrid, reach: int) -> float:
    x, decay = grid.free_nodes, _REACHES[-1] / _REACHES[0] / grid.edges[-1]
    matrices = force.matrices(tuple(grid.edges / pair.root), grid.degree, reach / _REACHES[0])
    V = matrices(e)[: len(x), : len(x)]
    image = np.pad(V, (0, len(x) - len(V))) @ (grid.roots * x ** (e.l + 1) * np.exp(-decay * x))
    free = grid.hamiltonian(np.full((len(x), 1, 1), decay**2), e.l)
    return float(image @ np.linalg.solve(free, image))


def resolving_kernels(pair: Pair, edges: Array, size: float, degree: int) -> Array:
    """The edges, with as many more as the pair's nonlocal forces need."""
    wide, needed = np.array(edges), _REACHES[0]
    while wide[-1] < _REACHES[-1] * size:
        wide = np.append(wide, 2 * wide[-1])
    for force, element in zip(pair.nonlocal_forces, pair.lowest_elements, strict=True):
        if element is None:
            continue
        terms = (
            _second_born(pair, force, element, ElementGrid(_edges(wide, size, x), degree), x)
            for x in _REACHES
        )
        for reach, (own, finer) in zip(_REACHES, itertools.pairwise(terms), strict=False):
            needed, change = max(needed, reach), abs(own - finer) / (abs(finer) + 1e-300)
            if change < _SETTLED:
                break
        if change > _TOO_STEEP:
            raise FADDEEV.refusal(f"{force.name}, whose cutoff in momentum is too sharp")
    return _edges(wide[: max(len(edges), np.searchsorted(wide, needed * size) + 1)], size, needed)
