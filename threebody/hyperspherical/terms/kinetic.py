"""The kinetic energy, on arrays of coefficients [harmonic, radial function]."""

from __future__ import annotations

import numpy as np

from threebody.common.arrays import Array
from threebody.common.threads import in_threads, pieces
from threebody.hyperspherical.basis.frame import Frames
from threebody.model.kinematics import FIRST
from threebody.model.model import Model
from threebody.numerics.radial_basis import RadialBasis


class Kinetic:
    """-(ħ²/2m) [∂²/∂ρ² + (5/ρ) ∂/∂ρ - K(K+4)/ρ²], and the neutron-proton mass difference."""

    def __init__(self, model: Model, frames: Frames, radial: RadialBasis) -> None:
        self.laplacian, self.inverse_square, self._gradient = (
            m * model.hbar2_over_m / 2 for m in radial.matrices()
        )
        K = frames.basis.K[:, None]
        self.barrier = K * (K + 4.0)
        self._frames, self._asymmetry = frames, model.mass_asymmetry

    def __call__(self, coefficients: Array) -> Array:
        out = np.empty(coefficients.shape)

        def act(rows: slice) -> None:
            np.matmul(coefficients[rows], self.inverse_square, out[rows])
            out[rows] *= self.barrier[rows]
            out[rows] += coefficients[rows] @ self.laplacian

        in_threads(act, pieces(len(out), len(self.laplacian)))
        if self._asymmetry:
            out += self._mass_difference(coefficients)
        return out

    def _mass_difference(self, coefficients: Array) -> Array:
        """δ Σ τ_iz p_i²/2m = 2δ τ_3z (-ħ²/2m) Δ_ξ2 between antisymmetric states.

        Δ_ξ2 has the angular matrix of cos²θ, which joins K to K and K ± 2. Its radial part is the
        whole Laplacian at equal K, and (∂ - (K+1)/ρ)(∂ - K/ρ) on the way up.
        """
        frame = self._frames.of(FIRST)
        isospin = frame.system.isospin
        assert isospin is not None
        pair = frame.to_pair(coefficients)
        for index, (l1, l2, depth, rows, components) in enumerate(frame.orbital_blocks):
            channels = frame.channels[index]
            tau = np.array([2 * (isospin - wave.tz) for wave, _ in channels.labels])
            c = pair[rows].reshape(len(components), depth, -1)
            n, a, b = np.arange(depth)[:, None], l1 + 0.5, l2 + 0.5
            K = 2 * n + l1 + l2
            same = (1 + (b**2 - a**2) / ((K + 1) * (K + 3))) / 2
            n, k = n[1:], K[:-1]
            up = np.sqrt(n * (n + a) * (n + b) * (n + a + b) / ((k + 2) * (k + 4))) / (k + 3)
            laplacian, inverse = c @ self.laplacian, c @ self.inverse_square
            out = same * (laplacian + K * (K + 4) * inverse)
            below, above = np.s_[:, :-1], np.s_[:, 1:]
            for to, of, D in (above, below, self._gradient.T), (below, above, self._gradient):
                radial = laplacian[of] + (2 * k + 6) * (c[of] @ D) - k * (k + 2) * inverse[of]
                out[to] += up * radial
            in_components = channels.matrix.T * tau @ channels.matrix
            pair[rows] = np.tensordot(in_components, out, 1).reshape(-1, c.shape[2])
        return 2 * self._asymmetry * frame.from_pair(pair)
