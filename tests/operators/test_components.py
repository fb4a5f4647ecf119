"""Operators in states of the Faddeev method, against the same states in harmonics."""

import itertools

import pytest
from pytest import approx

import threebody
from tests.solving import distinguishable
from threebody import Problem, matrix_element, operators

pytestmark = pytest.mark.slow
FORCE = {
    "central": "-70 * exp(-(r / 1.6)^2)",
    "tensor_isospin": "6 * r^2 * exp(-(r / 1.3)^2)",
    "spin_orbit": "-3 * exp(-r^2)",
}
OPERATORS = {
    "central": operators.pair(central="exp(-r^2)"),
    "step": operators.pair(central="step(1.5 - r)", between=["n", "p"]),
    "tensor": operators.pair(tensor="exp(-r)", spin_isospin="1 / r"),
    "L²": operators.pair(central="l * (l + 1) * exp(-r^2 / 4)"),
    "kernel": operators.pair(kernel="exp(-kp^2 - k^2 + kp * k / 2)", l=0),
    "triples": operators.triple(hyperradial="rho^2", scalar="r12 * r13 * r23"),
    "uix": operators.triple("uix"),
    "M1": operators.magnetic(),
    "spin": operators.one_body("r^2", 2, vector="spin", rank=1, tau="z"),
    "shape": operators.one_body("exp(-r)", particles="n"),
}


def by_both(problem):
    methods = [("faddeev", 1e-3), ("harmonics", 1e-4)]
    return [
        threebody.solve(problem.replace({"solver.method": m, "basis.tolerance": x}))
        for m, x in methods
    ]


@pytest.fixture(scope="module")
def nuclei():
    return [
        by_both(Problem(particles=list(x), state={"J": 0.5}, pair=FORCE)) for x in ("nnp", "npp")
    ]


@pytest.mark.parametrize("name", OPERATORS)
def test_expectation_values(nuclei, name):
    (a, da), (b, db) = (
        x.states[0].extrapolated(lambda s: s.expectation(OPERATORS[name])) for x in nuclei[0]
    )
    assert abs(a - b) < da + db < 0.02 * abs(b)


@pytest.mark.parametrize(
    "operator", [operators.gamow_teller(), operators.one_body("exp(-r)", tau="+")]
)
def test_between_two_problems_by_any_methods(nuclei, operator):
    found = [
        matrix_element(f.states[0], operator, i.states[0]) for i, f in itertools.product(*nuclei)
    ]
    for value, error in found[:-1]:
        assert abs(abs(value) - abs(found[-1].value)) < error + found[-1].error < 3e-3 * abs(value)


def test_a_loaded_state(nuclei, tmp_path):
    nuclei[0][0].save(tmp_path / "a.npz")
    states = threebody.load(tmp_path / "a.npz").states[0], nuclei[0][0].states[0]
    first, second = (state.expectation(OPERATORS["tensor"]) for state in states)
    assert first == approx(second, rel=1e-12)


def test_what_probes_see(nuclei):
    def curves(state):
        k = [0.3, 1.0, 2.0]
        return [
            state.form_factor(k),
            state.momentum_distribution(k, "pp"),
            state.momentum_distribution(k, particle="n"),
        ]

    states = [solution.states[0] for solution in nuclei[1]]
    (a, da), (b, db) = (state.extrapolated(curves) for state in states)
    assert (abs(a - b) < da + db).all() and (da + db < 0.03 * abs(b)).all()
    for c, d in zip(*(state.overlap().channels for state in states), strict=True):
        assert abs(c.anc - d.anc) < c.anc_error + d.anc_error < 0.1 * abs(c.anc)
        assert abs(c[2] - d[2]) < c[3] + d[3]


def test_scalars_between_two_problems():
    """⟨f|H_f - H_i|i⟩ = (E_f - E_i) ⟨f|i⟩."""
    wells = [[f"-{x} * exp(-r^2)" for x in depths] for depths in [(3, 3, 3), (3, 4, 3)]]
    settings = {"solver": {"method": "faddeev"}, "basis": {"tolerance": 1e-5}}
    i, f = (threebody.solve(distinguishable([1, 2, 3], x, **settings)).states[0] for x in wells)
    change, bar = matrix_element(f, operators.pair(between=["a", "c"], central="-exp(-r^2)"), i)
    assert (
        abs(change - (f.energy - i.energy) * matrix_element(f, operators.one_body() / 3, i).value)
        < bar
        < 1e-3
    )
