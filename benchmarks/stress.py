"""The harmonics against the problems of `exact`. The rules were tuned on seeds below 2000."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import threebody

from .exact import ACCURACY, Case, case
from .figures import Comparison, Fault, Finding, Study


def size_of(between: tuple[str, str] | None) -> Callable[[threebody.State], list[float]]:
    """The observables: ⟨T⟩, and the mean square of a pair's distance or else of the hyperradius."""

    def observables(state: threebody.State) -> list[float]:
        square = state.distance(between) ** 2 if between else state.hyperradial_expectation("rho^2")
        return [state.kinetic_energy, square]

    return observables


def against_exact_answers(
    method: str, found: Case, solution: threebody.Solution
) -> Iterator[Finding]:
    if not solution.converged:
        yield Fault(f"{found.kind}: {solution.warnings[0]}")
    for state, level in zip(solution.states, found.levels, strict=False):
        if state.extrapolated_energy is None or state.error_estimate is None:
            continue
        error, slack = abs(state.extrapolated_energy - level.energy), ACCURACY * level.kinetic
        yield Comparison(f"{method}, energies", state.error_estimate, error, slack)
        values, bars = state.extrapolated(size_of(found.between))
        for value, bar, exact in (
            zip(values, bars, level[1:], strict=True) if bars is not None else ()
        ):
            error = abs(value - exact)
            yield Comparison(f"{method}, observables", bar, error, 100 * ACCURACY * exact)


def compared(seed: int) -> Iterator[Finding]:
    found = case(seed)
    solution = threebody.solve(found.problem)
    for n, (state, level) in enumerate(zip(solution.states, found.levels, strict=False)):
        slack = ACCURACY * level.kinetic + 3e-6 * abs(level.energy)
        if solution.method == "harmonics" and state.energy < level.energy - slack:
            yield Fault(f"{found.kind}: state {n} is below the exact energy")
    yield from against_exact_answers("Solve", found, solution)


STUDY = Study(compared, range(2000, 2080))
