"""Numbers that no problem can mean are refused at once."""

import numpy as np
import pytest

import threebody
from benchmarks.systems import bosons, example
from threebody import InputError
from threebody.reading.toml import parse_value

HALO = example("helium6_halo")
FIELDS = [
    "state.J",
    "state.L",
    "state.S",
    "state.count",
    "state.parity",
    "basis.k_max",
    "basis.tolerance",
    "title",
    "solver.max_iterations",
    "solver.time_limit",
    "species.core.mass",
    "species.core.spin",
    "species.core.charge",
    "constants.e2",
    "pair.0.scale",
    "pair.0.l",
    "pair.0.srg",
    "pair.0.central",
    "parameters.x",
]


@pytest.mark.parametrize("field", FIELDS)
def test_huge_numbers(field):
    texts = ["9" * 5000, "1e101", "1e999"]
    for value in [10**5000, *map(parse_value, texts), *texts * (field.startswith("species"))]:
        with pytest.raises(InputError, match=r"at most 1e\+100") as caught:
            HALO.replace({field: value})
        assert len(str(caught.value)) < 200


def test_an_infinite_mass_is_none_of_them():
    for mass in ("inf", parse_value("inf"), np.inf):
        assert HALO.replace({"species.core.mass": mass}).species["core"].mass == np.inf


@pytest.mark.parametrize(
    "change", [{f"pair.{'9' * 5000}.scale": 1}, {"state.J": "99999/2"}, {"pair.0.j": [1e9]}]
)
def test_indices_and_angular_momenta(change):
    with pytest.raises(InputError, match=r"not the name of a field|at most 10000"):
        example("triton").replace(change)


R, Z = np.linspace(0, 5, 30), np.complex128(-60 - 9j)


@pytest.mark.parametrize(
    "pair",
    [
        {"central": {"r": R, "values": Z * np.exp(-(R**2))}},
        {"central": {"r": R * (1 + 1j), "values": list(np.exp(-(R**2)))}},
        {"central": "V * exp(-r^2)", "parameters": {"V": Z}},
        {"central": "-60 * exp(-r^2)", "scale": np.complex64(1 + 1j)},
        {"central": "-60 * exp(-r^2)", "scale": np.array(1 + 1j)},
        {"central": "-60 * exp(-r^2)", "l": Z * 0 + 1j},
        {"central": Z},
        {"central": lambda r: Z * np.exp(-(r**2))},
        {"l": 0, "kernel": lambda kp, k: Z * np.exp(-(kp**2) - k**2)},
        {"l": 0, "separable": {"form": "exp(-k^2)", "strength": Z}},
        {"l": 0, "separable": {"form": "exp(-k^2)", "strength": np.array([Z])}},
        {"l": 0, "separable": {"form": lambda k: Z * np.exp(-(k**2)), "strength": -1}},
    ],
)
def test_complex_numbers(pair):
    with pytest.raises(ValueError, match="complex number"):
        threebody.solve(bosons(pair).replace({"basis.k_max": 0}))
