"""A three-nucleon force between harmonics, integrated in the triangle's own frame."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from threebody.common.arrays import Array
from threebody.common.driver import checkpoint
from threebody.hyperspherical.basis.frame import Frame
from threebody.model.channels import Component
from threebody.potentials.three_nucleon import ThreeNucleonForce
from threebody.symmetry.coupling import coefficient
from threebody.symmetry.spin_isospin import HALVES, pair_spins, product_amplitudes

from .shape_weights import Shapes, shape_weights, spin_matrices


def _in_body_frame(J: float, component: Component) -> Array:
    """From the orbital projection M to (t, m1, m2, m3) and Ω > 0, as [M + L, state, Ω].

    The projections -Ω of J would add as much again.
    """
    (L, S, T), s, t = component
    isospins, projections = pair_spins(HALVES, T or 0), np.arange(0.5, J + 1).tolist()
    out = np.zeros((2 * L + 1, len(isospins), 8, len(projections)))
    for n, omega in enumerate(projections):
        for M in range(max(round(omega - S), -L), min(round(omega + S), L) + 1):
            spins = product_amplitudes(HALVES, s, S, omega - M).ravel()
            out[M + L, isospins.index(t), :, n] = coefficient(L, M, S, omega - M, J) * spins
    return out.reshape(2 * L + 1, -1, len(projections)) * math.sqrt((4 * L + 2) / (2 * J + 1))


class Triangles:
    """The harmonics of a frame on the Gauss rule of `Shapes`, by way of its channels."""

    def __init__(self, frame: Frame) -> None:
        theta, x, _ = Shapes.exact_to(frame.k_top)
        self._frame, self._tables, self._points = frame, frame.functions(theta), len(theta)
        parts = [(part, values) for _, part, _, values in frame.in_plane(np.arccos(x))]
        spins = {part: _in_body_frame(frame.space.J, part) for part in dict(parts)}
        ends = np.cumsum([len(block.components) for block in frame.orbital_blocks]).tolist()
        self._places = list(map(slice, [0, *ends], ends))
        # For each T its channels, and their values [x, state, Ω, channel].
        self._isospins: list[tuple[float, list[int], Array]] = []
        for T in sorted({part.sector.T or 0 for part in spins}):
            own = [n for n, (part, _) in enumerate(parts) if part.sector.T == T]
            values = [np.tensordot(parts[n][1], spins[parts[n][0]], (0, 0)) for n in own]
            self._isospins.append((T, own, np.stack(values, axis=-1)))

    def _to_channels(self, values: Array) -> Array:
        """From [harmonic, column] to [θ, channel, column]."""
        pair, columns = self._frame.to_pair(values), values.shape[1]
        out = np.empty((self._points, self._places[-1].stop, columns))
        blocks = zip(self._frame.orbital_blocks, self._tables, self._places, strict=True)
        for block, table, place in blocks:
            own = pair[block.rows].reshape(-1, block.depth, columns)
            np.matmul(table.T, own, out[:, place].swapaxes(0, 1))
        return out

    def _from_channels(self, values: Array) -> Array:
        blocks = zip(self._tables, self._places, strict=True)
        parts = [table @ values[:, place].swapaxes(0, 1) for table, place in blocks]
        return self._frame.from_pair(np.vstack([x.reshape(-1, values.shape[2]) for x in parts]))

    def apply(self, force: ThreeNucleonForce, end: float, values: Array) -> Array:
        """ρ⁶ W on an array [harmonic, vector, ρ] at the `hyperradii`."""
        k_max, radii = self._frame.k_top, values.shape[2]
        weights = shape_weights(force, k_max, end, radii - 1)
        channels = self._to_channels(values.reshape(len(values), -1))
        for T, own, body in self._isospins:
            (points, states), flat = body.shape[:2], body.reshape(-1, len(own))
            matrices = spin_matrices(force, k_max, T).reshape(len(weights), points, states, -1)
            for at_theta, weight, matrix in zip(channels, weights, matrices, strict=True):
                terms = (flat @ at_theta[own]).reshape(points, 1, -1, radii) * weight[:, :, None]
                image = matrix @ terms.reshape(points, matrix.shape[2], -1)
                at_theta[own] = flat.T @ image.reshape(len(flat), -1)
        return self._from_channels(channels).reshape(values.shape)

    def matrices(self, force: ThreeNucleonForce, end: float, points: int) -> Iterator[Array]:
        """ρ⁶ W between the harmonics, at each of the `hyperradii`."""
        k_max = self._frame.k_top
        harmonics = self._to_channels(np.eye(len(self._frame.basis)))
        spins = [spin_matrices(force, k_max, T) for T, _, _ in self._isospins]
        images = np.empty_like(harmonics)
        for weights in np.moveaxis(shape_weights(force, k_max, end, points), -1, 0):
            checkpoint()
            for (_, own, body), spin in zip(self._isospins, spins, strict=True):
                flat, by_state = body.reshape(-1, len(own)), body.reshape(*body.shape[:2], -1)
                for n, matrix in enumerate(np.einsum("axt,axitj->axij", weights, spin)):
                    between_channels = flat.T @ (matrix @ by_state).reshape(flat.shape)
                    images[n, own] = between_channels @ harmonics[n, own]
            yield self._from_channels(images)
