import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import eval_genlaguerre, gamma

from tests.definitions import bipolar
from threebody import brackets


def oscillator(state, L, x, y):
    def radial(n, l, vectors):
        r = np.linalg.norm(vectors, axis=-1)
        norm = math.sqrt(2 * math.factorial(n) / gamma(n + l + 1.5))
        return norm * r**l * eval_genlaguerre(n, l + 0.5, r**2) * np.exp(-(r**2) / 2)

    n1, l1, n2, l2 = state
    return radial(n1, l1, x) * radial(n2, l2, y) * bipolar(l1, l2, L, 0, x, y)


@pytest.mark.parametrize(("quanta", "L"), [(0, 0), (1, 1), (4, 0), (5, 2), (6, 2), (6, 3)])
@pytest.mark.parametrize("mass_ratio", [1, 0.3, 4])
def test_brackets_expand_explicit_oscillator_functions(quanta, L, mass_ratio):
    x, y = np.random.default_rng(0).normal(size=(2, 40, 3))
    c, s = math.sqrt(mass_ratio / (1 + mass_ratio)), math.sqrt(1 / (1 + mass_ratio))
    states = brackets.oscillator_channels(quanta, L)
    single = np.array([oscillator(state, L, x, y) for state in states])
    relative = np.array([oscillator(state, L, c * x + s * y, s * x - c * y) for state in states])
    D = brackets.oscillator_matrix(quanta, L, mass_ratio=mass_ratio)
    assert_allclose(D.T @ relative, single, atol=1e-14)


def test_group_law_and_orthogonality_at_100_quanta():
    a, b, c = brackets.oscillator_matrix(100, 0, [0.3, 0.8, 1.1], orthogonal=True)
    assert np.abs(a @ a.T - np.eye(len(a))).max() < 1e-12
    assert np.abs(a @ b - c).max() < 1e-12
