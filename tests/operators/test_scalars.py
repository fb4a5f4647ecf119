"""Pair and three-body operators, and shapes that depend on the wave."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx

import threebody
from benchmarks.systems import example
from tests.solving import distinguishable, energies, solved
from threebody import Hamiltonian, InputError, matrix_element, operators, potentials

SMALL = {"basis": {"k_max": 6, "radial_size": 4, "radial_scale": 3.0}}


@pytest.fixture(scope="module")
def helion():
    return solved(example("helium3"), 24).states[0]


def test_nothing_is_added_to_an_operator(helion):
    gaussian = operators.pair(central="exp(-r^2)")
    assert helion.expectation(gaussian) == approx(helion.pair_expectation("exp(-r^2)"), rel=1e-7)
    coulomb = operators.pair(between=["p", "p"], coulomb={"distribution": "point"})
    assert helion.expectation(coulomb) == approx(
        1.4399645 * helion.pair_expectation("1/r", "pp"), rel=1e-6
    )


def test_spins_add_up(helion):
    total = sum(weight * (4 * S * (S + 1) - 9) / 2 for S, weight in helion.weights("S").items())
    by_key, by_shape = operators.pair(spin_spin=1), operators.pair(central="2*s*(s+1) - 3")
    assert [helion.expectation(by_key), helion.expectation(by_shape)] == approx(
        2 * [float(total)], rel=1e-9
    )
    squares = 3 * sum(weight * l * (l + 1) for (l, _, _), weight in helion.weights("wave").items())
    assert helion.expectation(operators.pair(central=lambda r, l: l * (l + 1))) == approx(
        squares, rel=1e-9
    )


@pytest.mark.parametrize("name", ["helium3_uix", "triton_n3lo", "helium6_halo"])
def test_the_forces_as_operators_give_the_potential(name):
    problem = example(name).replace(SMALL)
    entries = [
        (make, entry.model_dump(exclude_unset=True))
        for make, x in [(operators.pair, problem.pair), (operators.triple, problem.triple)]
        for entry in x
    ]
    H, V = Hamiltonian(problem), sum(make(**keys) for make, keys in entries)
    assert_allclose(H.matrix_of(V), expected := H.matrix("V"), atol=1e-7)
    assert_allclose(
        H.operator_of(2 * V - V) @ expected[0], expected @ expected[0], atol=1e-3, rtol=1e-8
    )


def test_a_kernel_in_a_state():
    state = solved(example("triton_n3lo"), 12).states[0]
    assert state.expectation(operators.pair(potentials.get("n3lo"))) == approx(
        state.potential_energy, rel=1e-6
    )


def test_two_problems_with_bases_of_their_own():
    """⟨f|H_f - H_i|i⟩ = (E_f - E_i) ⟨f|i⟩, where both are oscillators with unequal masses."""
    shapes = [[f"{k} * r^2" for k in springs] for springs in [(1, 2, 0.5), (3, 2, 1.5)]]
    first, second = (
        solved(distinguishable([1, 2, 5], x), K).states[0]
        for x, K in zip(shapes, (20, 24), strict=True)
    )
    assert first._discretisation.radial.scale != second._discretisation.radial.scale
    change = operators.pair(between=["a", "b"], central="2 * r^2") + operators.triple(
        scalar="r23^2"
    )
    overlap = matrix_element(second, operators.triple(hyperradial=1), first).value
    assert 0.8 < abs(overlap) < 0.999
    assert matrix_element(second, operators.one_body() / 3, first).value == approx(
        overlap, rel=1e-8
    )
    assert matrix_element(second, change, first).value == approx(
        (second.energy - first.energy) * overlap, rel=1e-5
    )


@pytest.mark.parametrize(
    ("shape", "in_wave"),
    [
        (
            "-8 * exp(-r^2) + 0.3 * l * (l + 1) * exp(-r^2 / 2)",
            lambda l: f"-8 * exp(-r^2) + {0.3 * l * (l + 1)} * exp(-r^2 / 2)",
        ),
        (
            lambda r, l: -8 * np.exp(-((r * (1 + l) / (1 + 2 * l)) ** 2)),
            lambda l: f"-8 * exp(-(r * {(1 + l) / (1 + 2 * l)})^2)",
        ),
    ],
    ids=["product", "range"],
)
@pytest.mark.slow
def test_a_shape_may_depend_on_l(shape, in_wave):
    problem = distinguishable([1, 2, 3], [shape] * 3, J=1, parity="-")
    listed = problem.replace({"pair": [{"central": in_wave(l), "l": l} for l in range(8)]})
    assert energies(problem, 7) == approx(energies(listed, 7), rel=1e-7)


def test_spin_orbit_squared_as_a_force():
    LS = "(j * (j + 1) - l * (l + 1) - s * (s + 1)) / 2"
    H = Hamiltonian(example("triton").replace(SMALL))
    assert_allclose(
        H.matrix_of(operators.pair(central=f"exp(-r) * {LS}")),
        H.matrix_of(operators.pair(spin_orbit="exp(-r)")),
        atol=1e-10,
    )
    force = 2 * operators.pair(central=f"exp(-r) * ({LS})^2")
    with_it = Hamiltonian(
        example("triton").replace(SMALL | {"pair": [{"potential": "av18"}, force]})
    )
    assert_allclose(
        with_it.matrix("V") - H.matrix("V"),
        H.matrix_of(operators.pair(spin_orbit=f"2 * exp(-r) * {LS}")),
        atol=1e-7,
    )


@pytest.mark.slow
def test_a_tail_that_all_waves_share_stays_one_term():
    """The Faddeev method would refuse a Coulomb tail that differs between waves."""
    shape = "0.2 / r - (6 - 0.2 * l * (l + 1) / (1 + l)^2) * exp(-r^2)"
    problem = distinguishable([1, 1.5, 2], [shape] * 3, basis={"tolerance": 1e-2})
    assert threebody.solve(problem, cross_check=True).cross_check.agrees == (True,)


def test_parameters_and_defaults_keep_their_meaning():
    plain = energies(distinguishable([1, 1, 2], ["-9 * exp(-r^2 / 2)"] * 3), 4)
    for shape in [
        {"central": "-9 * exp(-r^2 / s)", "parameters": {"s": 2}},
        lambda r, s=2: -9 * np.exp(-(r**2) / s),
    ]:
        assert energies(distinguishable([1, 1, 2], [shape] * 3), 4) == approx(plain)
    with pytest.raises(ValueError, match="if it is a parameter, give it a value"):
        distinguishable([1, 1, 2], ["-9 * exp(-r^2 / s)"])


def test_a_problem_takes_a_potential_and_its_solution_loads(tmp_path):
    by_name = example("triton")
    solution = solved(by_name.replace({"pair": [{"potential": potentials.get("av18")}]}), 8)
    assert solution.states[0].energy == solved(by_name, 8).states[0].energy
    solution.save(tmp_path / "a.npz")
    loaded, dipole = threebody.load(tmp_path / "a.npz"), operators.magnetic()
    assert "av18" in str(loaded)
    assert loaded.states[0].expectation(dipole) == approx(
        solution.states[0].expectation(dipole), rel=1e-12
    )
    with pytest.raises(InputError, match="cannot hold a Python function or object"):
        solution.problem.to_toml()
