"""Three-body forces, which act on the whole state Ψ through its harmonics at small ρ.

They are short-ranged in ρ, where few harmonics are enough. So every kind that the harmonics can
take works here. Each of the three components gets a third of VΨ.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

import numpy as np

from threebody.common.arrays import Array
from threebody.faddeev.channels import Part
from threebody.hyperspherical.basis.discretisation import Discretisation
from threebody.hyperspherical.basis.frame import Frames, theta_grid
from threebody.hyperspherical.basis.hyperangular import Basis, lowest_k
from threebody.hyperspherical.operators.hamiltonian import DiscreteHamiltonian
from threebody.numerics.elements import ElementGrid
from threebody.numerics.quadrature import root_rule
from threebody.numerics.radial_basis import RadialBasis
from threebody.symmetry.spin_isospin import Order
from threebody.twobody.kernel_matrices import falling

from .forces import Forces
from .planes import Values
from .polar import plane_interpolation

_WINDOW, _STEEPNESS, _BEYOND = 1.5, 9, 2.3  # in reaches: where Ψ is tapered off, and where it ends
_BASIS = 4.0  # the same for the radial functions, which are too coarse for the taper near their end
_FIRST_SHELLS, _SHELLS_A_WAVE = 8, 4  # in K: they rise with the waves, and so show in that change
# A product of two pair operators, cut in K, has a false tail where K cannot resolve a pair. So it
# needs more shells, and its reach rises only with them: it equals its range at the second number.
_FIRST_FOR_PRODUCTS, _SHELLS_AT_RANGE = 32, 90
_FUNCTIONS_A_DEGREE = 10  # the radial functions rise with the degree, for the same reason


class _Projection:
    """From one pair's values [free node of the plane, part] to the harmonics, and back.

    The way back takes values at the nodes. The transpose would put sources on a few lines in θ.
    """

    def __init__(
        self,
        basis: Discretisation,
        order: Order,
        parts: Sequence[Part],
        grids: Sequence[ElementGrid],
        reach: float,
    ) -> None:
        def radial(rho: Array) -> Array:
            taper = falling(_STEEPNESS * (rho / reach - _WINDOW) / _WINDOW)
            return np.asarray(basis.radial.reduced(rho) * taper / np.sqrt(rho))

        self._frame, points = basis.frames.of(order), 2 * basis.theta_points
        rho, weights = root_rule(_BEYOND * reach, (), 2 * basis.radial.size)
        theta, d_theta = theta_grid(points)
        polar = (np.outer(f(theta), rho).ravel() for f in (np.sin, np.cos))
        self._plane, self._shape = plane_interpolation(grids, *polar), (points, len(rho))
        x, y = (z.ravel() for z in np.meshgrid(*(g.free_nodes for g in grids), indexing="ij"))
        self._near = np.hypot(x, y) < _BEYOND * reach
        x, y = x[self._near], y[self._near]
        self._radial, self._at_nodes = radial(rho) * weights * rho, radial(np.hypot(x, y))
        self._at_nodes *= x * y / (x**2 + y**2)
        places, self._blocks = {part: n for n, part in enumerate(parts)}, []
        tables = self._frame.tables(points), self._frame.functions(np.arctan2(x, y))
        for block, table, at_nodes in zip(self._frame.orbital_blocks, *tables, strict=True):
            for n, component in enumerate(block.components):
                if (place := places.get(Part(component, block.l1, block.l2))) is not None:
                    span = slice(start := block.rows.start + n * block.depth, start + block.depth)
                    self._blocks.append((place, span, table * np.sqrt(d_theta), at_nodes))
        self._parts = len(parts)

    def __call__(self, values: Array) -> Array:
        polar = (self._plane @ values).T.reshape(-1, *self._shape)
        rows = np.zeros((self._frame.size, len(self._radial)))
        for place, span, table, _ in self._blocks:
            rows[span] = table @ polar[place] @ self._radial.T
        return self._frame.from_pair(rows)

    def back(self, coefficients: Array) -> Array:
        rows, out = self._frame.to_pair(coefficients), np.zeros((len(self._near), self._parts))
        for place, span, _, at_nodes in self._blocks:
            out[self._near, place] = np.einsum("kn,kn->n", rows[span] @ self._at_nodes, at_nodes)
        return out


class ThreeBodyTerm:
    """Its values are arrays [free node of the plane, part], for each pair."""

    def __init__(
        self,
        forces: Forces,
        parts: Mapping[Order, Sequence[Part]],
        grids: Mapping[Order, Sequence[ElementGrid]],
        waves: float,
    ) -> None:
        assert forces.three_body
        self._model, space = forces.three_body, forces.space
        self._counts = space.system.pairs
        k_max, reach = lowest_k(space) + _FIRST_SHELLS + _SHELLS_A_WAVE * int(waves), 0.0
        if forces.product_range:
            k_max = max(k_max, _FIRST_FOR_PRODUCTS + _SHELLS_A_WAVE * int(waves))
            reach = forces.product_range * math.sqrt(k_max / _SHELLS_AT_RANGE)
        reach = max(reach, forces.three_body_reach)
        size = _FUNCTIONS_A_DEGREE * next(iter(grids.values()))[0].degree
        frames = Frames(Basis(space, k_max))
        self._basis = Discretisation(frames, RadialBasis(size, 4 * size / (_BASIS * reach)))
        self._V = DiscreteHamiltonian(self._model, self._basis).potential
        self._pairs = {
            o: _Projection(self._basis, o, own, grids[o], reach) for o, own in parts.items()
        }

    def coefficients(self, values: Values) -> Array:
        """Of the sum of all components."""
        if np.iscomplexobj(next(iter(values.values()))):
            real, imaginary = ({o: f(x) for o, x in values.items()} for f in (np.real, np.imag))
            return np.asarray(self.coefficients(real) + 1j * self.coefficients(imaginary))
        return np.asarray(sum(self._counts[o] * self._pairs[o](x) for o, x in values.items()))

    def image(self, c: Array) -> Array:
        return self._V(c.real) + 1j * self._V(c.imag) if np.iscomplexobj(c) else self._V(c)

    def __call__(self, values: Values) -> Values:
        image = self.image(self.coefficients(values)) / 3
        if np.iscomplexobj(image):
            return {o: x.back(image.real) + 1j * x.back(image.imag) for o, x in self._pairs.items()}
        return {order: own.back(image) for order, own in self._pairs.items()}

    def expectations(self, values: Values) -> dict[str, float]:
        c, names = self.coefficients(values), self._model.term_names
        each = [DiscreteHamiltonian(self._model.only(x), self._basis).potential for x in names[1:]]
        others = [float(np.vdot(c, V(c))) for V in each]
        return dict(zip(names, [float(np.vdot(c, self._V(c))) - sum(others), *others], strict=True))
