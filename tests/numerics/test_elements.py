import numpy as np
from numpy.testing import assert_allclose

from threebody.numerics.chain import Chain
from threebody.numerics.elements import ElementGrid

GRID = ElementGrid(np.array([0, 0.4, 1.5, 2, 3.5, 5.5, 9]), 14)


def test_two_coupled_oscillators_have_their_levels():
    """V = x² + 1.5 σ_x has the levels 4n + 2l + 3 ± 1.5."""
    V = GRID.free_nodes[:, None, None] ** 2 * np.eye(2) + 1.5 * (1 - np.eye(2))
    levels = np.linalg.eigvalsh(GRID.hamiltonian(V, np.array([1, 1])))
    assert_allclose(levels[:4], [3.5, 6.5, 7.5, 10.5], rtol=1e-9)


def test_the_chain_counts_the_levels_of_an_oscillator():
    """With no slope at the origin they are 4n + 1."""
    chain = Chain(GRID, GRID.x[..., None, None] ** 2, np.zeros((1, 1)))
    values = np.array([0.999, 1.001, 8.999, 9.001])
    assert chain.eliminate(values).counts.tolist() == [0, 1, 2, 3]


def test_a_step_on_an_edge_is_integrated_exactly():
    step = GRID.averaged(1.0 * (GRID.samples < 1.5))
    assert_allclose((step * GRID.free_nodes**2) @ GRID.roots**2, 1.5**3 / 3, rtol=1e-13)


def test_values_slopes_and_integrals_of_a_sine():
    grid, points = GRID.divided(np.array([1, 1, 1, 2, 2, 3])), np.linspace(0, 9, 50)
    values = np.sin(grid.x)
    assert_allclose(grid.interpolated(values, points), np.sin(points), atol=1e-12)
    assert_allclose(grid.interpolation(points) @ np.sin(grid.nodes), np.sin(points), atol=1e-12)
    assert_allclose(grid.slopes(values), np.cos(grid.x), atol=1e-11)
    assert_allclose(grid.running_integral(values), 1 - np.cos(grid.x), atol=1e-12)
