"""The bound levels of all pairs that a model's states can fall apart into."""

from __future__ import annotations

import math
from typing import NamedTuple

from threebody.model.channels import reaches
from threebody.model.model import Model
from threebody.model.system import PairKind
from threebody.model.waves import Wave

from .levels import levels
from .mesh import Level
from .problems import PairProblem, pair_problems
from .three_body_shapes import scalar_pair_forces, three_body_limit
from .thresholds import highest_wave, may_bind


class BoundPair(NamedTuple):
    kind: PairKind
    problem: PairProblem
    level: Level
    number: int  # among the levels with the same main wave

    @property
    def wave(self) -> Wave:
        """The main one."""
        return self.problem.waves[int(self.level.weights.argmax())]


def bound_pairs(
    model: Model, most: int, below: float = math.inf, any_j: bool = False
) -> list[BoundPair]:
    """Up to `most` of each wave, in rising energy. With `any_j`, whatever the state's J and
    parity."""
    found = list[BoundPair]()
    for order in model.space.system.pairs:
        forces = model.pair_forces[order]
        if math.isfinite(three_body_limit(model, order)):
            forces += scalar_pair_forces(model, order, [])
        for problem in filter(
            may_bind, pair_problems(model, order, forces, highest_wave(model, order))
        ):
            tz, waves = problem.waves[0].tz, list[Wave]()
            if (
                problem.acts
                and math.isfinite(problem.limit)
                and (any_j or any(reaches(model.space, order, wave) for wave in problem.waves))
            ):
                kind = PairKind(order, tz, model.space.system.names(order, tz))
                for level in levels(problem, most * len(problem.waves), below):
                    waves.append((pair := BoundPair(kind, problem, level, 0)).wave)
                    found.append(pair._replace(number=waves.count(pair.wave) - 1))
    return sorted(found, key=lambda pair: pair.level.energy)
