"""One-body tensors against quadrature of the wave functions, in every place that takes them."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx

import threebody
from threebody import InputError, OscillatorHamiltonian, Problem, matrix_element, operators

from .quadrature import Rule, any_state, on_axis

TENSORS = [
    (0, None, 0, "1/2+"),
    (1, None, 1, "3/2-"),
    (2, None, 2, "3/2+"),
    (0, "spin", 1, "3/2+"),
    (1, "spin", 0, "1/2-"),
    (1, "spin", 1, "1/2-"),
    (1, "spin", 2, "3/2-"),
    (2, "spin", 1, "1/2+"),
    (0, "orbital", 1, "1/2+"),
    (1, "orbital", 1, "3/2-"),
    (1, "orbital", 2, "3/2-"),
]


def system(particles, state="1/2+", **species):
    return Problem(
        particles=list(particles),
        constants={"hbar2_over_m": 1},
        species=species,
        state={"J": state[:-1], "parity": state[-1]},
    )


def states(before, after, to, **species):
    final = any_state(system(after, to, **species), 2 if to[-1] == "+" else 3, 1)
    return *final, *any_state(system(before, **species), 2)


def assert_everywhere(operator, final, left, initial, right, expected):
    """The element between states, from the matrix, and from the linear operator and its
    transpose."""
    a, b = final.coefficients.ravel(), initial.coefficients.ravel()
    linear, size = right.operator_of(operator, left), 1 if operator.rank else 2**0.5
    found = [a @ right.matrix_of(operator, left) @ b, a @ (linear @ b), linear.T @ a @ b]
    assert abs(expected) > 1e-4
    assert [matrix_element(final, operator, initial).value, *size * np.array(found)] == approx(
        4 * [expected], rel=2e-7
    )


@pytest.mark.parametrize(("l", "vector", "rank", "to"), TENSORS)
def test_unequal_particles_listed_in_two_orders(l, vector, rank, to):
    species = {
        "a": {"mass": 1, "spin": 0.5, "charge": 1},
        "b": {"mass": 2.5, "spin": 1, "charge": -2},
        "c": {"mass": 0.6},
    }
    final, left, initial, right = states("abc", "bac", to, **species)
    rule, mu = Rule([1, 2.5, 0.6]), float(final._problem.state.J) - 0.5
    image = sum(
        Z * rule.one_particle(initial, n, 0.5, mu, l, vector, rank) for n, Z in [(0, 1), (1, -2)]
    )
    rule.places = rule.places[:, [1, 0, 2]]
    radial = f"r^{l}" if rank % 2 else lambda r: r**l  # a power has a quicker way of its own
    operator = operators.one_body(radial, l, vector=vector, rank=rank, charge=True)
    assert_everywhere(
        operator, final, left, initial, right, rule.reduced(final, image.swapaxes(1, 2), rank, 0.5)
    )


@pytest.mark.parametrize(("l", "vector", "rank", "to"), TENSORS[1::3])
@pytest.mark.parametrize(
    ("tau", "after", "matrix"), [("+", "npp", [[0, 1], [0, 0]]), ("z", "nnp", [[1, 0], [0, -1]])]
)
@pytest.mark.slow
def test_three_nucleons(l, vector, rank, to, tau, after, matrix):
    final, left, initial, right = states("nnp", after, to)
    rule, mu = Rule([1, 1, 1]), float(final._problem.state.J) - 0.5
    image = 3 * on_axis(matrix, rule.one_particle(initial, 0, 0.5, mu, l, vector, rank), 4)
    operator = operators.one_body(f"r^{l}", l, vector=vector, rank=rank, tau=tau)
    assert_everywhere(operator, final, left, initial, right, rule.reduced(final, image, rank, 0.5))


@pytest.mark.parametrize(("l", "vector", "rank", "to"), [TENSORS[0], TENSORS[6]])
def test_a_neutron_beside_a_core_turns_into_a_lighter_proton(l, vector, rank, to):
    species = {
        "n": {"mass": 1.001, "spin": 0.5},
        "p": {"mass": 0.999, "spin": 0.5, "charge": 0},
        "c": {"mass": 4, "spin": 0.5},
    }
    final, left, initial, right = states("nnc", "npc", to, **species)
    rule, mu = Rule([1.001, 1.001, 4]), float(final._problem.state.J) - 0.5
    expected = 2**0.5 * rule.reduced(
        final, rule.one_particle(initial, 1, 0.5, mu, l, vector, rank), rank, 0.5
    )
    operator = operators.one_body(lambda r: r**l, l, vector=vector, rank=rank, tau="+")
    for each in (operator, operators.one_body(f"r^{l}", l, vector=vector, rank=rank, tau="+")):
        assert matrix_element(final, each, initial).value == approx(expected, rel=1e-5)
    assert_everywhere(
        operator, final, left, initial, right, matrix_element(final, operator, initial).value
    )


def test_the_momenta_add_up_to_j_at_large_quantum_numbers():
    J = 20.5
    basis = threebody.nucleon_basis(J, "-", 27)
    total = operators.one_body(vector="spin") + operators.one_body(vector="orbital")
    assert_allclose(
        basis.matrix_of(total, 3.0),
        np.sqrt(J * (J + 1) * (2 * J + 1)) * np.eye(len(basis)),
        atol=1e-11,
    )


def test_ikedas_sum_rule():
    """Σ B(GT+) - Σ B(GT-) = 3 (N - Z), for every harmonic."""
    triton, total = threebody.nucleon_basis("1/2", "+", 6), 0
    for J, (tau, particles, sign) in itertools.product(
        ["1/2", "3/2"], [("+", "npp", 1), ("-", "nnn", -1)]
    ):
        final = threebody.nucleon_basis(J, "+", 6, particles=particles)
        GT = triton.matrix_of(operators.gamow_teller(tau), 1.0, final)
        total = total + sign * GT.T @ GT / 2
    assert_allclose(total, 3 * np.eye(len(triton)), atol=1e-12)


def test_oscillator_states_have_their_own_sizes_and_dipoles():
    problem = system("nnp")
    even, odd = (
        OscillatorHamiltonian(system("nnp", x), 0.5, N) for x, N in [("1/2+", 6), ("1/2-", 7)]
    )
    squares = even.matrix_of(operators.one_body("r^2"))
    assert squares.diagonal() == approx([2 * (label.N + 3) for label in even.labels])
    assert_allclose(even.matrix_of(operators.triple(hyperradial="rho^2")), squares, atol=1e-9)
    assert_allclose(even.matrix_of(operators.pair(central="r^2") / 3), squares, atol=1e-9)
    dipole = even.matrix_of(operators.electric(1), odd)
    steps = np.subtract.outer(*([label.N for label in H.labels] for H in (odd, even)))
    assert abs(dipole[abs(steps) != 1]).max() < 1e-10 < abs(dipole).max()
    smaller = OscillatorHamiltonian(problem.replace({"state.L": 0}), 0.5, 4)
    kept = [even.labels.index(label) for label in smaller.labels]
    assert_allclose(
        even.matrix_of(operators.pair(central="r^2") / 3, smaller), squares[kept], atol=1e-9
    )


def test_a_step_counts_the_particles_inside():
    state, _ = any_state(system("nnp"), 4)
    inside, outside = (operators.one_body(f"step({x})") for x in ("1.3 - r", "r - 1.3"))
    assert 0.1 < state.expectation(inside) < 2.9
    assert state.expectation(inside) + state.expectation(outside) == approx(3, rel=1e-7)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda H: operators.electric(1) + operators.electric(2), "cannot be added"),
        (lambda H: operators.one_body(l=1, vector="spin"), "rank: is missing"),
        (lambda H: operators.one_body(l=1, rank=2), "rank: must be from 1 to 1"),
        (lambda H: operators.pair(centrl="r"), "did you mean 'central'"),
        (lambda H: operators.magnetic(2), "at most 1"),
        (lambda H: 1j * operators.fermi(), "finite number"),
        (lambda H: H.matrix_of(operators.electric(1)), "give a final basis"),
        (lambda H: H.matrix_of(operators.gamow_teller()), "changing the charge by \\+1"),
        (lambda H: H.matrix_of("r^2"), "expected an operator"),
        (lambda H: H.matrix_of(operators.one_body(particles="alpha")), "the system has no 'alpha'"),
        (
            lambda H: H.matrix_of(
                operators.fermi(), any_state(system("nna", a={"mass": 4, "spin": 0.5}), 0)[1]
            ),
            "same particles",
        ),
    ],
)
def test_refusals(make, message):
    with pytest.raises(InputError, match=message):
        make(any_state(system("nnp"), 0)[1])
