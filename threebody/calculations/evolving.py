"""The problems between which the evolution among three particles leads, and its options."""

from __future__ import annotations

import math
from typing import Any

from threebody.building.particles import Particles
from threebody.common.errors import InputError, real, whole
from threebody.model.model import Model
from threebody.problem import Problem
from threebody.twobody.walls import require_finite_cores

# Λ in inverse oscillator lengths, and the evolution's ħω in the other's: beyond, a basis is blind.
_CUTOFFS, _FREQUENCIES = (0.05, 1000), (0.01, 100)


def checked_evolution(
    problem: Problem, hbar_omega: float, srg: Any, srg_n_max: Any, srg_hbar_omega: Any
) -> tuple[float | None, float | None]:
    """Λ, and the ħω of the evolution."""
    if srg is None:
        if srg_n_max is not None or srg_hbar_omega is not None:
            raise InputError("srg_n_max and srg_hbar_omega need srg; give it, or leave them out")
        return None, None
    if any(entry.srg for entry in problem.pair):
        raise InputError(
            f"srg: the pair force {f'of {problem.forces} ' * bool(problem.forces)}is evolved "
            "already; leave this srg out, or begin from the bare force"
        )
    length = math.sqrt(Particles(problem).hbar2_over_m / hbar_omega)
    if srg_hbar_omega is not None:
        limits = (x * hbar_omega for x in _FREQUENCIES)
        srg_hbar_omega = real("srg_hbar_omega", srg_hbar_omega, *limits)
    return real("srg", srg, *(x / length for x in _CUTOFFS)), srg_hbar_omega


def checked_size(size: Any, n_max: int) -> int:
    if (size := whole("srg_n_max", size, 0, 1000)) < n_max:
        raise InputError(f"srg_n_max must be at least the {n_max} quanta that are asked for")
    return int(size)


def require_evolvable(model: Model) -> None:
    space = model.space
    for refused, what in [
        (len(set(space.system.masses)) > 1, "unequal masses"),
        (model.mass_asymmetry, "mass_difference"),
        (any(model.forbidden.values()), "the projection of forbidden states"),
        (space.L is not None or space.S is not None, "a fixed state.L or state.S"),
    ]:
        if refused:
            raise InputError(f"srg: the evolution among three particles cannot take {what}")
    require_finite_cores(model)


def evolved_pairs(problem: Problem, cutoff: float | None) -> Problem:
    """With its pair forces alone, evolved if there is a `cutoff`."""
    pairs = tuple(x.model_copy(update={"srg": cutoff or x.srg}) for x in problem.pair)
    return problem.model_copy(update={"pair": pairs, "triple": ()})
