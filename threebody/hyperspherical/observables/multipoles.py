"""Reduced matrix elements of one-body multipoles between two bases of harmonics.

Where particle i is the third one, r_i - R = (√μ/m_i) ξ2 and l_i = (μ/m_i) l2, with μ the frame's
outer mass. So an operator is a sum over frames, in each of which it keeps l1, s and t. Reduced
elements are those of Edmonds, Angular Momentum in Quantum Mechanics, Eqs. 7.1.7 and 7.1.8.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from threebody.common.arrays import Array
from threebody.hyperspherical.basis.discretisation import theta_points
from threebody.hyperspherical.basis.frame import Frame, Frames, theta_grid
from threebody.model.multipole import Multipole, of_third
from threebody.model.system import Particle
from threebody.numerics.quadrature import gauss_laguerre
from threebody.numerics.radial_basis import RadialBasis
from threebody.symmetry.coupling import coefficient, phase, six_j


def radial_elements(final: RadialBasis, initial: RadialBasis, multipole: Multipole) -> Array:
    """⟨final n|ρ^λ|initial n'⟩, exactly; for M1 the overlaps."""
    power = multipole.rank * multipole.electric
    x, weights = gauss_laguerre((final.size + initial.size + power) // 2 + 1, final.alpha)
    mean = (final.scale + initial.scale) / 2
    rho = x / mean
    return np.asarray(final.reduced(rho) * (weights / mean * rho**power) @ initial.reduced(rho).T)


class _Numbers(NamedTuple):
    """Of the matrix elements between components, as parallel arrays. f marks the final state."""

    l1: Array
    lf: Array
    l2: Array
    Lf: Array
    L: Array
    Sf: Array
    S: Array
    s: Array
    t: Array
    Tf: Array
    T: Array


def _of_third(frame: Frame, values: Sequence[float], numbers: _Numbers) -> Array:
    element = cache(partial(of_third, frame.system, frame.order, values))
    return np.array(list(map(element, numbers.t.tolist(), numbers.Tf.tolist(), numbers.T.tolist())))


def _spin_g(particle: Particle) -> float:
    assert particle.magnetic_moment is not None
    return particle.magnetic_moment / particle.spin if particle.spin else 0.0


def _elements(
    final: Frame, initial: Frame, multipole: Multipole, asymmetry: float, numbers: _Numbers
) -> Array:
    """Between components, without the integral over θ."""
    l1, lf, l2, Lf, L, Sf, S, s, _, _, _ = numbers
    Jf, J, rank = final.basis.space.J, initial.basis.space.J, multipole.rank
    third = initial.system.particles[initial.order[2]]
    weights = multipole.weights(initial.system, asymmetry)
    both = math.sqrt((2 * J + 1) * (2 * Jf + 1))
    orbital = (Sf == S) * phase(l1 + l2 + S + J) * both * np.sqrt((2 * L + 1) * (2 * Lf + 1))
    orbital *= six_j(lf, Lf, l1, L, l2, rank) * six_j(Lf, Jf, S, J, L, rank)
    if multipole.electric:
        orbital *= [coefficient(a, 0, rank, 0, b) for a, b in zip(l2, lf, strict=True)]
        orbital *= np.sqrt((2 * l2 + 1) * (2 * rank + 1) / (4 * math.pi))
        lever = math.sqrt(initial.outer_mass) / third.mass
        return np.asarray(orbital * lever**rank * _of_third(initial, weights, numbers))
    orbital *= initial.outer_mass / third.mass * np.sqrt(l2 * (l2 + 1) * (2 * l2 + 1))
    s3 = third.spin
    spin = (Lf == L) * phase(s + s3 + Sf + L + S + Jf) * both * np.sqrt((2 * S + 1) * (2 * Sf + 1))
    spin *= math.sqrt(s3 * (s3 + 1) * (2 * s3 + 1))
    spin *= six_j(s3, Sf, s, S, s3, 1) * six_j(Sf, Jf, L, J, S, 1)
    orbital *= _of_third(initial, weights, numbers)
    spin *= _of_third(initial, list(map(_spin_g, initial.system.particles)), numbers)
    return np.asarray(math.sqrt(3 / (4 * math.pi)) * (orbital + spin))


def _links(
    final: Frame, initial: Frame, multipole: Multipole, asymmetry: float
) -> Iterator[tuple[slice, slice, Array, Array | None]]:
    """The rows of a final and an initial block, with the matrices of components and of K.

    The last is None if it is the unit matrix.
    """
    rank = multipole.rank * multipole.electric
    place = {(block.l1, block.l2): n for n, block in enumerate(final.orbital_blocks)}
    matrices: dict[tuple[int, int], Array] = {}
    entries, numbers = [], []
    for n, (l1, l2, _, _, components) in enumerate(initial.orbital_blocks):
        for lf in range(abs(l2 - rank), l2 + rank + 1, 2):
            if (m := place.get((l1, lf))) is None:
                continue
            targets = final.orbital_blocks[m].components
            matrices[m, n] = matrix = np.zeros((len(targets), len(components)))
            for a, ((Lf, Sf, Tf), sf, tf) in enumerate(targets):
                for b, ((L, S, T), s, t) in enumerate(components):
                    if (sf, tf) == (s, t) and (Sf == S or (Lf == L and not rank)):
                        entries.append((matrix, a, b))
                        numbers.append((l1, lf, l2, Lf, L, Sf, S, s, t, Tf or 0, T or 0))
    if not entries:
        return
    values = _elements(
        final, initial, multipole, asymmetry, _Numbers(*np.array(numbers, dtype=float).T)
    )
    for (matrix, a, b), value in zip(entries, values.tolist(), strict=True):
        matrix[a, b] = value

    if rank:
        theta, weights = theta_grid(theta_points(max(final.k_top, initial.k_top) + rank))
        weights = weights * np.sin(theta) ** 2 * np.cos(theta) ** (2 + rank)
        sources = initial.functions(theta)
        targets_on_grid = sources if final is initial else final.functions(theta)
    for (m, n), matrix in matrices.items():
        out, source = final.orbital_blocks[m], initial.orbital_blocks[n]
        if rank:
            in_k = targets_on_grid[m] * weights @ sources[n].T
        else:
            in_k = None if out.depth == source.depth else np.eye(out.depth, source.depth)
        yield out.rows, source.rows, matrix, in_k


class AngularMultipole:
    """⟨final harmonic‖O‖initial harmonic⟩ / ρ^λ, on arrays whose rows are the initial harmonics."""

    def __init__(
        self, final: Frames, initial: Frames, multipole: Multipole, asymmetry: float = 0
    ) -> None:
        self._size = len(final.basis)
        frames = [(final.of(o), initial.of(o), w) for o, w in initial.basis.system.pairs.items()]
        self._parts = [
            (f, i, weight, list(_links(f, i, multipole, asymmetry))) for f, i, weight in frames
        ]

    def __call__(self, values: Array) -> Array:
        columns = values.shape[1]
        total = np.zeros((self._size, columns))
        for final, initial, weight, links in self._parts:
            pair, out = initial.to_pair(values), np.zeros((final.size, columns))
            for target, source, matrix, in_k in links:
                block = pair[source].reshape(matrix.shape[1], -1, columns)
                block = block if in_k is None else in_k @ block
                out[target] += matrix.dot(block.reshape(len(block), -1)).reshape(-1, columns)
            total += weight * final.from_pair(out)
        return total
