"""Decisions about a force follow from its shape, whatever its name or its waves."""

import numpy as np
import pytest
from pytest import approx

import threebody
from benchmarks.systems import bosons, example
from tests.solving import distinguishable
from threebody import InputError
from threebody.building.model import build_model
from threebody.potentials.force import Force
from threebody.twobody.shape import shape_of
from threebody.twobody.survey import Survey
from threebody.twobody.tails import screened
from threebody.twobody.walls import infinite_cores

STEEP = "0.05 / r^4 - 12 * exp(-r^2)"


@pytest.mark.parametrize(
    ("V", "core", "constant", "charge", "decay"),
    [
        (lambda r: r**-12 - r**-6, 12, 0, 0, 6),
        (lambda r: -2 / r, -1, 0, -2, 1),
        (lambda r: 3 + np.exp(-r) / r, 1, 3, 0, 0),
        (lambda r: np.exp(-((r / 1e-9) ** 2)), 0, 0, 0, np.inf),
    ],
)
def test_the_core_and_the_tail_of_a_formula(V, core, constant, charge, decay):
    shape = shape_of(Force("any", lambda r: [V(r)], vanishes=False))
    (far,) = shape.asymptotes
    assert shape.cores == approx([core], abs=1e-5)
    assert (far.constant, far.charge, far.decay) == approx((constant, charge, decay), abs=1e-9)


def test_only_coulombs_law_outlasts_the_screening_of_its_corrections():
    both = Force("any", lambda r: [r**-3, 1 / r])
    alone = Force("electromagnetic", lambda r: [r**-3, r**-2])
    survey = screened(Survey([both, alone], np.ones(4), 1.0), 5.0)
    assert survey.radial(np.array([10.0]))[:, 0] == approx([0, 0.1, 1e-3, 1e-2])


@pytest.mark.parametrize("waves", [{}, {"l": "even"}, {"l": 0}])
def test_an_infinite_core_is_refused_at_a_fixed_k_max(waves):
    problem = bosons({"central": STEEP} | waves, hbar2_over_m=1).replace({"basis.k_max": 12})
    with pytest.raises(InputError, match=r"elements are infinite.*without basis.k_max"):
        threebody.solve(problem)
    with pytest.raises(InputError, match="elements are infinite"):
        threebody.resonances(problem, window=(0.5, 1))


@pytest.mark.parametrize(
    ("entry", "infinite"),
    [
        ({"central": "1 / r^4", "l": 1}, False),
        ({"central": "1 / r^5", "l": 1}, True),
        ({"central": "1 / r^2.5"}, False),
        ({"spin_spin": "1 / r^3", "s": 1}, True),
        ({"spin_spin": "-1 / r^5", "s": 0}, True),
        ({"central": "1 / r^3", "s": 0}, False),  # J = 1⁺ has no singlet s wave
        ({"spin_orbit": "1 / r^3"}, False),
    ],
)
def test_a_core_is_infinite_unless_the_wave_keeps_out_of_it(entry, infinite):
    problem = distinguishable([1, 1, 1], [entry], spins=(0.5, 0.5, 0), J=1)
    assert bool(infinite_cores(build_model(problem))) == infinite


def test_no_realistic_force_has_an_infinite_core():
    assert not infinite_cores(build_model(example("triton")))
