"""Faddeev components projected on the harmonics, for the members that speak of those."""

from __future__ import annotations

import math
from weakref import WeakKeyDictionary

import numpy as np

from threebody.common.arrays import Array
from threebody.faddeev.channels import Part
from threebody.faddeev.wave_functions import WaveFunctions
from threebody.hyperspherical.basis.discretisation import Discretisation
from threebody.hyperspherical.basis.frame import Frames
from threebody.hyperspherical.basis.hyperangular import Basis, lowest_k
from threebody.numerics.quadrature import panels
from threebody.numerics.radial_basis import RadialBasis

_SHELLS = 48  # of K above the lowest: more would cost more than the solve
_RADIAL_SIZE, _SCALE = 60, 20.0  # the scale γ is that over a typical hyperradius
# Panels in θ, finer where a pair that is much smaller than ρ lives, and points on each.
_EDGES, _POINTS = [*np.linspace(0, math.pi / 2, 11), *0.15 * 0.5 ** np.arange(1, 7)], 10


def basis_for(waves: WaveFunctions) -> Discretisation:
    """One for all states, which favours the lowest."""
    sizes = [p @ np.log(rho) for rho, p in map(waves.hyperradial, range(len(waves.values)))]
    typical = math.exp(min(np.mean(sizes), sizes[0] + 1))
    basis = Basis(waves.space, lowest_k(waves.space) + _SHELLS)
    return Discretisation(Frames(basis), RadialBasis(_RADIAL_SIZE, _SCALE / typical))


def _used_columns(interpolation: Array) -> Array:
    """The grids may reach much further than the radial basis."""
    return interpolation[:, : np.flatnonzero(interpolation.any(0)).max(initial=0) + 1]


_known: WeakKeyDictionary[WaveFunctions, tuple[Discretisation, Array]] = WeakKeyDictionary()


def projected(waves: WaveFunctions, n: int, target: Discretisation) -> Array:
    """Coefficients [harmonic, radial function], whose squares add up to less than one."""
    if waves not in _known or _known[waves][0] != target:
        _known[waves] = target, _all_projected(waves, target)
    return np.array(_known[waves][1][n])


def _all_projected(waves: WaveFunctions, target: Discretisation) -> Array:
    """Of every state, since they share most of the work.

    Each component is projected in its own pair's coordinates, and the brackets do the rest.
    """
    from scipy.sparse import csr_array

    frames, radial = target[:2]
    rho, functions = radial.grid(2 * radial.size)
    theta, weights = (
        a.ravel() for a in panels(np.sort(_EDGES), max(_POINTS, frames.basis.k_top // 8 + 4))
    )
    # The table has the root of each weight once. The function must bring the other.
    roots = functions[0] / radial.reduced(rho)[0]
    functions, count = functions * roots * np.sqrt(rho), len(waves.values)
    total, measure = np.zeros((count, *target.shape)), weights * np.sin(theta) * np.cos(theta)
    for order, layout in waves.layouts.items():
        frame = frames.of(order)
        x, y = (
            _used_columns(grid.interpolation(np.outer(f(theta), rho).ravel()))
            for grid, f in [(layout.x, np.sin), (layout.y, np.cos)]
        )
        x, tables = csr_array(x), frame.functions(theta)
        places = {part: index for index, part in enumerate(layout.parts)}
        for state, of_state in zip(waves.values, total, strict=True):
            values = state[order][:, : x.shape[1], : y.shape[1]]
            rows = np.zeros((frame.size, radial.size))
            for block, table in zip(frame.orbital_blocks, tables, strict=True):
                own = rows[block.rows].reshape(len(block.components), block.depth, -1)
                for component, out in zip(block.components, own, strict=True):
                    if (index := places.get(Part(component, block.l1, block.l2))) is not None:
                        u = np.vecdot(x @ values[index], y).reshape(len(theta), -1)
                        out[:] = (table * measure) @ u @ functions.T
            of_state += waves.space.system.pairs[order] * frame.from_pair(rows)
    return np.asarray(total / np.sqrt(waves.samples.norms)[:, None, None])
