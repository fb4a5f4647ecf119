"""The nonlocal forces of a pair, as matrices between the functions of its elements in x."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from threebody.common.arrays import Array
from threebody.model.forbidden import ForbiddenState
from threebody.model.model import Model
from threebody.model.waves import waves_of
from threebody.numerics.elements import ElementGrid
from threebody.potentials.elements import Elements
from threebody.potentials.kernel import Kernel, Matrices, each_of
from threebody.symmetry.spin_isospin import Order
from threebody.twobody.kernel_matrices import PHASE, Overlaps, Taper, kernel_matrices
from threebody.twobody.nonlocal_matrices import RANGES

# Forbidden states are lifted by this many times ħ²/m over their size squared. What leaks into them
# falls as its inverse, and the iterations grow with its logarithm.
_LIFT = 1e8
# The lift and the taper of kernels hold at this degree, and grow by these factors with each further
# one. So what they leave out shows in the change with the degree, and in the bar.
_DEGREE, _MORE_LIFT, _MORE_TAPER = 6, 3, 1.4


class Nonlocal(NamedTuple):
    name: str
    strengths: Callable[[Elements], Array]
    matrices: Callable[..., Matrices]  # from the edges in r, the degree, and a factor on the taper


def _of_kernel(kernel: Kernel) -> Nonlocal:
    @lru_cache(4)
    def matrices(edges: tuple[float, ...], degree: int, further: float = 1) -> Matrices:
        more = further * _MORE_TAPER ** (degree - _DEGREE)
        taper = Taper(more * PHASE, min(more * RANGES * kernel.extent, edges[-1]))
        return kernel_matrices(ElementGrid(np.array(edges), degree, open_end=True), taper, kernel)

    return Nonlocal(kernel.name, kernel.strengths, matrices)


def _of_state(state: ForbiddenState, hbar2_over_m: float) -> Nonlocal:
    parts = {part.wave: part for part in state}

    def strengths(e: Elements) -> Array:
        return np.array([all(wave in parts for wave in waves_of(x)) for x in each_of(e)], float)

    def matrices(edges: tuple[float, ...], degree: int, further: float = 1) -> Matrices:
        grid, vectors = ElementGrid(np.array(edges), degree, open_end=True), {}
        for wave, u, amplitude in state:
            overlaps = Overlaps(grid, 3 * grid.degree, u.reach)
            found = overlaps((u.function(overlaps.r) * (overlaps.r < u.reach))[..., None])[:, 0]
            vectors[wave] = amplitude * np.pad(found, (0, len(grid.roots) - len(found)))
        lift = _LIFT * hbar2_over_m / max(part.u.reach for part in state) ** 2
        lift *= _MORE_LIFT ** (degree - _DEGREE)
        return lambda e: lift * np.outer(*(vectors[wave] for wave in waves_of(e)))

    return Nonlocal("forbidden states", strengths, matrices)


def nonlocal_forces(model: Model, order: Order) -> list[Nonlocal]:
    states = (_of_state(state, model.hbar2_over_m) for state in model.forbidden.get(order, ()))
    return [*map(_of_kernel, model.kernels.get(order, ())), *states]
