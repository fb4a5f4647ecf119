"""The projector Π on the states in which no pair is in a forbidden state.

With B the overlaps with all forbidden states, BᵀB is the sum of the pairs' projectors, and Π keeps
its null space. B has few rows, so its row space follows from the small matrix BBᵀ.
"""

from __future__ import annotations

from collections import defaultdict

import numpy as np

from threebody.common.arrays import Array
from threebody.common.memory import require_memory
from threebody.hyperspherical.basis.frame import Channel
from threebody.hyperspherical.terms.overlaps import Overlaps, Probe
from threebody.hyperspherical.terms.term import Operator, Support
from threebody.model.waves import Wave

_ROUNDING = 1e-14  # of the largest overlap, added to a diagonal so that its inverse stays positive


def _probes(support: Support) -> tuple[list[Probe], Array]:
    """And their amplitudes [forbidden state with its third particle's channel, probe]."""
    probes, amplitudes, rows, known = [], [], [], dict[object, int]()
    for order, states in support.model.forbidden.items():
        frame = support.frames.of(order)
        channels: dict[Wave, list[tuple[Channel, int, float]]] = defaultdict(list)
        for n, block in enumerate(frame.orbital_blocks):
            for c, (wave, link) in enumerate(frame.channels[n].labels):
                channels[wave].append(((n, c), block.l2, link))
        for number, state in enumerate(states):
            for wave, u, amplitude in state:
                for channel, l2, link in channels[wave]:
                    probes.append(Probe(frame, channel, u))
                    amplitudes.append(amplitude)
                    rows.append(known.setdefault((order, number, l2, link), len(known)))
    return probes, np.eye(len(known))[:, rows] * amplitudes


class Projector:
    """On arrays of coefficients. `spectrum` holds the eigenvalues of BBᵀ."""

    def __init__(self, support: Support, probes: list[Probe], amplitudes: Array) -> None:
        self._overlaps, self._amplitudes = Overlaps(support, probes), amplitudes
        require_memory(
            6 * (len(probes) * self._overlaps.points) ** 2,
            f"the projection of {len(probes)} forbidden channels",
            "lower k_max, or fix L or S under [state]",
        )
        self.spectrum, vectors = np.linalg.eigh(self._gram())
        kept = self.spectrum > support.model.forbidden_cutoff
        self._rows = (vectors[:, kept] / np.sqrt(self.spectrum[kept])).T  # times B, orthonormal
        self.rank = len(self._rows)

    @classmethod
    def of(cls, support: Support) -> Projector | None:
        probes, amplitudes = _probes(support)
        return cls(support, probes, amplitudes) if probes else None

    def _gram(self, modes: Array | None = None, weights: Array | None = None) -> Array:
        gram = np.tensordot(self._amplitudes, self._overlaps.gram(modes, weights), 1)
        return np.reshape(self._amplitudes @ gram, 2 * [len(gram) * gram.shape[1]])

    def _forward(self, coefficients: Array) -> Array:
        return np.asarray(self._rows @ (self._amplitudes @ self._overlaps(coefficients)).ravel())

    def _back(self, values: Array) -> Array:
        by_state = (values @ self._rows).reshape(len(self._amplitudes), -1)
        return self._overlaps.transposed(self._amplitudes.T @ by_state)

    def __call__(self, coefficients: Array) -> Array:
        # The rows of the smallest eigenvalues are orthonormal only to 1e-8.
        for _ in range(2):
            coefficients = coefficients - self._back(self._forward(coefficients))
        return coefficients

    def rows(self) -> Array:
        """W, as a dense array."""
        return np.array([self._back(unit).ravel() for unit in np.eye(self.rank)])

    def leak(self, coefficients: Array) -> float:
        """The sum over the pairs of their weights in forbidden states."""
        return float(((self._amplitudes @ self._overlaps(coefficients)) ** 2).sum())

    def inverse(self, G: Operator, modes: Array, weights: Array) -> Operator:
        """The inverse of G⁻¹ among the allowed states: G - GWᵀ (WGWᵀ)⁻¹ WG, with W the `_rows`.

        ΠGΠ would take ten times the iterations. G is `weights` in the radial `modes`.
        """
        gram = self._gram(modes, weights)
        rounding = _ROUNDING * gram.diagonal().max() * (self._rows**2).sum(1)
        middle = np.linalg.inv(self._rows @ gram @ self._rows.T + np.diag(rounding))

        def apply(residual: Array) -> Array:
            free = G(residual)
            return self(free - G(self._back(middle @ self._forward(free))))

        return apply


def projected(H: Array, rows: Array, forbidden_energy: float) -> Array:
    """Overwrite H with Π H Π + σ (1 - Π), where Π takes out the span of the `rows`."""
    if len(rows):
        W = np.linalg.qr(rows.T)[0]
        HW = H @ W
        half = W @ (W.T @ HW + forbidden_energy * np.eye(len(rows))) / 2 - HW
        H += np.hstack([half, W]) @ np.hstack([W, half]).T
    return H
