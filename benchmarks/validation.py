"""`make validate`: our values beside the references, and whether the error bars are honest.

It prints the tables of docs/validation.md, and fails if a value is off. Names choose parts, and
`--seeds` other problems: `python -m benchmarks.validation faddeev scattering --seeds 0 8`.
"""

from __future__ import annotations

import argparse
import statistics
import sys
from collections.abc import Iterator

import numpy as np

import threebody

from . import (
    changeover,
    cusps,
    pair_validation,
    resonance_validation,
    response_validation,
    scattering_validation,
    stress,
    transition_validation,
    two_methods,
)
from .figures import judged
from .references import HH, Reference, converged
from .systems import example
from .timing import heading, row

NOGGA, MAHLEIN = "Nogga et al. 2003", "Mahlein et al. 2025"


def estimate(reference: Reference) -> tuple[int, float, float]:
    """K_max, the extrapolated energy and its error bar, asking for nothing but the tolerance."""
    changes = {"basis": {"tolerance": reference.tolerance}, "state.count": reference.state + 1}
    solution = threebody.solve(reference.problem.replace(changes | {"solver.method": "harmonics"}))
    state = solution.states[reference.state]
    assert solution.converged and state.extrapolated_energy and state.error_estimate
    return solution.basis.k_max, state.extrapolated_energy, state.error_estimate


def error_bars() -> bool:
    heading("State", "Kind", "Asked", "K_max", "Ours", "±", "Reference", "Source", "Bar / error")
    ratios = []
    for reference in converged():
        k_max, energy, bar = estimate(reference)
        error = abs(energy - float(reference.energy))
        # Below the last digit of the reference the true error is unknown; half a unit stands in.
        ratios.append(bar / max(error, reference.resolution / 2))
        digits = len(reference.energy.partition(".")[2])
        ours = f"{reference.tolerance:.0e}", k_max, f"{energy:.{digits}f}", f"{bar:.1e}"
        row(*reference[:2], *ours, reference.energy, reference.source, f"{ratios[-1]:.1f}")
    inside, median = sum(ratio >= 1 for ratio in ratios), statistics.median(ratios)
    print(f"\nInside the bar: {inside} of {len(ratios)}. Median of bar / error: {median:.1f}.")
    return inside == len(ratios) and median < 10


def _nuclei() -> Iterator[tuple[str, float, str, str, float]]:
    """A quantity, our value, the reference, its source, and the difference that is allowed."""
    triton, helium = (threebody.solve(example(name)).states[0] for name in ("triton", "helium3"))
    assert triton.threshold
    yield (
        "AV18 deuteron, MeV",
        triton.threshold,
        "-2.224574",
        "Wiringa, table of wave functions",
        1e-6,
    )
    yield "AV18 ³H, MeV", triton.energy, "-7.621863", HH, 5e-5
    yield "AV18 ³H, MeV", triton.energy, "-7.621", NOGGA + ", Faddeev", 2e-3
    yield "AV18 ³H, ⟨T⟩, MeV", triton.kinetic_energy, "46.728", HH, 2e-3
    yield "AV18 ³H, P(D), %", 100 * triton.probabilities()["D"], "8.510", HH, 1e-3
    yield "AV18 ³He, MeV", helium.energy, "-6.923760", HH, 5e-5
    yield "AV18 ³He, MeV", helium.energy, "-6.923", NOGGA + ", Faddeev", 2e-3
    for name, label, energy, proton, matter in [
        ("triton_uix", "³H", "-8.479", "1.582", "1.683"),
        ("helium3_uix", "³He", "-7.750", "1.771", "1.715"),
    ]:
        state = threebody.solve(example(name)).states[0]
        yield f"AV18+UIX {label}, MeV", state.energy, energy, NOGGA, 2e-3
        yield f"AV18+UIX {label}, proton radius, fm", state.radius("p"), proton, MAHLEIN, 2e-3
        yield f"AV18+UIX {label}, matter radius, fm", state.radius(), matter, MAHLEIN, 2e-3


def nuclei() -> bool:
    heading("Quantity at K_max = 80", "Ours", "Reference", "Source")
    good = True
    for name, ours, reference, source, allowed in _nuclei():
        agrees = abs(ours - float(reference)) <= allowed
        good &= agrees
        digits = max(4, len(reference.partition(".")[2]))
        row(name, f"{ours:.{digits}f}" + " DIFFERS" * (not agrees), reference, source)
    return good


def large_brackets() -> bool:
    heading("K, L", "Largest element of D² − 1")
    errors = []
    for K, L in [(200, 30), (201, 31), (1000, 0)]:
        D = threebody.brackets.matrix(K, L, -np.pi / 3)
        errors.append(abs(D @ D - np.eye(len(D))).max())
        row(f"{K}, {L}", f"{errors[-1]:.0e}")
    return bool(max(errors) < 5e-13)


TABLES = {
    "nuclei": nuclei,
    "literature": error_bars,
    "poles": resonance_validation.published,
    "brackets": large_brackets,
    "changeover": changeover.run,
}
STUDIES = {
    "solve": stress.STUDY,
    "charges": cusps.STUDY,
    "faddeev": two_methods.STUDY,
    "scattering": scattering_validation.STUDY,
    "resonances": resonance_validation.STUDY,
    "cores": resonance_validation.AROUND_A_CORE,
    "response": response_validation.STUDY,
    "transitions": transition_validation.STUDY,
    "pair": pair_validation.STUDY,
}


def main() -> bool:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help=", ".join(every := [*TABLES, *STUDIES]))
    parser.add_argument("--seeds", nargs=2, type=int, metavar=("FIRST", "END"))
    asked = parser.parse_args()
    if unknown := set(names := asked.names or every) - set(every):
        parser.error(f"there is no part {unknown.pop()!r}; choose from {', '.join(every)}")
    good = [TABLES[name]() for name in names if name in TABLES]
    studies = [STUDIES[name] for name in names if name in STUDIES]
    if asked.seeds:
        studies = [study._replace(seeds=range(*asked.seeds)) for study in studies]
    return all([*good, not studies or judged(studies)])


if __name__ == "__main__":
    sys.exit(not main())
