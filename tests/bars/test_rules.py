"""The error rules on made-up sequences, whose limit is known."""

import math

import numpy as np
import pytest
from pytest import approx

from threebody.bars.continuum import best_value, best_width, last_value
from threebody.bars.energies import extrapolate, extrapolate_cusps
from threebody.bars.observables import extrapolate_observable, limit_of_observable
from threebody.bars.sequences import Estimate, longest_tail, power_law_tail
from threebody.bars.settings import Change, Changes, ranked_errors, together

K = np.array([24, 36, 48, 60, 84, 108, 144, 192, 252])
FALLING = {
    "cusp": lambda K: (K / 10) ** -3.0,
    "halo": lambda K: K**-1.5,
    "smooth": lambda K: np.exp(-K / 9),
    "smooth, then a cusp": lambda K: np.exp(-K / 12) + 30 * K**-3.0,
    "two powers": lambda K: 100 * K**-3.0 + 3000 * K**-4.0,
    "stretched": lambda K: np.exp(-np.sqrt(K)),
}
SWINGING = {
    "alternating": lambda K: (-1.0) ** np.arange(len(K)) * K**-2.0,
    "damped": lambda K: np.cos(K / 7) * np.exp(-K / 20),
    "turning": lambda K: 40 * K**-3.0 - 2400 * K**-4.0,
}
# A power law is fooled by values that are about to turn.
MISSED = {"best_value-turning", "best_width-turning"}
falling = pytest.mark.parametrize("tail", FALLING.values(), ids=FALLING)
any_tail = pytest.mark.parametrize("tail", (FALLING | SWINGING).values(), ids=FALLING | SWINGING)


def prefixes(tail, shortest=4):
    """The limit is 1."""
    for n in range(shortest, len(K) + 1):
        yield K[:n].tolist(), (1 + tail(K[:n])).tolist()


@pytest.mark.parametrize("power", [0.5, 1.5, 3, 8])
def test_a_pure_power_is_summed_exactly(power):
    E = (K[:3] + 3.0) ** -power
    assert power_law_tail(K[:3], E) == approx(E[-1], rel=1e-9)
    assert (longest_tail(K[:3], E[1] - E[2]) > E[-1]) == (power > 0.75)


@falling
def test_an_energy_lies_in_its_bar_and_the_bar_follows_the_tail(tail):
    for steps, E in prefixes(tail):
        value, error = extrapolate(steps, E, 1e-15)
        assert abs(value - 1) < error < E[-3] - 1 + 1e-14


def test_an_energy_without_a_limit_has_no_bar():
    assert extrapolate(K, -np.log(K), 0) is None
    assert extrapolate(K[:3], K[:3] ** -3.0, 0) is None
    assert extrapolate(K[:4], [3, 2.9, 2.5, 1], 0) is None


def test_noise_is_part_of_the_bar():
    random = np.random.default_rng(0)
    for _ in range(100):
        found = extrapolate(K, 1 + np.exp(-K / 4) + random.uniform(-5e-10, 5e-10, len(K)), 1e-9)
        assert abs(found.value - 1) < found.error < 1e-8


@pytest.mark.parametrize("further", [(5, 20, 100), (-8, 60, -900), (0, 0, 3000)])
def test_known_powers_beat_a_free_one(further):
    E = -1 + np.polyval([*further[::-1], 1], 1 / (K + 3)) / (K + 3.0) ** 3
    known = extrapolate_cusps(K, E, [1e-16] * len(K), 1, 0)
    assert abs(known.value + 1) < known.error < extrapolate(K, E, 1e-16).error / 5
    assert extrapolate_cusps(K + np.arange(len(K)), E, [0] * len(K), 1, 0) is None


@any_tail
def test_an_observable_lies_in_its_bar(tail):
    for steps, values in prefixes(tail):
        E = [(k / 10) ** -3.0 for k in steps]
        value, error = extrapolate_observable(steps, values, E, extrapolate(steps, E, 0), 1e-15)
        assert abs(value - 1) < error < 10 * max(abs(x - 1) for x in values[-4:]) + 1e-14


def test_an_observable_covers_its_radial_error_and_a_close_level():
    steps, E, limit = K[:4].tolist(), [4.0, 2, 1.5, 1.4], Estimate(1.39, 0.01)
    assert limit_of_observable(1, [1, 1, 1, 1], steps, E, limit)[1] < 1e-8
    assert limit_of_observable(1, [1, 1, 1, 1.01], steps, E, limit)[1] > 0.01
    value, error = limit_of_observable(
        {"a": 1}, [{"a": x} for x in [1, 1, 1, 1, 3, 2]], steps, E, limit
    )
    assert value == {"a": 1} and error["a"] > 2


@any_tail
@pytest.mark.parametrize("rule", [last_value, best_value, best_width])
def test_poles_and_strengths_lie_in_their_bars(rule, tail, request):
    if request.node.callspec.id in MISSED:
        request.applymarker(pytest.mark.xfail(strict=True, reason="a known miss of this rule"))
    assert rule([24, 36], [1.0, 1.0], 0).error == math.inf
    for steps, values in prefixes(tail, 3):
        value, error = rule(steps, values, 1e-15)
        assert abs(value - 1) < error < 20 * max(abs(x - 1) for x in values[-3:]) + 1e-14


@pytest.mark.parametrize(
    ("setting", "rough", "tail"),
    [
        ("waves", False, lambda n: (4.0 + 4 * n) ** -3),
        ("waves", False, lambda n: (4.0 + 4 * n) ** -1.5),
        ("waves", False, lambda n: (-0.3) ** n),
        ("degree", False, lambda n: 0.2**n),
        ("degree", True, lambda n: (6.0 + 2 * n) ** -4),
        ("box", False, lambda n: 0.5**n),
    ],
)
def test_a_setting_of_the_faddeev_method(setting, rough, tail):
    changes = Changes([setting], rough)
    assert changes.total() == math.inf
    for n in range(1, 6):
        moved = np.array([tail(n) - tail(n - 1)])
        changes.record(setting, Change(4 * n, 4 * n + 4, moved, allowed=abs(moved)))
        assert abs(tail(n)) < changes.total()
    assert changes.total() < 50 * abs(tail(n))


def test_a_result_that_stands_still_by_chance_takes_a_share_of_the_others_change():
    assert together(np.array([-10, 1e-9j]), np.array([100, 1])) == approx([10, 0.02])


def test_a_state_takes_the_bar_of_a_neighbour_that_may_pass_it():
    assert ranked_errors(np.array([-2, -1.9]), np.array([0.01, 0.5])) == approx([0.4, 0.5])
