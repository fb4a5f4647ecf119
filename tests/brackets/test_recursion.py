"""The paper's own method, in its three kinds of number."""

import math

import mpmath
import numpy as np
import pytest
import sympy
from numpy.testing import assert_allclose

from threebody import brackets
from threebody.common.errors import AccuracyWarning, InputError


@pytest.mark.parametrize("block", [(0, 0), (7, 3), (8, 3), (12, 0), (14, 14), (20, 4)])
@pytest.mark.parametrize("phi", [0.7, -2.0, math.pi / 2])
@pytest.mark.parametrize("orthogonal", [False, True])
def test_the_two_methods_agree(block, phi, orthogonal):
    assert_allclose(
        brackets.matrix(*block, phi, method="recursion", orthogonal=orthogonal),
        brackets.matrix(*block, phi, orthogonal=orthogonal),
        atol=2e-13,
    )


def test_double_precision_warns_and_then_refuses():
    with pytest.warns(AccuracyWarning, match="off by"):
        brackets.matrix(120, 0, -math.pi / 3, method="recursion")
    with pytest.raises(InputError, match="not accurate"):
        brackets.matrix(400, 0, -math.pi / 3, method="recursion")


def test_double_precision_does_not_overflow_near_a_right_angle():
    values = brackets.column(200, 0, (90, 90), math.pi / 2 - 1e-9, method="recursion")
    assert_allclose(values, brackets.column(200, 0, (90, 90), math.pi / 2 - 1e-9), atol=1e-12)


def test_exact_brackets_square_to_one_exactly():
    D = brackets.exact_matrix(6, 2, brackets.Angle.from_masses((1, 2, 5), (1, 3), exact=True))
    assert (D * D).expand() == sympy.eye(9)
    angle = brackets.Angle.from_masses((1, 2, 5), (1, 3))
    assert_allclose(np.array(D, dtype=float), brackets.matrix(6, 2, angle), atol=1e-14)


def test_a_symbolic_angle():
    phi = sympy.Symbol("phi")
    D = brackets.exact_matrix(4, 0, phi)
    difference = D[0, 0] - sympy.sin(6 * phi) / (3 * sympy.sin(2 * phi))
    assert sympy.simplify(difference.rewrite(sympy.exp)) == 0
    assert_allclose(np.array(D.subs(phi, 0.7), dtype=float), brackets.matrix(4, 0, 0.7), atol=1e-14)


def test_exact_brackets_refuse_a_float():
    with pytest.raises(InputError, match="exact angle"):
        brackets.exact_matrix(4, 0, 0.7)


def test_the_digits_asked_for_are_delivered_at_k_200():
    columns = [(0, 0), (70, 70)]
    D = brackets.precise_matrix(200, 0, sympy.Rational(7, 10), digits=50, columns=columns)
    with mpmath.workdps(70):
        phi = mpmath.mpf(7) / 10
        closed = 2 * mpmath.sin(202 * phi) / (202 * mpmath.sin(2 * phi))
        assert abs(mpmath.mpf(D[0, 0]) / closed - 1) < 1e-50
    assert abs(D[70, 0] / D[0, 1] - 1) < 1e-50
    gram = D.T * D
    assert max(abs(gram[i, j] - (i == j)) for i in range(2) for j in range(2)) < 1e-50


def test_tiny_and_vanishing_brackets_keep_their_digits():
    phi = sympy.Rational(1, 10**9)
    exact = brackets.exact_matrix(12, 0, phi, columns=[(0, 0)])[6, 0].evalf(40)
    tiny = brackets.precise_matrix(12, 0, phi, digits=25)[6, 0]
    assert abs(exact) < 1e-50 and abs(sympy.Float(str(tiny), 40) / exact - 1) < 1e-25
    assert brackets.precise_matrix(4, 0, -sympy.pi / 3)[0, 0] == 0
