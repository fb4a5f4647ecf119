import numpy as np
from pytest import approx

from threebody.numerics import davidson


def test_davidson_finds_degenerate_eigenvalues():
    random = np.random.default_rng(0)
    block = (
        np.diag(np.arange(1.0, 151))
        + 0.3 * (noise := random.normal(size=(150, 150)))
        + 0.3 * noise.T
    )
    matrix = np.kron(np.eye(2), block)
    found = davidson.lowest(
        lambda stack: stack @ matrix,
        lambda residual, value: residual / (np.abs(matrix.diagonal()) + 5),
        random.normal(size=(4, 300)),
        lambda values: np.full(4, 1e-13),
        300,
    )
    assert found.converged and found.values == approx(np.linalg.eigvalsh(matrix)[:4], abs=1e-10)
