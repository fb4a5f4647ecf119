"""The manual's table of forces against calculations is the register's, and is true."""

import warnings

import pytest

import threebody
from tests.tables import ROOT
from threebody.model import register
from threebody.model.register import Feature

BOSONS = {
    "units": "natural",
    "particles": list("bbb"),
    "species": {"b": {"mass": 1}},
    "state": {"J": 0},
    "solver": {"time_limit": 1e-9},
    "pair": [WELL := {"central": "-4*exp(-r^2)"}],
}
NUCLEONS = {"units": "nuclear", "particles": list("nnp"), "species": {}, "state": {"J": 0.5}}
SAMPLES = {
    Feature.LOCAL: {},
    Feature.COULOMB: {"species": {"b": {"mass": 1, "charge": 0.1}}},
    Feature.SUPERSYMMETRY: {
        "pair": [{"central": "-25*exp(-r^2)", "l": 0, "forbidden": {"l": 0, "count": 1}}]
    },
    Feature.STEEP_CORE: {"pair": [{"central": "12*(1/r^12 - 2/r^6)"}]},
    Feature.CONFINING: {"pair": [{"central": "r^2"}]},
    Feature.NONLOCAL: {"pair": [{"separable": {"form": "exp(-k^2)", "strength": -9, "l": 0}}]},
    Feature.MASS_DIFFERENCE: NUCLEONS
    | {"pair": [{"central": "-60*exp(-r^2/3)"}], "mass_difference": True},
    Feature.HYPERRADIAL: {"triple": [{"hyperradial": "-exp(-rho^2)"}]},
    Feature.HYPERRADIAL_STEP: {"triple": [{"hyperradial": lambda rho: -1.0 * (rho < 1)}]},
    Feature.THREE_BODY: {"triple": [{"scalar": "-exp(-r12^2 - r13^2 - r23^2)"}]},
}
USES = {
    "HARMONICS": lambda p: threebody.solve(p.replace({"solver.method": "harmonics"})),
    "FADDEEV": lambda p: threebody.solve(p.replace({"solver.method": "faddeev"})),
    "OUTGOING_WAVES": lambda p: threebody.resonances(p, (-900, -800)),
    "PAIRS": lambda p: threebody.pair(p, l_max=0, energies=[1]),
}


def test_the_manual_has_the_table():
    assert register.as_markdown() in (ROOT / "docs/index.md").read_text(encoding="utf-8")


@pytest.mark.parametrize("method", USES)
@pytest.mark.parametrize("feature", Feature)
def test_a_method_refuses_just_what_it_lacks(feature, method):
    problem = threebody.Problem(**BOSONS | SAMPLES[feature])
    if feature in getattr(register, method).takes:
        with warnings.catch_warnings(action="ignore"):
            assert USES[method](problem).to_dict()["units"] == problem.units
    else:
        with pytest.raises(threebody.InputError, match="cannot take"):
            USES[method](problem)
