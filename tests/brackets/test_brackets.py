import math
import threading
from fractions import Fraction
from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from tests.tables import rows
from threebody import brackets
from threebody.brackets import Angle
from threebody.common import cache
from threebody.common.errors import InputError

angles = st.floats(-7, 7)
blocks = st.tuples(st.integers(0, 24), st.integers(0, 8))


def test_values_from_the_definition_of_the_harmonics():
    for row in rows("brackets.csv"):
        K, L, *l = (int(row[key]) for key in ("K", "L", "l1p", "l2p", "l1", "l2"))
        phi, expected = float(row["phi"]), pytest.approx(float(row["bracket"]), abs=1e-12)
        index = brackets.channels(K, L).index
        assert brackets.bracket(K, L, l[:2], l[2:], phi) == expected
        assert brackets.matrix(K, L, phi)[index(tuple(l[:2])), index(tuple(l[2:]))] == expected


@pytest.mark.parametrize(("K", "L"), [(200, 30), (201, 31), (1000, 0), (1001, 1)])
def test_large_matrices_are_their_own_inverse_and_agree_with_the_series(K, L):
    D = brackets.matrix(K, L, -math.pi / 3)
    assert np.abs(D @ D - np.eye(len(D))).max() <= 5e-13
    vector = np.random.default_rng(1).normal(size=len(D))
    assert_allclose(brackets.apply(K, L, -math.pi / 3, vector), D @ vector, atol=2e-12)


@given(blocks, angles, angles, angles)
def test_three_reflections_make_a_reflection(block, a, b, c):
    D = partial(brackets.matrix, *block)
    assert_allclose(D(a) @ D(b) @ D(c), D(a - b + c), atol=2e-13)
    assert_allclose(D(a), D(a).T, atol=1e-14)


@given(blocks, angles, angles)
def test_rotations_add_their_angles(block, a, b):
    R = partial(brackets.matrix, *block, orthogonal=True)
    assert_allclose(R(a) @ R(b), R(a + b), atol=1e-13)
    signs = [(-1) ** l2 for _, l2 in brackets.channels(*block)]
    assert_allclose(R(a), brackets.matrix(*block, a) * signs, atol=1e-15)
    assert_allclose(
        brackets.apply(*block, a, np.eye(len(signs)), orthogonal=True), R(a), atol=1e-13
    )


EDGES = [base + step for base in (0, math.pi / 2, math.pi) for step in (0, 1e-9, -1e-9)]
HEAVY = [
    Angle.from_masses(m, p).phi for m in [(1, 1, 1e8), (math.inf, 1, 1)] for p in [(1, 3), (2, 3)]
]


@pytest.mark.parametrize("phi", EDGES + HEAVY)
def test_composition_holds_at_extreme_angles(phi):
    D = partial(brackets.matrix, 100, 2)
    assert_allclose(D(0.3) @ D(phi) @ D(1.1), D(1.4 - phi), atol=2e-13)
    assert_allclose(brackets.column(100, 2, (20, 22), phi), D(phi)[:, 60], atol=1e-13)


@pytest.mark.parametrize("K", [2, 200, 1000])
def test_closed_form_at_zero_orbital_momenta(K):
    expected = 2 / (K + 2) * math.sin((K + 2) * 0.7) / math.sin(1.4)
    assert brackets.bracket(K, 0, (0, 0), (0, 0), 0.7) == pytest.approx(expected, abs=1e-14)


def test_columns_at_a_size_whose_matrix_takes_2_gb():
    first = brackets.column(1000, 30, (200, 210), 0.7)
    assert first @ first == pytest.approx(1, abs=1e-12)
    twice = brackets.apply(1000, 30, 0.4, brackets.apply(1000, 30, 0.9, first))
    assert_allclose(twice, brackets.column(1000, 30, (200, 210), 0.2), atol=1e-13)


@pytest.mark.parametrize("count", [3, 60])
@pytest.mark.parametrize("block", [(6, 2), (7, 3), (6, 1), (0, 0), (20, 10), (21, 9), (31, 31)])
def test_many_angles_equal_one_at_a_time(block, count):
    phi = np.linspace(-4, 4, 2 * count).reshape(2, count)
    expected = [[brackets.matrix(*block, a) for a in row] for row in phi]
    assert_allclose(brackets.matrix(*block, phi), expected, atol=1e-14)


def test_the_forms_of_an_angle_agree():
    expected = brackets.matrix(8, 2, -math.pi / 3)
    exact = Angle.from_masses((Fraction(1, 3),) * 3, (3, 2), exact=True)
    for angle in (Angle(0.5, -math.sqrt(0.75)), Angle.from_masses((2, 2, 2), (2, 3)), exact):
        assert_allclose(brackets.matrix(8, 2, angle), expected, atol=1e-14)
    assert_array_equal(brackets.matrix(8.0, np.int64(2), -math.pi / 3), expected)


@pytest.mark.parametrize(("K", "L"), [(9, 3), (10, 3), (6, 0)])
def test_hhbrackets_is_in_the_index_order_of_the_paper(K, L):
    channels = brackets.channels(K, L)
    BRAC = brackets.hhbrackets(K, L, *channels[2], math.cos(0.7), math.sin(0.7))
    assert BRAC.size == len(channels)
    for (m, n), value in np.ndenumerate(BRAC):
        channel = brackets.brac_channel(K, L, m + 1, n + 1)
        assert brackets.brac_index(K, L, *channel) == (m + 1, n + 1)
        assert value == pytest.approx(
            brackets.matrix(K, L, 0.7)[channels.index(channel), 2], abs=1e-14
        )


@pytest.mark.parametrize("block", [(1, 0), (2, 3)])
def test_empty_blocks(block):
    assert brackets.channels(*block) == []
    assert brackets.matrix(*block, 0.3).shape == (0, 0)
    assert brackets.matrix(*block, [0.3, 0.4, 0.5]).shape == (3, 0, 0)
    assert brackets.apply(*block, 0.3, []).shape == (0,)
    assert brackets.exact_matrix(*block, 0).shape == (0, 0)
    assert brackets.oscillator_matrix(*block, 0.3).shape == (0, 0)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: brackets.column(4, 1, (1, 2), 0.3), "parity of K"),
        (lambda: brackets.column(4, 0, (3, 3), 0.3), "exceed K"),
        (lambda: brackets.bracket(4, 0, (0, 2), (0, 0), 0.3), "triangle"),
        (lambda: brackets.matrix(4.5, 0, 0.3), "whole number"),
        (lambda: brackets.matrix(-2, 0, 0.3), "at least 0"),
        (lambda: brackets.matrix(4, 0, math.nan), "finite"),
        (lambda: brackets.matrix(4, 0, (0.6, 0.8)), "ambiguous"),
        (lambda: brackets.matrix(4, 0, 0.3, method="best"), "method"),
        (lambda: brackets.matrix(20000, 500, 0.3), "GB of memory"),
        (lambda: brackets.oscillator_matrix(5000, 0, 0.3), "GB of memory"),
        (lambda: brackets.hhbrackets(4, 0, 0, 0, 0.5, 0.5), "cos² \\+ sin²"),
        (lambda: brackets.apply(4, 0, 0.3, [1, 2]), "3 channels"),
        (lambda: Angle.from_masses((math.inf, math.inf, 1), (1, 3)), "at most one"),
        (lambda: Angle.from_masses((1, -1, 1), (1, 3)), "positive"),
    ],
)
def test_impossible_requests_name_the_rule(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_writing_into_a_result_does_not_change_the_next():
    for function in (brackets.matrix, brackets.oscillator_matrix):
        first = function(6, 2, 0.3)
        kept = first.copy()
        first[:] = 7
        assert_array_equal(function(6, 2, 0.3), kept)


def test_the_cache_stays_within_its_limit_under_threads(monkeypatch):
    expected = {K: brackets.matrix(K, 3, 0.3) for K in range(3, 40)}
    brackets.clear_cache()
    monkeypatch.setattr(cache, "LIMIT_BYTES", 50_000)
    errors, sizes = [], []

    def work(seed):
        for K in np.random.default_rng(seed).integers(3, 40, 60):
            errors.append(np.abs(brackets.matrix(K, 3, 0.3) - expected[K]).max())
        with cache._lock:
            sizes.append(cache.cached_bytes())

    threads = [threading.Thread(target=work, args=(seed,)) for seed in range(4)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert len(errors) == 240 and max(errors) < 1e-14
    assert 0 < max(sizes) <= 50_000
