"""What is left of the pair forces when one particle, or all three, are far away."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping, Sequence

import numpy as np

from threebody.common.arrays import Array
from threebody.model.kinematics import other_orders
from threebody.model.system import Space
from threebody.model.waves import Wave
from threebody.symmetry.coupling import couplings, phase, six_j
from threebody.symmetry.spin_isospin import Order

from .problems import PairProblem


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
            limits = [
                (self._spins(wave), limit)
                for problem in found
                for wave, limit in zip(problem.waves, problem.limits, strict=True)
            ]
            # Of several waves with the same spins, the lowest stays.
            lowest = self._constants[order] = dict(sorted(limits, reverse=True))
            for spins, limit in limits:
                self._uniform &= math.isclose(limit, self._lowest[order], rel_tol=1e-12)
                self._by_spin &= math.isfinite(limit) and math.isclose(limit, lowest[spins])
            self._by_spin &= all(math.isclose(p.limit, min(p.limits)) for p in found)

    def _spins(self, wave: Wave) -> tuple[float, float]:
        """s, and t if it is a degree of freedom."""
        return wave.s, wave.t * (self._system.isospin is not None)

    def least(self, order: Order) -> float:
        """A lower bound for the two pairs other than this one."""
        return sum(self._lowest[self._system.representative(o)] for o in other_orders(order))

    def _others(
        self, order: Order, S: float, T: float | None
    ) -> tuple[list[tuple[float, float]], Array]:
        """The channels (s, t) of a pair, and the constants of the other two pairs among them."""
        spins, parts = self._system.spins(order), []
        for other in (0, 1):
            constants = self._constants[
                self._system.representative((order[other], order[2], order[1 - other]))
            ]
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
        found, held = [], set(map(self._spins, waves))
        for S, T in self._totals:
            channels, others = self._others(order, S, T)
            for n in (n for n, channel in enumerate(channels) if channel in held):
                mixes = np.abs(np.delete(others[n], n)).sum() > 1e-12 * np.abs(others).max()
                found.append((np.linalg.eigvalsh(others)[0] if mixes else others[n, n], not mixes))
        energy, exact = min(found, default=(math.inf, True))
        # A pair with orbital motion that feels its spin shares out the total spin.
        shared = waves[-1].l > 0 and not np.allclose([x for x, _ in found], energy)
        return float(energy), exact and not shared
