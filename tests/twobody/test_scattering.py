"""Phase shifts and low-energy parameters against exact wells. Here ħ²/2μ = 1, and E = k²."""

import mpmath as mp
import numpy as np
import pytest
from pytest import approx
from scipy.integrate import solve_ivp
from scipy.special import gamma, rgamma, spherical_jn, spherical_yn

import threebody
from tests.twobody.wells import only_pair
from threebody.twobody.coulomb_waves import free_wave, turning_point


def wave(shape, energies=(), l=0, coulomb=0):
    problem = only_pair({"central": shape, "l": l})
    if coulomb:
        charges = {"species.a.charge": 1, "species.b.charge": int(np.sign(coulomb))}
        problem = problem.replace(charges | {"constants.e2": abs(coulomb)})
    return threebody.pair(problem, energies=energies, l_max=l, count=0).waves[-1]


def agrees(found, name, expected, rel=1e-7):
    """Within its own error, which is small."""
    value, error = getattr(found, name), getattr(found, f"{name}_error")
    assert abs(value - expected) <= error <= rel * abs(expected), (name, value, expected, error)


def coulomb_wave(function, l, c, k, r):
    """A Coulomb function and its derivative by r."""
    eta, rho = c / (2 * k), k * r
    value, above = function(l, eta, rho), function(l + 1, eta, rho)
    slope = ((l + 1) / rho + eta / (l + 1)) * value - mp.sqrt(1 + (eta / (l + 1)) ** 2) * above
    return value, k * slope


def square_well_cotangent(depth, radius, l, c, k):
    u, du = coulomb_wave(mp.coulombf, l, c, mp.sqrt(k**2 + depth), radius)
    (F, dF), (G, dG) = (coulomb_wave(f, l, c, k, radius) for f in (mp.coulombf, mp.coulombg))
    return mp.re(-(G * du - dG * u) / (F * du - dF * u))


@pytest.mark.parametrize(
    ("l", "eta", "factor"),
    [(0, 0, 1), (3, 0, 9), (0, -0.4, 1), (2, -60, 1), (0, 25, 1), (60, 2, 1), (1, 0.3, 200)],
)
def test_coulomb_functions(l, eta, factor):
    rho = (1.2 * turning_point(l, eta) + 3) * factor
    phase, p, q = free_wave(l, eta, rho)
    k, r = mp.mpf(1), mp.mpf(rho)
    (F, dF), (G, dG) = (coulomb_wave(f, l, 2 * eta, k, r) for f in (mp.coulombf, mp.coulombg))
    assert p + 1j * q == approx(complex((dG + 1j * dF) / (G + 1j * F)), rel=1e-12)
    assert np.exp(1j * phase) / np.sqrt(q) == approx(complex(G + 1j * F), rel=1e-11)


@pytest.mark.parametrize(
    ("depth", "radius", "l", "c"),
    [(3, 1, 0, 0), (40, 2, 1, 0), (900, 1, 25, 0), (2, 1.5, 0, 0.7), (9, 2, 2, -3), (60, 3, 12, 9)],
)
def test_phase_shifts_of_square_wells(depth, radius, l, c):
    energies = [0.05, 1, 30, 800]
    found = wave(f"-{depth} * step({radius} - r)", energies, l, c)
    for E, ours, error in zip(energies, found.phase_shifts, found.phase_shifts_error, strict=True):
        with mp.workdps(30):
            cotangent = square_well_cotangent(depth, radius, l, mp.mpf(c), mp.sqrt(E))
        assert abs((ours - float(mp.degrees(mp.acot(cotangent))) + 90) % 180 - 90) < error < 1e-6


@pytest.mark.parametrize(
    ("depth", "radius", "l", "c"),
    [
        (3, 1, 0, 0),
        (1e-6, 1, 0, 0),
        (-50, 1e-3, 1, 0),
        (40, 2, 2, 0),
        (900, 1, 25, 0),
        (2, 1.5, 0, 0.7),
        (2, 1.5, 0, -0.7),
        (5, 1, 1, 0.05),
        (9, 1, 2, -3),
        (20, 1, 3, 4),
    ],
)
def test_effective_range_expansion_of_square_wells(depth, radius, l, c):
    def function(k):
        cotangent, eta = square_well_cotangent(depth, radius, l, mp.mpf(c), k), c / (2 * k)
        if c:
            h = mp.re(mp.digamma(1j * eta)) - mp.log(abs(eta))
            cotangent = 2 * mp.pi * eta / mp.expm1(2 * mp.pi * eta) * cotangent + 2 * eta * h
        return k ** (2 * l + 1) * mp.fprod(1 + (eta / n) ** 2 for n in range(1, l + 1)) * cotangent

    with mp.workdps(40):
        squares = [n * mp.mpf(2e-4) * (c**2 or 1) for n in range(1, 8)]
        powers = mp.matrix([[x**n for n in range(7)] for x in squares])
        series = mp.lu_solve(powers, [function(mp.sqrt(x)) for x in squares])
    found = wave(f"{-depth} * step({radius} - r)", l=l, coulomb=c)
    agrees(found, "scattering_length", float(-1 / series[0]))
    agrees(found, "effective_range", float(2 * series[1]))


@pytest.mark.parametrize("n", [1, 3, 7])
def test_levinsons_theorem_in_wells_without_reflection(n):
    """-n(n+1)/cosh² r has δ = Σ arctan(m/k): half a π for each level on the whole line."""
    energies = np.array([1e-6, 0.1, 5, 300])
    exact = sum(np.degrees(np.arctan(m / np.sqrt(energies))) for m in range(1, n + 1))
    assert wave(f"-{n * (n + 1)} / cosh(r)^2", energies).phase_shifts == approx(exact, abs=1e-7)


@pytest.mark.parametrize("kappa", [1e-4, -1e-4, 0.3])
@pytest.mark.parametrize("b", [1e-4, 1, 300])
def test_bargmanns_wells_have_two_terms_only(kappa, b):
    """k cot δ = -1/a + r k²/2 exactly, with a = (b + κ)/bκ and r = 2/(b + κ)."""
    kappa *= b
    beta = (b - kappa) / (b + kappa)
    decay = f"exp(-{2 * b!r} * r)"
    found = wave(f"-{8 * b * b / beta!r} * {decay} / (1 + {decay} / {beta!r})^2")
    agrees(found, "scattering_length", (b + kappa) / (b * kappa), 1e-6)
    agrees(found, "effective_range", 2 / (b + kappa))


@pytest.mark.parametrize("n", [4, 6, 12])
def test_repulsive_powers(n):
    """The length exists for n > 3, and the range for n > 5."""
    nu, found = 1 / (n - 2), wave(f"r^-{n}")
    a = nu ** (2 * nu) * gamma(1 - nu) / gamma(1 + nu)
    agrees(found, "scattering_length", a)
    if n == 4:
        assert found.effective_range is None
    else:
        # The Mellin transform of u² = r K_ν², continued to where the integral of (r - a)² - u² is.
        s = -2 * nu
        mellin = gamma(s + nu) * gamma(s) ** 2 * gamma(s - nu) * rgamma(2 * s) / 8 * 2 ** (2 * s)
        integral = (2 * nu**nu / gamma(nu)) ** 2 * (2 * nu) ** (1 + 4 * nu) * mellin
        assert abs(found.effective_range + 2 * integral / a**2) < found.effective_range_error < 1e-8


@pytest.mark.parametrize("l", [0, 3, 10, 40])
def test_a_weak_yukawa_force_has_borns_length(l):
    born = -1e-13 * mp.factorial(2 * l + 1) / mp.fac2(2 * l + 1) ** 2
    agrees(wave("-1e-13 * exp(-r) / r", l=l), "scattering_length", float(born))


@pytest.mark.parametrize(("l", "c"), [(0, 1e-4), (5, -0.0125), (14, 0.013)])
def test_a_weak_coulomb_force_at_two_lengths(l, c):
    first, second = (wave(f"{-90 / R**2} * step({R} - r)", l=l, coulomb=c / R) for R in (1, 1.7))
    agrees(first, "effective_range", second.effective_range * 1.7 ** (2 * l - 1))


def test_what_does_not_exist_is_not_given():
    assert wave("-1 / (1 + r^3)").scattering_length is None
    assert wave("-1 / (1 + r^4)", l=1).scattering_length is None
    assert wave("-1 / (1 + r^6)", coulomb=1).scattering_length is None
    assert wave("-1 / sqrt(1 + r)", [1]).phase_shifts == (None,)
    assert wave("r^2", [1]).phase_shifts == (None,)
    assert wave("2 - exp(-r)", [1, 2, 3]).phase_shifts[:2] == (None, None)


def test_a_constant_and_coulombs_law_count_wherever_they_are_written():
    plain, charged = wave("-3 * exp(-r)", [1]), wave("-3 * exp(-r)", [1], coulomb=0.5)
    for found, same in [
        (wave("2 - 3 * exp(-r)", [3]), plain),
        (wave("0.5 / r - 3 * exp(-r)", [1]), charged),
    ]:
        assert found.phase_shifts == approx(same.phase_shifts, abs=1e-8)
        agrees(found, "scattering_length", same.scattering_length, 1e-4)
        agrees(found, "effective_range", same.effective_range, 1e-3)


@pytest.mark.parametrize("l", [0, 4])
def test_an_inverse_square_force_has_an_honest_error(l):
    found, exact = wave("2 / r^2", [0.1, 10], l), 90 * (l + 0.5 - np.sqrt((l + 0.5) ** 2 + 2))
    for ours, error in zip(found.phase_shifts, found.phase_shifts_error, strict=True):
        assert abs(ours - exact) < error < 0.2


def test_a_hard_sphere():
    found = wave("1e30 * step(2 - r)", [0.01, 100])
    assert found.phase_shifts == approx(np.degrees([-0.2, -20]), abs=1e-7)
    assert (found.scattering_length, found.effective_range) == approx((2, 4 / 3), rel=1e-9)


def test_coupled_waves_against_runge_kutta():
    entry = {"central": "-4 * exp(-r^2)", "tensor": "-3 * exp(-r^2) * r^2"}
    result = threebody.pair(only_pair(entry, spins=(0.5, 0.5, 0), J=1), energies=[1e-6, 2.25])
    s, d = result.wave("3S1"), result.wave("3D1")
    l, k, R = np.array([0, 2]), 1.5, 7.0

    def slope(r, y):
        V = -np.exp(-r * r) * (4 * np.eye(2) + 3 * r * r * np.array([[0, 8**0.5], [8**0.5, -2]]))
        return [*y[4:], *((V + np.diag(l * (l + 1) / r**2 - k * k)) @ y[:4].reshape(2, 2)).flat]

    start = [1e-4, 0, 0, 1e-4, 1, 0, 0, 3]
    u, du = (
        solve_ivp(slope, (1e-4, R), start, "DOP853", rtol=1e-11, atol=1e-14)
        .y[:, -1]
        .reshape(2, 2, 2)
    )
    (F, dF), (G, dG) = (
        (sign * R * f(l, k * R), sign * (f(l, k * R) + k * R * f(l, k * R, True)))
        for sign, f in [(1, spherical_jn), (-1, spherical_yn)]
    )
    K = (dF[:, None] * u - F[:, None] * du) @ np.linalg.inv(G[:, None] * du - dG[:, None] * u)
    S = (np.eye(2) + 1j * K) @ np.linalg.inv(np.eye(2) - 1j * K)
    phases, e = (
        np.radians([s.phase_shifts[1], d.phase_shifts[1]]),
        np.radians(2 * s.mixing_angles["3D1"][1]),
    )
    middle = np.array([[np.cos(e), 1j * np.sin(e)], [1j * np.sin(e), np.cos(e)]])
    assert np.exp(1j * (phases + phases[:, None])) * middle == approx(S, abs=1e-7)
    function = 1e-3 / np.tan(np.radians(s.phase_shifts[0]))
    assert (function + 1 / s.scattering_length) * 2e6 == approx(s.effective_range, rel=1e-3)
    assert round(s.phase_shifts[0] / 180) == len(s.levels) + len(d.levels) == 1
