"""What is left of the forces when one particle, or all three, are far away."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np

from threebody.common.arrays import Array
from threebody.model.kinematics import ORDERS
from threebody.model.model import Model
from threebody.model.system import Space
from threebody.model.waves import Wave
from threebody.potentials.force import Force, evaluate
from threebody.potentials.three_body import HyperradialForce, ScalarForce
from threebody.symmetry.coupling import couplings, phase, six_j
from threebody.symmetry.spin_isospin import Order

from .problems import PairProblem
from .survey import FAR, limit_of


def _scalar(model: Model, force: ScalarForce, close: Order | None, *sides: Array) -> Array:
    """W with the first of `sides` within the `close` pair, and the others to the third."""
    orders = sorted(ORDERS.values(), key=lambda order: order != close)
    distances = model.distances(dict(zip(orders, sides, strict=True)))
    return evaluate(force.name, force.function, *distances.values())


def three_body_limit(model: Model, close: Order | None) -> float:
    """With all particles apart; or with one pair `close`, less its `scalar_pair_forces`."""
    total = sum(
        limit_of(evaluate(f.name, f.function, FAR)) for f in model.three_body(HyperradialForce)
    )
    for force in model.three_body(ScalarForce):
        limit = limit_of(_scalar(model, force, close, np.ones(1) if close else FAR, FAR, FAR))
        total += limit if close is None or math.isinf(limit) else 0
    return float(total)


def scalar_pair_forces(model: Model, order: Order, warnings: list[str]) -> tuple[Force, ...]:
    """The parts of the scalar three-body forces that act in a pair with the third particle gone."""

    def radial(force: ScalarForce, away: Array, r: Array) -> list[Array]:
        return [_scalar(model, force, order, r, away, away)]

    found = []
    for force in model.three_body(ScalarForce):
        away = np.append(FAR, 1e25)  # the farthest at which the formula does not overflow
        defined = np.isfinite(_scalar(model, force, order, np.ones(1), away, away))
        away = away[defined][-1:] if defined.any() else away[:1]
        found.append(Force(force.name, partial(radial, force, away), vanishes=False))
        r, away = np.geomspace(1e-2, 1e3, 100), np.minimum(away, 1e12)
        side, aslant = (_scalar(model, force, order, r, away, away + x * r) for x in (0, 0.5))
        if np.abs(aslant - side).max() > 1e-6 * np.abs(side).max() + 1e-9 * model.hbar2_over_m:
            warnings.append(
                f"{force.name} acts in a pair however far the third particle is, and depends on "
                "its direction; the threshold holds only for a direction at right angles"
            )
    return tuple(found)


def _recoupling(spins: Sequence[float], total: float, other: int) -> tuple[list[float], Array]:
    """The spins s′ of the third particle with the `other` (0 or 1), and ⟨s|s′⟩ at one total."""
    a, b, c = spins[other], spins[1 - other], spins[2]
    own = [s for s in couplings(a, b) if total in couplings(s, c)]
    new = [s for s in couplings(a, c) if total in couplings(s, b)]
    s, s_new = np.array(own)[:, None], np.array(new)
    overlap = np.sqrt((2 * s + 1) * (2 * s_new + 1)) * six_j(b, a, s, c, total, s_new)
    return new, overlap * (phase(s - own[0]) if other else 1)


class DistantPairs:
    """The energy of pairs whose forces tend to constants.

    Constants that depend on spin or isospin are operators, and the pairs cannot all be in their
    lowest channel at once. Each energy comes with whether it is exact, or only a lower bound.
    """

    def __init__(self, space: Space, problems: Mapping[Order, list[PairProblem]]) -> None:
        self._space, self._system = space, space.system
        self._lowest = {order: min(p.limit for p in found) for order, found in problems.items()}
        self._constants: dict[Order, dict[tuple[float, float], float]] = {}
        self._uniform, self._by_spin = True, True
        for order, found in problems.items():
            constants = self._constants[order] = {}
            for problem in found:
                for wave, limit in zip(problem.waves, problem.limits, strict=True):
                    channel = wave.s, wave.t * (self._system.isospin is not None)
                    constants[channel] = min(constants.get(channel, limit), limit)
                    self._uniform &= math.isclose(limit, self._lowest[order], rel_tol=1e-12)
                    self._by_spin &= math.isfinite(limit)
                self._by_spin &= math.isclose(problem.limit, min(problem.limits))
            self._by_spin &= all(
                math.isclose(limit, constants[w.s, w.t * (self._system.isospin is not None)])
                for p in found
                for w, limit in zip(p.waves, p.limits, strict=True)
            )

    def _kind(self, a: int, b: int) -> Order:
        """The one of `System.pairs` that stands for the particles a and b."""
        orders = list(self._system.pairs)
        return next((order for order in orders if {*order[:2]} == {a, b}), orders[-1])

    def least(self, order: Order) -> float:
        """A lower bound for the two pairs other than this one."""
        return sum(self._lowest[self._kind(i, order[2])] for i in order[:2])

    def _others(
        self, order: Order, S: float, T: float | None
    ) -> tuple[list[tuple[float, float]], Array]:
        """The channels (s, t) of a pair, and the constants of the other two pairs among them."""
        spins, parts = self._system.spins(order), []
        for other in (0, 1):
            constants = self._constants[self._kind(order[other], order[2])]
            s_new, spin = _recoupling(spins, S, other)
            t_new, isospin = _recoupling([0.5] * 3, T, other) if T else ([0.0], np.ones((1, 1)))
            overlap = np.kron(spin, isospin)
            values = [constants[channel] for channel in itertools.product(s_new, t_new)]
            parts.append(overlap * values @ overlap.T)
        own = [s for s in couplings(*spins[:2]) if S in couplings(s, spins[2])]
        return list(itertools.product(own, t_new)), parts[0] + parts[1]

    @property
    def _totals(self) -> set[tuple[float, float | None]]:
        return {(S, T) for _, S, T in self._space.sectors}

    def all_apart(self) -> tuple[float, bool]:
        order = next(iter(self._system.pairs))
        if self._uniform or not self._by_spin:
            return self._lowest[order] + self.least(order), self._uniform
        energies = []
        for S, T in self._totals:
            channels, others = self._others(order, S, T)
            own = np.diag([self._constants[order][channel] for channel in channels])
            energies.append(np.linalg.eigvalsh(own + others)[0])
        return float(min(energies)), True

    def beside(self, order: Order, waves: Sequence[Wave]) -> tuple[float, bool]:
        """Of the other two pairs, while this one is bound in `waves`."""
        if self._uniform or not self._by_spin:
            return self.least(order), self._uniform
        found = []
        for S, T in self._totals:
            channels, others = self._others(order, S, T)
            held = {(wave.s, wave.t * bool(T)) for wave in waves}
            for n in (n for n, channel in enumerate(channels) if channel in held):
                mixes = np.abs(np.delete(others[n], n)).sum() > 1e-12 * np.abs(others).max()
                found.append((np.linalg.eigvalsh(others)[0] if mixes else others[n, n], not mixes))
        energy, exact = min(found, default=(math.inf, True))
        # A pair with orbital motion that feels its spin shares out the total spin.
        shared = waves[-1].l > 0 and not np.allclose([x for x, _ in found], energy)
        return float(energy), exact and not shared
