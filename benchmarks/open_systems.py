"""Systems with resonances or a halo, and their reference values. The tests use them too."""

from __future__ import annotations

from typing import NamedTuple

from threebody import Problem

from .systems import bosons, example


class Case(NamedTuple):
    problem: Problem
    window: tuple[float, float]
    poles: list[tuple[float, float, float, float]]  # E and Γ, each with its uncertainty
    source: str


def halo() -> Problem:
    """Like lithium-11, with a core of mass 9 and forces that do not depend on l."""
    return Problem.model_validate(
        {
            "particles": ["n", "n", "core"],
            "constants": {"hbar2_over_m": 41.47},
            "species": {"core": {"mass": 9, "charge": 3}},
            "state": {"J": 0, "L": 0, "S": 0},
            "pair": [
                {"between": ["core", "n"], "central": "-7.8 * exp(-(r / 2.55)^2)"},
                {"between": ["n", "n"], "central": "-31 * exp(-(r / 1.8)^2)"},
            ],
        }
    )


def helium6() -> Problem:
    """The ground state that goes with the example helium6_resonance."""
    return example("helium6_resonance").replace(
        {"state.J": 0, "triple.0.scale": 2.25, "basis.tolerance": None}
    )


def shell() -> Problem:
    """Bosons behind a hyperradial barrier. Matching Bessel functions gives the exact pole."""
    barrier = {"hyperradial": "10 * step(rho - 3) * step(14 - rho)"}
    return bosons(hbar2_over_m=2).replace({"triple": [barrier], "basis.k_max": 4})


def cases() -> dict[str, Case]:
    force = "-55 * exp(-0.2 * r^2) + 1.5 * exp(-0.01 * (r - 5)^2)"
    scaling, ladder = "uniform complex scaling", "this method, in another program"
    return {
        "Bosons with a barrier": Case(
            bosons({"central": force}), (-6, -3), [(-5.341841, 2e-5, 0.234478, 4e-5)], scaling
        ),
        "The same, s waves only": Case(
            bosons({"central": force, "l": 0}),
            (-6.1, -5.5),
            [(-5.95138, 1e-4, 0.80836, 2e-4)],
            scaling,
        ),
        "Helium ¹S": Case(
            example("helium_atom_resonance").replace({"basis.tolerance": None}),
            (-0.9, -0.57),
            [
                (-0.777867636, 1e-8, 0.004541, 1e-6),
                (-0.621927, 1e-6, 0.000216, 1e-6),
                (-0.589895, 1e-6, 0.001362, 1e-6),
            ],
            "the literature",
        ),
        "Ps⁻ ¹S": Case(
            example("positronium_anion").replace({"basis": {}}),
            (-0.1, -0.065),
            [(-0.07603044, 1e-8, 4.3034e-5, 1e-9)],
            "the literature",
        ),
        "⁶He 2⁺": Case(
            example("helium6_resonance"), (0.4, 2), [(0.8101, 8e-4, 0.1071, 5e-4)], ladder
        ),
        "Hoyle-like": Case(
            example("hoyle_state"), (0.25, 0.6), [(0.3590372, 2e-7, 6.5e-6, 4e-7)], ladder
        ),
        "Hyperradial shell": Case(
            shell(), (1.5, 4), [(2.3811567, 1e-7, 4.06e-27, 1e-31)], "Bessel functions"
        ),
    }
