"""The model systems of the literature, with their papers' constants. The tests use them too."""

from __future__ import annotations

import math
from pathlib import Path
from typing import Any

from threebody import Problem

EXAMPLES = Path(__file__).parent.parent / "examples"
Entry = dict[str, Any]


def example(name: str) -> Problem:
    return Problem.from_file(EXAMPLES / f"{name}.toml")


def bosons(*pairs: Entry, hbar2_over_m: float = 41.47, charge: float = 0) -> Problem:
    return Problem.model_validate(
        {
            "particles": ["b", "b", "b"],
            "constants": {"hbar2_over_m": hbar2_over_m, "e2": 1.44},
            "species": {"b": {"mass": 1, "charge": charge}},
            "state": {"J": 0},
            "pair": pairs,
        }
    )


def nucleons(pair: Entry, particles: str = "nnp", **state: Any) -> Problem:
    return Problem.model_validate(
        {
            "particles": list(particles),
            "constants": {"hbar2_over_m": 41.47, "e2": 1.44},
            "state": {"J": "1/2", **state},
            "pair": [pair],
        }
    )


def alphas(potential: str, coulomb: str | float | None) -> Problem:
    """`coulomb` is None, "point", or the b of erf(b r) / r."""
    pair: Entry = {"potential": potential}
    if isinstance(coulomb, float):
        pair["coulomb"] = {"distribution": "gaussian", "radius": 1 / coulomb}
    return bosons(pair, hbar2_over_m=10.4465, charge=0 if coulomb is None else 2)


def two_electrons(Z: int, L: int = 0, S: int = 0, parity: str = "+") -> Problem:
    state = {"J": L + S, "L": L, "S": S, "parity": parity}
    return example("helium_atom").replace({"species.nucleus.charge": Z, "state": state})


def helium6_gaussian() -> Problem:
    """A Gaussian alpha-n force with a repulsive s wave, of the Sack-Biedenharn-Breit type."""
    shape, core = " * exp(-(r / 2.3)^2)", ["core", "n"]
    pairs: list[Entry] = [
        {"between": core, "l": l, "central": f"{V}{shape}", "spin_orbit": f"-11.71{shape}"}
        for l, V in enumerate([50, -47.32, -23])
    ]
    pairs.append({"between": ["n", "n"], "s": 0, "central": "-31 * exp(-(r / 1.8)^2)"})
    return example("helium6_halo").replace({"constants.hbar2_over_m": 41.47, "pair": pairs})


def muonic_pp() -> Problem:
    """In muonic units, and with spinless protons, whose state is then that of the singlet."""
    species = {
        "proton": {"mass": 1836.152701 / 206.768262, "charge": 1},
        "muon": {"mass": 1, "charge": -1},
    }
    changes = {"particles": ["proton", "proton", "muon"], "species": species}
    return example("muonic_molecule_dt").replace(changes)


TURSUNOV_B = math.sqrt(3) / (2 * 1.44)
