"""The energies at which a system falls apart."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from threebody.common.arrays import Array
from threebody.model.kinematics import ORDERS
from threebody.model.model import ALL_LENGTHS, Model
from threebody.model.system import Space
from threebody.model.three_body import HyperradialForce, ScalarForce
from threebody.model.waves import Wave
from threebody.potentials.force import evaluate, radial_table
from threebody.symmetry.coupling import couplings, triangle
from threebody.symmetry.spin_isospin import Order, internal_states

from .levels import PairProblem, lowest_state, pair_problems

_FAR = np.geomspace(1e2, 1e15, 14)


class Thresholds(NamedTuple):
    """Infinite where the forces confine."""

    lowest: float
    channel: str  # what the system becomes there
    breakup: float  # into three free particles


def _limit(values: Array) -> float:
    """A function's value at infinite distance, from its values on _FAR as far as it is defined."""
    values = values[~np.isnan(values)]
    if len(values) < 2 or abs(values[-1]) < 0.9 * abs(values[-2]):
        return 0.0
    return float(values[-1]) if abs(values[-1]) / 1.001 <= abs(values[-2]) < math.inf else math.inf


def pair_limit(problem: PairProblem) -> float:
    """The potential of a set of waves at infinite distance."""
    if all(force.vanishes for force in problem.forces):
        return 0.0
    radial = np.concatenate(
        [radial_table([f], _FAR, strict=False) * (not f.vanishes) for f in problem.forces]
    )
    diagonals = np.einsum("pii->ip", problem.strengths)
    with np.errstate(all="ignore"):
        return min(_limit(row[row != 0] @ radial[row != 0]) for row in diagonals)


def _three_body_limit(model: Model, close: Order | None) -> float:
    """With one pair `close` together, or none."""
    distances = model.distances({order: 1 + _FAR * (order != close) for order in ORDERS.values()})
    values = [evaluate(f.name, f.function, _FAR) for f in model.three_body(HyperradialForce)]
    values += [
        evaluate(f.name, f.function, *distances.values()) for f in model.three_body(ScalarForce)
    ]
    return sum(map(_limit, values), 0.0)


def _reachable(space: Space, order: Order, wave: Wave) -> bool:
    """Whether a pair in this wave and the third particle can form a state of the space."""
    spins = space.system.spins(order)
    return any(
        triangle(L, s, link) and triangle(wave.j, l2, link)
        for L, S, T in space.sectors
        for s, t in internal_states(spins, S, T)
        if s == wave.s and (T is None or t == wave.t)
        for l2 in couplings(wave.l, L)
        if (wave.l + l2) % 2 == space.odd
        for link in couplings(space.J, spins[2])
    )


def thresholds(model: Model) -> Thresholds:
    """The lowest threshold that the model's states can reach, from pair waves to l = 12."""
    system = model.space.system
    problems = {
        order: pair_problems(model, order, model.pair_forces[order], 12) for order in system.pairs
    }
    limits = {
        order: [pair_limit(problem) for problem in found] for order, found in problems.items()
    }
    every_pair = [order for order, weight in system.pairs.items() for _ in range(weight)]
    breakup = sum(min(limits[order]) for order in every_pair) + _three_body_limit(model, None)
    best = Thresholds(
        breakup, "three free particles" if math.isfinite(breakup) else "confined", breakup
    )

    for order, found in problems.items():
        others = every_pair.copy()
        others.remove(order)
        offset = sum(min(limits[other]) for other in others) + _three_body_limit(model, order)
        if not model.pair_forces[order] or math.isinf(offset):
            continue
        radial = radial_table(model.pair_forces[order], ALL_LENGTHS, strict=False)
        with np.errstate(all="ignore"):
            floors = [problem.floor(radial) for problem in found]
        # The deepest first: a bound pair, once found, makes short work of the others.
        for n in sorted(range(len(found)), key=lambda n: floors[n].min()):
            below = min(limits[order][n], best.lowest - offset)
            waves = found[n].waves
            if floors[n].min() >= below or not any(
                _reachable(model.space, order, w) for w in waves
            ):
                continue
            if state := lowest_state(found[n], floors[n], limits[order][n], below):
                wave = waves[int((state.coefficients**2).sum(1).argmax())]
                first, second, third = system.names(order, wave.tz)
                label = f"l = {wave.l}" + (
                    f", s = {Fraction(wave.s)}, j = {Fraction(wave.j)}" if wave.s else ""
                )
                best = Thresholds(
                    state.energy + offset,
                    f"{third} + bound {first}-{second} pair with {label}",
                    breakup,
                )
    return best
