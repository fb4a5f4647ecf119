"""The E1 strength by uniform complex scaling in correlated Gaussians, as a referee.

The system is that of `complex_scaling.coupled_poles`, with a unit charge on the third particle.
A function with L = 1 is (u·x)_z exp(-xᵀAx/2), with x = (r1 - r3, r2 - r3).
"""

from __future__ import annotations

import numpy as np

from threebody.common.arrays import Array

from .complex_scaling import Gaussians, gaussian_forms, orthonormal

_BASES = (0.3, 15), (0.38, 14)  # angles, and ranges in each coordinate; they differ by the error


def _form(u: Array, M: Array, v: Array) -> Array:
    """uᵀMv, with the two components along the first axes."""
    return np.asarray(sum(u[i] * M[i, j] * v[j] for i in (0, 1) for j in (0, 1)))


def _inverse(M: Array) -> tuple[Array, Array]:
    """With the overlap of the Gaussians, up to a constant."""
    det = M[0, 0] * M[1, 1] - M[0, 1] ** 2
    return np.array([[M[1, 1], -M[0, 1]], [-M[0, 1], M[0, 0]]]) / det, 1 / (det * np.sqrt(det))


def _times(M: Array, N: Array) -> Array:
    return np.asarray(np.einsum("ij...,j...->i...", M, N))


class _System:
    def __init__(self, mass: float, V: Gaussians, W: Gaussians, angle: float) -> None:
        self.inverse_mass, self.turn = np.eye(2) + 1 / mass, np.exp(2j * angle)
        pairs = [(np.outer(w, w), V) for w in [(1, -1), (1, 0), (0, 1)]]
        self.terms = [
            (strength, 2 * self.turn / size**2 * square[..., None, None])
            for square, force in [*pairs, (np.linalg.inv(self.inverse_mass), W)]
            for strength, size in force
        ]

    def matrices(self, forms: Array, vectors: Array | None) -> tuple[Array, Array]:
        """The overlaps and H between symmetrised functions. Without `vectors`, L is 0."""
        A, S, H = forms[..., None], np.zeros(()), np.zeros(())
        for step in (1, -1):
            B = forms[::step, ::step, None]
            C, overlap = _inverse(A + B)
            middle = np.einsum(
                "ikm,kl,ljn->ijmn", A[..., 0], self.inverse_mass, B[:, :, 0], optimize=True
            )
            kinetic, angular = 3 * (middle * C).sum((0, 1)), np.ones(())
            if vectors is not None:
                u, v = vectors[..., None], vectors[::step, None]
                Cu, Cv, angular = _times(C, u), _times(C, v), _form(u, C, v)
                kinetic = kinetic * angular + _form(Cu, middle, Cv) + _form(Cv, middle, Cu)
                kinetic += _form(u, self.inverse_mass, v - _times(B, Cv))
                kinetic -= _form(v, self.inverse_mass, _times(A, Cu))
            S, H = S + overlap * angular, H + overlap * kinetic / (2 * self.turn)
            for strength, extra in self.terms:
                C, overlap = _inverse(A + B + extra)
                H += strength * overlap * (1 if vectors is None else _form(u, C, v))
        return S, H


def _strength(
    mass: float, V: Gaussians, W: Gaussians, energies: Array, angle: float, count: int
) -> Array:
    system = _System(mass, V, W, angle)
    forms = np.array([A for A, _ in gaussian_forms(mass, count)]).transpose(1, 2, 0)
    S, H = system.matrices(forms, None)
    basis = orthonormal(S)
    values, states = np.linalg.eig(basis.T @ H @ basis)
    lowest = states[:, values.real.argmin()]
    ground = basis @ lowest / np.sqrt(lowest @ lowest)

    # The pair of bosons has even waves only, and the other pair has both.
    half = count**2
    final = np.concatenate([forms, forms[..., half:]], axis=2)
    vectors = np.repeat([[1, 1], [1, 0], [-1 / (1 + mass), 1]], half, axis=0).T
    dipole, b = np.ones(2) / (2 + mass), 0
    for step in (1, -1):
        C, overlap = _inverse(final[..., None] + forms[::step, ::step, None])
        b += (overlap * _form(vectors[..., None], C, dipole)) @ ground
    S, H = system.matrices(final, vectors)
    basis = orthonormal(S)
    H, source = basis.T @ H @ basis, basis.T @ b
    resolvents = [source @ np.linalg.solve(H - E * np.eye(len(H)), source) for E in energies]
    return np.asarray(9 / (4 * np.pi**2) * (system.turn * np.array(resolvents)).imag)


def strength(mass: float, V: Gaussians, W: Gaussians, energies: Array) -> tuple[Array, Array]:
    """dB/dE of the ground state, and its error."""
    best, other = (_strength(mass, V, W, energies, *basis) for basis in _BASES)
    return best, abs(best - other)
