"""The problems between which the evolution among three particles leads, and its options."""

from __future__ import annotations

from typing import Any

from threebody.common.errors import LARGEST, InputError, real, whole
from threebody.model.model import Model
from threebody.problem import Problem
from threebody.twobody.walls import require_finite_cores

_SMALLEST_CUTOFF = 1e-6  # the flow lasts for 1/Λ⁴


def checked_evolution(
    problem: Problem, srg: Any, srg_n_max: Any, srg_hbar_omega: Any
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
    own = None if srg_hbar_omega is None else real("srg_hbar_omega", srg_hbar_omega, 1 / LARGEST)
    return real("srg", srg, _SMALLEST_CUTOFF), own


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
