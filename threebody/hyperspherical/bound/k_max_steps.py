"""The values of K_max that a solve goes through."""

from __future__ import annotations

from threebody.bars.sequences import SMOOTH_STEP
from threebody.hyperspherical.basis.hyperangular import Basis, lowest_k, require_storage
from threebody.model.request import Request
from threebody.model.system import Space

from .eigenstates import carried_states, floats_per_harmonic

DEFAULT_K_BUDGET = 600  # above the lowest K: more would give hopeless searches more time
_USUAL_SIZE, _USUAL_K = 40, 16  # radial functions and shells that any solve must have memory for
_STEPS = 4  # the fewest that give a limit
_FIRST_SHELLS = 24  # a fixed basis begins no lower, nor below a quarter of it: that would not help
_GROWTH = 40  # steps are one `SMOOTH_STEP` for so many K: shorter ones cost more than they show


def planned_steps(space: Space, request: Request) -> list[int]:
    """The last is the user's own K_max. A basis that cannot fit in memory is refused."""
    floats = floats_per_harmonic(carried_states(request.count), request.radial_size or _USUAL_SIZE)
    least = min(sector.L for sector in space.sectors) + _USUAL_K
    require_storage(space, request.k_max or 0 if request.fixed else least, floats)
    first = lowest_k(space)
    budget = DEFAULT_K_BUDGET + first if request.k_max is None else min(request.k_max, 10**6)
    if budget < first:
        Basis(space, budget)  # says why there is none
    top = budget - (budget - first) % 2
    steps = steps_to_basis if request.fixed else steps_to_budget
    return [*steps(first, top, space.system.identical)[:-1], budget]


def steps_to_basis(first: int, top: int, identical: int) -> list[int]:
    """At least four values of K_max, if there is room, that fall from `top` by about a quarter.

    The gain of a shell oscillates with the period 6 in K for three identical particles, and 4
    otherwise. So the steps are multiples of 12 as long as they can be, and then of that period.
    """
    period = 6 if identical == 3 else 4
    smallest = period if top - first >= 3 * period else 2
    k_values = [top]
    while True:
        gap = (k_values[-1] - first) / 4
        unit = SMOOTH_STEP if gap >= 2 / 3 * SMOOTH_STEP else smallest
        following = k_values[-1] - unit * max(1, round(gap / unit))
        enough = len(k_values) >= _STEPS and following < first + max(_FIRST_SHELLS, top // 4)
        if following < first or enough:
            return k_values[::-1]
        k_values.append(following)


def steps_to_budget(first: int, budget: int, identical: int) -> list[int]:
    """Values of K_max that rise by about a third each, in multiples of 12."""
    k_values = [first + SMOOTH_STEP]
    while k_values[-1] < budget:
        periods = max(1, round((k_values[-1] - first) / _GROWTH))
        k_values.append(k_values[-1] + SMOOTH_STEP * periods)
    if len(k_values) <= _STEPS:
        return steps_to_basis(first, budget, identical)
    # The last step ends on the budget, and is not much shorter than the others.
    short = budget - k_values[-2] < (k_values[-1] - k_values[-2]) / 3
    return [*k_values[: -2 if short else -1], budget]
