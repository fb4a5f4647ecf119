"""Jacobi vectors, the values of the harmonics, and the functions and recouplings under them."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import roots_legendre

import threebody
from tests import definitions
from threebody import InputError, brackets
from threebody.hyperspherical.basis.frame import Frames
from threebody.hyperspherical.basis.hyperangular import Basis
from threebody.numerics.polynomials import hyperangular
from threebody.numerics.radial_basis import RadialBasis

random = np.random.default_rng(7)
X, Y = random.normal(size=(2, 12, 3))


@pytest.mark.parametrize(("K", "L", "M"), [(0, 0, 0), (5, 2, -1), (8, 3, 3), (21, 4, 0)])
def test_harmonics_are_their_definition(K, L, M):
    for channel in brackets.channels(K, L):
        expected = definitions.harmonic(K, L, M, *channel, X, Y)
        assert_allclose(threebody.harmonic(K, L, M, channel, X, Y), expected, atol=1e-11)


@pytest.mark.parametrize("masses", [(1, 2, 5), (math.inf, 1, 3), (1, 1, math.inf)])
@pytest.mark.parametrize("pair", [(1, 3), (2, 3)])
def test_brackets_from_masses_join_the_harmonics_of_two_jacobi_sets(masses, pair):
    positions = random.normal(size=(6, 3, 3))
    first, other = (threebody.jacobi_vectors(positions, masses, p) for p in [(1, 2), pair])
    K, L = 7, 2
    old, new = (
        np.array([threebody.harmonic(K, L, 1, c, *xi) for c in brackets.channels(K, L)])
        for xi in (first, other)
    )
    assert_allclose(
        brackets.matrix(K, L, brackets.Angle.from_masses(masses, pair)).T @ new, old, atol=1e-12
    )


def test_the_hyperradius_is_the_moment_of_inertia():
    masses, positions = np.array([1, 2, 5]), random.normal(size=(3, 3))
    centred = positions - masses @ positions / masses.sum()
    for pair in [(1, 2), (1, 3), (2, 3)]:
        assert_allclose(
            np.square(threebody.jacobi_vectors(positions, masses, pair)).sum(),
            masses @ (centred**2).sum(1),
        )


def test_harmonics_at_k_1000_obey_the_addition_theorem():
    """Summed over the channels of L = 0, their squares are the same in every Jacobi set."""
    positions = random.normal(size=(2, 3, 3))
    sets = np.array([threebody.jacobi_vectors(positions, (1, 2, 3), p) for p in [(1, 2), (1, 3)]])
    xi1, xi2 = sets.swapaxes(0, 1)
    total = sum(abs(threebody.harmonic(1000, 0, 0, (l, l), xi1, xi2)) ** 2 for l in range(501))
    assert_allclose(total[0], total[1], rtol=1e-10)


@pytest.mark.parametrize("K", [400, 1000])
@pytest.mark.parametrize("l", [0, 180])
def test_jacobi_functions_keep_their_norm(K, l):
    nodes, weights = roots_legendre(1000)
    theta = (nodes + 1) * math.pi / 4
    f = hyperangular(K // 2 - l + 1, l, l, theta)[-3:] * np.sin(theta) * np.cos(theta)
    assert_allclose(f * weights * math.pi / 4 @ f.T, np.eye(3), atol=1e-10)


@pytest.mark.parametrize("size", [200, 400])
def test_many_radial_functions_are_orthonormal(size):
    values = RadialBasis(size, 1.0).grid(size + 6)[1]
    assert_allclose(values @ values.T, np.eye(size), atol=1e-10)


def test_ls_to_jj_recoupling_is_orthogonal_at_l_150():
    problem = threebody.Problem(particles=["n", "d", "mu"], state={"J": 1}, basis={"k_max": 0})
    basis = Basis(threebody.Hamiltonian(problem).basis.space, 300)
    basis.blocks = basis.blocks[:1]  # the brackets of the others are not needed
    frame = Frames(basis).of((0, 1, 2))
    assert max(block.l1 for block in frame.orbital_blocks) >= 150
    for channels in frame.channels:
        assert_allclose(
            channels.matrix.T @ channels.matrix, np.eye(channels.matrix.shape[1]), atol=1e-11
        )


def test_impossible_harmonics():
    for K, L, M, channel in [(4, 1, 0, (1, 2)), (2, 0, 1, (1, 1)), (2, 0, 0, (2, 2))]:
        with pytest.raises(InputError):
            threebody.harmonic(K, L, M, channel, X, Y)
    with pytest.raises(InputError, match="not both zero"):
        threebody.harmonic(2, 0, 0, (1, 1), [0, 0, 0], [0, 0, 0])
