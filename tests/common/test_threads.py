import threading

import numpy as np
import pytest
from numpy.testing import assert_allclose
from threadpoolctl import threadpool_info, threadpool_limits

import threebody
from benchmarks.systems import example
from threebody.common.threads import in_threads, own_threads
from threebody.hyperspherical.bound import search


def test_items_are_shared_out_and_come_back_in_order():
    meeting = threading.Barrier(2, timeout=20)

    def square(n):
        if n < 2:
            meeting.wait()
        return in_threads(np.square, [n, n])[0]

    with threadpool_limits(2):
        with own_threads():
            assert in_threads(square, range(50)) == [n * n for n in range(50)]
        assert {library["num_threads"] for library in threadpool_info()} == {2}


def test_a_limit_on_blas_is_one_on_all_threads():
    with threadpool_limits(1), own_threads():
        assert set(in_threads(lambda _: threading.get_ident(), range(9))) == {threading.get_ident()}


def test_an_error_in_a_thread_reaches_the_caller():
    with threadpool_limits(2), own_threads(), pytest.raises(ZeroDivisionError):
        in_threads(lambda n: 1 / (n - 30), range(50))


@pytest.mark.slow
def test_results_do_not_depend_on_the_number_of_threads(monkeypatch):
    monkeypatch.setattr(search, "THREADED_K", 0)
    problem, found = example("triton_uix").replace({"basis.k_max": 12}), []
    for count in (1, 3):
        with threadpool_limits(count):
            threebody.brackets.clear_cache()
            found.append(
                (threebody.solve(problem).states[0], threebody.brackets.matrix(101, 25, 1))
            )
    (one, D), (three, other) = found
    assert_allclose(one.energy, three.energy, rtol=1e-13)
    assert_allclose(one.coefficients, three.coefficients, atol=1e-9)
    assert_allclose(D, other, atol=1e-14)
