import pytest
from pytest import approx

from benchmarks.systems import bosons, example, two_electrons
from tests.solving import distinguishable, solved


@pytest.mark.parametrize(
    ("problem", "expected"),
    [
        (two_electrons(2), -2),
        (two_electrons(2, 1, 0, "-"), -2),
        (two_electrons(2, 1, 1), -0.5),  # unnatural parity needs l = 1 in the ion
        (example("positronium_anion"), -0.25),
        (example("muonic_molecule_dt"), -0.5 / (1 / 206.7686 + 1 / 5496.918)),
        (example("helium6_halo"), 0),  # the forbidden state at -12 MeV is gone
        (example("triton").replace({"state.T": "3/2"}), 0),  # a deuteron and a nucleon have T = 1/2
        (example("helium_trimer_efimov"), -1.295891e-3),
        (bosons({"potential": "malfliet_tjon_v_set2"}), -0.350000),
    ],
)
def test_the_threshold_is_the_lowest_that_can_be_reached(problem, expected):
    assert solved(problem, 6).states[0].threshold == approx(expected, rel=2e-6)


def test_a_deep_well_has_as_many_forbidden_states_as_are_removed():
    """The s levels of -l(l+1)/cosh² r with l = 6 and 2μ = 1 are at -25, -9 and -1."""
    for count, level in enumerate([-25, -9, -1]):
        entry = {
            "central": "-42 / cosh(r)^2",
            "l": 0,
            "forbidden": [{"l": 0, "count": count}] * bool(count),
        }
        problem = distinguishable([1, 1, 1], [entry, "-3 * exp(-r^2)"])
        assert solved(problem, 4).states[0].threshold == approx(level, rel=1e-5)
