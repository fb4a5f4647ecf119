"""The energies at which a system falls apart."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from threebody.model.channels import reaches
from threebody.model.model import Model
from threebody.potentials.force import Force
from threebody.symmetry.spin_isospin import Order

from .high_waves import LOW_L, high_wave_floors
from .levels import checked, levels
from .problems import PairProblem, pair_problems, wave_label
from .separation import DistantPairs
from .three_body_shapes import scalar_pair_forces, three_body_limit

_LOW_SAMPLED_L = 4  # the sampled forces of the catalogue weaken with l, and each wave costs time
_SAME_LEVEL = 1e-10  # waves that share a level, as the spins of an atom do, leave it to the first
_LOWER_BOUND = (
    "the threshold is only a lower bound, because the pair forces tend to constants that differ "
    "between waves; a state above it may still be bound"
)


class Thresholds(NamedTuple):
    """Infinite where the forces confine."""

    lowest: float
    channel: str  # what the system becomes there
    breakup: float  # into three free particles
    warnings: tuple[str, ...] = ()


def may_bind(problem: PairProblem) -> bool:
    costly = any(kernel.sampled and kernel.l_max is None for kernel, _ in problem.kernels)
    return not costly or problem.l[0] <= _LOW_SAMPLED_L


def highest_wave(model: Model, order: Order) -> int:
    return max([LOW_L, *(kernel.l_max or 0 for kernel in model.kernels.get(order, ()))])


def _candidates(
    model: Model,
    order: Order,
    forces: Sequence[Force],
    low: list[PairProblem],
    to_beat: Callable[[], float],
) -> Iterator[PairProblem]:
    """The deepest first: a bound pair, once found, makes short work of the others."""
    yield from sorted(filter(may_bind, low), key=lambda p: (p.floor, -len(p.waves)))
    for floor, l in high_wave_floors(model, order, low, LOW_L + 1) if forces else ():
        if floor < to_beat():
            yield from pair_problems(model, order, forces, l, l)


def _pair_threshold(
    model: Model, order: Order, low: list[PairProblem], distant: DistantPairs, best: Thresholds
) -> Thresholds:
    """`best`, unless a bound state of this pair gives a lower threshold."""
    constant = three_body_limit(model, order)
    least = distant.least(order) + constant
    if math.isinf(least):
        return best
    forces, warnings = model.pair_forces[order], list(best.warnings)
    if more := scalar_pair_forces(model, order, warnings):
        forces += more
        low = pair_problems(model, order, forces, highest_wave(model, order))
    if not any(problem.acts for problem in low) and not forces:
        return best

    winner, lowest = None, best.lowest

    def to_beat() -> float:
        return lowest - least

    for problem in _candidates(model, order, forces, low, to_beat):
        if problem.floor >= min(problem.limit, to_beat()) or not any(
            reaches(model.space, order, wave) for wave in problem.waves
        ):
            continue
        offset, exact = distant.beside(order, problem.waves)
        margin = _SAME_LEVEL * abs(winner[1].energy - winner[0].origin) if winner else 0
        for level in levels(problem, 1, lowest - offset - constant - margin):
            winner, lowest = (problem, level, exact), level.energy + offset + constant
    if winner is None:
        return best._replace(warnings=tuple(warnings))

    problem, level, exact = winner
    wave = problem.waves[int(level.weights.argmax())]
    first, second, third = model.space.system.names(order, wave.tz)
    better, error, accurate = checked(problem, level)
    if not accurate:
        remedy = "smooth it" if problem.is_local else "smooth it, or refine its table"
        warnings.append(
            f"the threshold is uncertain by at least {error:.0e}, because the force between "
            f"{first} and {second} is very rough; {remedy}"
        )
    return Thresholds(
        lowest + better.energy - level.energy,
        f"{third} + bound {first}-{second} pair with {wave_label(wave)}",
        best.breakup,
        (*warnings, *[_LOWER_BOUND] * (not exact)),
    )


def thresholds(model: Model) -> Thresholds:
    """The lowest threshold that the model's states can reach."""
    problems = {
        order: pair_problems(model, order, model.pair_forces[order], highest_wave(model, order))
        for order in model.space.system.pairs
    }
    distant = DistantPairs(model.space, problems)
    breakup, exact = distant.all_apart()
    breakup += three_body_limit(model, None)
    best = Thresholds(breakup, "three free particles", breakup, (_LOWER_BOUND,) * (not exact))
    if math.isinf(breakup):
        best = Thresholds(breakup, "confined", breakup)
    for order, found in problems.items():
        best = _pair_threshold(model, order, found, distant, best)
    return best._replace(warnings=tuple(dict.fromkeys(best.warnings)))
