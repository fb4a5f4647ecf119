import math
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx

import threebody
from benchmarks.systems import bosons, example, nucleons
from tests.command import run
from tests.kernels import gaussian, yamaguchi, yukawa_s_wave
from tests.solving import distinguishable, energy, solved
from threebody import Hamiltonian, InputError
from threebody.building.model import build_model
from threebody.calculations.fingerprints import fingerprint
from threebody.hyperspherical.basis.oscillators import hyperradial_oscillators, product_states
from threebody.model.register import OUTGOING_WAVES
from threebody.numerics.polynomials import hyperangular, oscillator


@pytest.mark.parametrize(("l1", "l2", "m", "kappa"), [(0, 0, 2, 1), (3, 1, 9, 4), (2, 7, 200, 90)])
def test_an_oscillator_state_is_the_sum_of_its_products(l1, l2, m, kappa):
    x, y = np.random.default_rng(0).uniform(0.1, m**0.5, (2, 20))
    rho, theta, K = np.hypot(x, y), np.arctan2(x, y), l1 + l2 + 2 * kappa
    radial = hyperradial_oscillators(m - kappa + 1, np.array([K]), 1.0, rho)[-1, 0]
    whole = radial * hyperangular(kappa + 1, l1, l2, theta)[-1] * x * y / rho**2.5
    products = oscillator(m + 1, l1 + 0.5, x) * oscillator(m + 1, l2 + 0.5, y)[::-1]
    assert_allclose(
        product_states(l1, l2, m + 1, kappa + 1)[m, :, kappa] @ products, whole, atol=1e-11
    )


def test_a_local_force_through_the_nonlocal_route():
    """In all waves, to a tolerance: the bars must cover the local result."""
    local, kernel = (
        threebody.solve(bosons(pair).replace({"basis.tolerance": tolerance})).states[0]
        for pair, tolerance in [
            ({"central": "-50 * exp(-(r / 1.6)^2)"}, 1e-6),
            ({"kernel": gaussian(-50, 1.6)}, 1e-3),
        ]
    )
    assert (
        abs(kernel.extrapolated_energy - local.extrapolated_energy) < kernel.error_estimate < 1e-3
    )
    assert kernel.threshold == approx(local.threshold, abs=1e-8)
    radius = kernel.extrapolated(lambda state: state.radius())
    assert abs(radius.value - local.radius()) < radius.error < 0.01


@pytest.mark.slow
def test_unequal_masses_with_spin_odd_parity_and_local_forces_beside():
    def problem(ac):
        shapes = ["-9 * exp(-r^2)", {"l": [0, 1], "scale": 1.1, **ac}, "-7 * exp(-r^2)"]
        return distinguishable([1, 2, 6], shapes, (0.5, 0, 0.5), J=1, parity="-")

    local, kernel = (
        solved(problem(ac), 7).states[0]
        for ac in ({"central": "-8 * exp(-r^2)"}, {"kernel": gaussian(-8, 1)})
    )
    assert kernel.energy == approx(local.energy, rel=2e-6)
    assert kernel.terms()["pair[1].kernel"] == approx(local.terms()["pair[1].central"], rel=1e-4)
    assert kernel.terms()["pair[2].central"] == approx(local.terms()["pair[2].central"], rel=1e-4)


@pytest.mark.slow
def test_a_hard_core_through_the_nonlocal_route():
    formula = f"{yukawa_s_wave(1458.047, 3.11)} + {yukawa_s_wave(-578.089, 1.55)}"
    (state,) = threebody.solve(
        bosons({"l": 0, "kernel": formula}).replace({"basis.tolerance": 0.03})
    ).states
    assert abs(state.extrapolated_energy + 8.04251) < state.error_estimate


@pytest.mark.parametrize(("K", "expected"), [(0, -21.080057), (20, -25.197946)])
def test_yamaguchi_bosons(K, expected):
    assert energy(bosons(yamaguchi()), K) == approx(expected, abs=3e-6)


@pytest.mark.slow
def test_the_yamaguchi_triton_meets_the_faddeev_value():
    pairs = [yamaguchi(s=1), yamaguchi(-78, 1.165, s=0)]
    problem = nucleons({"central": 0}, L=0).replace({"pair": pairs, "basis.tolerance": 0.01})
    (state,) = threebody.solve(problem).states
    assert abs(state.extrapolated_energy + 10.991138) < state.error_estimate


@pytest.mark.slow
def test_a_separable_force_with_coupled_waves_is_its_kernel():
    """The two take different routes."""
    S, D = "exp(-k^2 / 3)", "0.4 * k^2 * exp(-k^2 / 2)"
    terms = [
        {"l": 0, "form": S, "strength": [-60, -9]},
        {"l": 2, "form": D, "strength": [-9, "-x"]},
    ]

    def product(strength, left, right):
        return f"{strength} * {left.replace('k', 'kp')} * {right}"

    kernels = [
        {"l": 0, "kernel": product(-60, S, S)},
        {"l": 2, "kernel": product(-3, D, D)},
        {"kernel": {"formula": product(-9, D, S), "couples": [2, 0]}},
    ]
    separable = nucleons({"separable": terms, "j": 1, "s": 1, "parameters": {"x": 3}}, T=0.5)
    kernel = separable.replace({"pair": [{"j": 1, "s": 1, **entry} for entry in kernels]})
    first, second = (solved(problem, 6).states[0] for problem in (separable, kernel))
    assert (first.energy, first.threshold) == approx((second.energy, second.threshold), rel=2e-6)
    assert first.probabilities()["D"] > 1e-3


def test_the_n3lo_triton_with_its_terms_and_a_saved_copy(tmp_path):
    solution = threebody.solve(example("triton_n3lo"))
    (state,) = solution.states
    assert state.extrapolated_energy == approx(-7.85364, abs=state.error_estimate)
    assert state.threshold == approx(-2.224575, abs=1e-6)
    assert (state.kinetic_energy, 100 * state.probabilities()["D"]) == approx(
        (34.55, 6.316), abs=0.006
    )
    solution.save(tmp_path / "s.npz")
    assert threebody.load(tmp_path / "s.npz").to_dict() == solution.to_dict()
    assert list(state.terms()) == ["kinetic", "n3lo"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "particles", "couplings", "expected"),
    [
        ("n3lo", "ppn", None, -7.1278),
        ("n3lo", "nnp", (0.83, -0.052), -8.4747),
        ("n3lo", "ppn", (-0.2, -0.205), -7.7317),
        ("n3lo", "nnp", (1.0, -0.029), -8.4738),
        ("nnlo_opt", "nnp", None, -8.2508),
    ],
)
def test_chiral_energies(name, particles, couplings, expected):
    """Against a solver in an oscillator basis."""
    changes = {"particles": list(particles), "pair.0.potential": name}
    if couplings:
        parameters = dict(zip(["c_D", "c_E"], couplings, strict=True))
        changes["triple"] = {"potential": "navratil", "parameters": parameters}
    (state,) = threebody.solve(example("triton_n3lo").replace(changes)).states
    assert state.extrapolated_energy == approx(expected, abs=3e-4)


@pytest.mark.parametrize(
    "pair", [{"l": 0, "kernel": "-250 * exp(-k^2 - kp^2 - (k - kp)^2)"}, yamaguchi()]
)
def test_the_matrices_have_the_solvers_energy(pair):
    problem = bosons(pair).replace({"basis": {"k_max": 4, "radial_size": 14, "radial_scale": 6}})
    H = Hamiltonian(problem)
    matrix, vector = H.matrix(), np.cos(np.arange(len(H.labels)))
    assert_allclose(matrix, matrix.T, atol=1e-10)
    assert_allclose(matrix, H.matrix("T") + H.matrix("V"), atol=1e-10)
    assert_allclose(H.operator() @ vector, matrix @ vector, atol=1e-9)
    with warnings.catch_warnings(action="ignore"):  # of the small radial basis
        assert np.linalg.eigvalsh(matrix)[0] == approx(
            threebody.solve(problem).states[0].energy, abs=2e-5
        )


@pytest.mark.slow
def test_every_element_of_a_kernel_is_that_of_its_local_force():
    basis = {"k_max": 3, "radial_size": 8, "radial_scale": 5}
    local, kernel = (
        Hamiltonian(
            distinguishable([1, 2, 6], ["0", pair], (0.5, 0, 0), 1.5, "-", basis=basis)
        ).matrix("V")
        for pair in ("-8 * exp(-r^2)", {"kernel": gaussian(-8, 1)})
    )
    assert_allclose(kernel, local, atol=1e-6 * abs(local).max())


def test_what_needs_one_hyperradius_says_so():
    problem = bosons(yamaguchi()).replace({"basis.k_max": 4})
    H = Hamiltonian(problem)
    for ask in (H.coupling, H.adiabatic_potentials, threebody.solve(problem).adiabatic_potentials):
        with pytest.raises(
            InputError, match=r"no meaning with the nonlocal force pair\[0\].separable"
        ):
            ask(2.0)
    with pytest.raises(InputError, match="this method cannot take the nonlocal force"):
        OUTGOING_WAVES.require(build_model(problem), "this method")


@pytest.mark.slow
def test_the_summary_and_the_other_commands(tmp_path):
    (tmp_path / "p.toml").write_text(bosons(yamaguchi()).replace({"basis.k_max": 4}).to_toml())
    run("pair", "p.toml", "--energies", 1, "--plot", "pair.png", cwd=tmp_path)
    assert "no meaning" in run("matrix", "p.toml", "--rho", 2, status=2, cwd=tmp_path).stderr
    run("solve", "p.toml", "--plot", "p.png", cwd=tmp_path)


@pytest.mark.slow
def test_a_scan_may_pass_between_local_and_nonlocal_forces():
    problem, names = example("triton").replace({"basis.k_max": 2}), ["av8p", "nnlo_opt"]
    with ThreadPoolExecutor(1) as executor:
        table = threebody.scan(problem, {"pair.0.potential": names}, executor=executor)
    expected = [energy(problem, 2, pair__0__potential=name) for name in names]
    assert [row["energy"] for row in table] == approx(expected, abs=1e-5)


@pytest.mark.filterwarnings("ignore:the energy has no error bar")
def test_a_fit_of_a_separable_strength():
    problem = bosons(yamaguchi(-200)).replace({"basis.k_max": 0})
    assert threebody.fit(problem, "pair.0.separable.0.strength", energy=-21.080057).value == approx(
        -216, abs=1e-3
    )


def test_python_functions_tell_scans_apart_and_are_not_saved(tmp_path):
    first, again, other = (bosons({"l": 0, "kernel": gaussian(x, 1.6)}) for x in (-50, -50, -51))
    assert fingerprint(first) == fingerprint(again) != fingerprint(other)
    problem = bosons({"l": 0, "separable": {"form": lambda k: np.exp(-(k**2)), "strength": -90}})
    solution = solved(problem, 2)
    solution.save(tmp_path / "s.npz")
    assert threebody.load(tmp_path / "s.npz").states[0].terms() == solution.states[0].terms()
    with pytest.raises(InputError, match="cannot hold a Python function"):
        problem.to_toml()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("problem", "l", "depth", "a"),
    [
        (bosons({"central": "3 * r"}), 0, -40, 1.2),
        (bosons().replace({"species.b.exchange": "antisymmetric", "state.J": 1}), 1, -250, 1.6),
        (example("helium_atom"), 0, -2, 0.3),
    ],
    ids=["confined", "polarised fermions", "atom"],
)
def test_a_kernel_beside_other_forces_and_statistics(problem, l, depth, a):
    local, kernel = (
        solved(problem.replace({"pair": [*problem.pair, {"l": l, **shape}]}), 12).states[0]
        for shape in ({"central": f"{depth} * exp(-(r / {a})^2)"}, {"kernel": gaussian(depth, a)})
    )
    assert kernel.energy == approx(local.energy, rel=1e-6)
    assert (kernel.threshold or 0) == approx(local.threshold or 0, rel=1e-8)


@pytest.mark.slow
def test_the_operator_of_a_large_basis_has_the_solvers_state():
    problem = example("triton_n3lo").replace({"basis": {"k_max": 24}})
    (state,), H = threebody.solve(problem).states, Hamiltonian(problem)
    vector = state.coefficients.ravel()
    assert vector @ (H.operator() @ vector) == approx(state.energy, abs=1e-7)


def on_springs(entry):
    """The springs to c are in proportion to the masses, so the pair a-b separates."""
    return distinguishable([1, 2, 3], [entry, "0.15*r^2", "0.3*r^2"], basis={"tolerance": 1e-4})


@pytest.mark.parametrize(
    ("l", "keys", "factor", "exact"),
    [(5, {"l": 5}, "1", -7.580669072), (3, {}, "step(l-2.5)*step(3.5-l)", -10.78643048)],
)
def test_a_kernel_that_acts_only_in_a_high_wave(l, keys, factor, exact):
    kernel = f"-{36 / math.gamma(l + 1.5)} * {factor} * (kp*k)^l * exp(-(kp^2 + k^2)/2)"
    (state,) = threebody.solve(on_springs({"kernel": kernel, **keys})).states
    assert abs(state.extrapolated_energy - exact) < state.error_estimate + 1e-8


def test_a_confined_state_at_momenta_out_of_reach_gets_a_warning():
    entry = {"l": 0, "separable": [{"form": "exp(-(k-10)^2)", "strength": -0.715}]}
    with pytest.warns(threebody.AccuracyWarning, match="hardly feels them"):
        assert not threebody.solve(on_springs(entry)).converged
