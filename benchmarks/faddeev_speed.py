"""Whole commands of the Faddeev method, and how its cost grows with the ratio of the sizes."""

from __future__ import annotations

import math

import numpy as np

from .systems import EXAMPLES
from .timing import heading, process, product, row

_MEMORY, _SCATTERING_MEMORY = 600, 2000  # MB
_SUM = "--set state.T=1/2 --lab-energies 10 --accuracy 3e-3"
_SCATTERING = [
    ("MT I-III n-d, doublet, 14.1 MeV", "neutron_deuteron", "--set state.L=0 --energies 7.169", 10),
    ("AV18 n-d, 1/2⁺, 14.1 MeV", "triton", "--energies 7.175", 50),
    ("AV18 n-d at 10 MeV, all J", "triton", _SUM, 600),
    ("AV18 + UIX p-d at 10 MeV, all J", "helium3_uix", _SUM, 3000),
]


def scattering(unit: float) -> None:
    heading("Scattering", "Seconds", "MB", "Products", "Goal")
    for name, example, options, goal in _SCATTERING:
        words = "-m", "threebody", "scatter", EXAMPLES / f"{example}.toml", *options.split()
        seconds, memory = process(*words, runs=1)
        verdict = " SHORT" * (seconds / unit > goal or memory > _SCATTERING_MEMORY)
        row(name, f"{seconds:.1f}", f"{memory:.0f}", f"{seconds / unit:.0f}{verdict}", goal)


def main() -> None:
    unit = product()
    scattering(unit)
    heading("Whole command", "Seconds", "MB", "Products", "Goal")
    for name, command, example, goal in [
        ("Both LM2M2 states to four digits", "solve", "helium_trimer_lm2m2", 75),
        ("Four Efimov states", "solve", "efimov_states", 50),
        ("The n-d scattering length", "scatter", "neutron_deuteron", 30),
    ]:
        seconds, memory = process("-m", "threebody", command, EXAMPLES / f"{example}.toml", runs=3)
        verdict = " SHORT" * (seconds / unit > goal or memory > _MEMORY)
        row(name, f"{seconds:.1f}", f"{memory:.0f}", f"{seconds / unit:.0f}{verdict}", goal)

    heading("Efimov states", "ρ/b of the last", "Seconds", "Seconds a state")
    found = []
    for count in (2, 3, 4, 5):
        changes = "--set", f"state.count={count}", "solver.method=faddeev"
        seconds = process(
            "-m", "threebody", "solve", EXAMPLES / "efimov_states.toml", *changes, runs=1
        )[0]
        ratio = 1.5 * 22.7 ** (count - 1)
        found.append((math.log(math.log(ratio)), math.log(seconds)))
        row(count, f"{ratio:.1g}", f"{seconds:.1f}", f"{seconds / count:.1f}")
    power = np.polyfit(*np.transpose(found), 1)[0]
    print(f"\nThe time for all the states grows as log(ρ/b) to the power {power:.1f}.")


if __name__ == "__main__":
    main()
