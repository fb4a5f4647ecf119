"""Davidson's method in one basis, with tolerances that know the gaps between the states.

A vector with the small weight w of a state that lies Δ higher has the error wΔ in its energy, but
residual · correction is only wΔ²/S, where S is the stiffness of the preconditioner. So every
tolerance shrinks with the gap, and states that lie close together are carried together.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from threebody.common.arrays import Array
from threebody.common.driver import checkpoint
from threebody.hyperspherical.basis.discretisation import Discretisation
from threebody.hyperspherical.operators.hamiltonian import DiscreteHamiltonian
from threebody.hyperspherical.terms.term import Operator
from threebody.model.model import Model
from threebody.numerics import davidson

from .accuracy import Goals
from .eigenstates import Eigenstates
from .preconditioners import Dense, Hypercentral
from .setting import Setting

MAX_SPARES = 16  # more would slow every step, for clusters that the error bar can cover
_CLUSTER = 1e-3  # a gap below this share of the kinetic energy joins two states in a cluster
_MIXING = 1e-4  # the weight that a watched state may keep of a close neighbour
# The weight of a lower state that a spare one may hide. The smaller is for vectors that began as
# noise, and for bases in which iterations cost little.
_THOROUGH, _ROUTINE = 1e-3, 0.1
_CHEAP = 4000  # unknowns
_SEED_GOAL, _SEED_ITERATIONS = 3e-4, 40  # in kinetic energies: a seed need only find its place
_IN_WATCHED, _IN_CARRIED = 0.5, 0.9  # the weights from which a seed has led to a known state
_SEED_MARGIN = 10  # times its residual: a seed that lies so far above all states is dropped
_NOISE, _SPARE_NOISE = 1e-3, 0.03  # added to a start: more shows other symmetries sooner, and costs
_ROUNDING = 1e-20  # of the kinetic energy: a smaller residual · correction cannot be reached
_OF_GAP = 0.05  # the most of its gap that the error of a spare state may be
_APART = 0.1  # of the kinetic energy: from this gap on, spare states need no special care
_DENSE_STEP = 0.2  # of the kinetic energy, for the shift: less would more often lie above a state
_WORTH_SINGLE = 30_000  # unknowns: with fewer, the conversion costs more than it saves
_LEAST, _MOST = 1e-5, 1e9  # kinetic energies well within the range of single precision
_OFFSET = 1e3  # kinetic energies: a larger constant in the potential would take its digits
_SPARE_ITERATIONS = 150  # after these, spare states are taken as they are, with their errors
_ENOUGH_ITERATIONS = 100  # a failure with fewer is the user's limit, and not the preconditioner's


class NothingAllowed(Exception):
    """The forbidden states leave too little of a basis."""


@dataclass(frozen=True)
class Eigensolver:
    setting: Setting
    model: Model
    goals: Goals

    @property
    def breakup(self) -> float:
        return self.setting.thresholds.breakup

    def hamiltonian(self, discretisation: Discretisation) -> DiscreteHamiltonian:
        checkpoint()
        return DiscreteHamiltonian(self.model, discretisation)

    def preconditioner(
        self, H: DiscreteHamiltonian, near: Eigenstates, dense: bool = False
    ) -> Hypercentral:
        steep = self.setting.walls and self.setting.request.fixed  # and so not levelled
        if (steep or dense) and Dense.affordable(H):
            return Dense(H, self.breakup, near.energies[0], _DENSE_STEP * near.kinetic[0])
        return Hypercentral(H, self.breakup)

    def solve(
        self, states: Eigenstates, perturb: bool, seeds: Sequence[Array] = (), close: bool = False
    ) -> Eigenstates:
        """Converge the vectors of `states`, of which any may be zero, and further `seeds`.

        `perturb` adds noise to them first. `close` says that further levels lie close above.
        """
        H = self.hamiltonian(states.discretisation)
        G, size = self.preconditioner(H, states), H.shape[0] * H.shape[1]
        if H.projector and (size := size - H.projector.rank) < states.watched:
            raise NothingAllowed
        seeds = [vector for seed in seeds for vector in _new_state(H, G, states, seed)]
        start = np.array([*map(H.allowed, [*states.vectors, *seeds])])[:size]
        while True:
            thorough = close or size < _CHEAP or len(seeds) > 0 or not start[-1].any()
            start = _with_noise(start, states, G, perturb)
            found = self._iterate(H, G, states, start, thorough)
            failed = not found.converged and self.goals.request.max_iterations > _ENOUGH_ITERATIONS
            if failed and Dense.affordable(H):
                G = self.preconditioner(H, found, dense=True)
                found = self._iterate(H, G, found, found.vectors, thorough)
            spares = len(start) - states.watched
            more = min(spares + 1, MAX_SPARES - spares, size - len(start))
            if more <= 0 or not (found.converged and self._ends_in_cluster(found)):
                return found
            start = np.pad(found.vectors, [(0, more), (0, 0), (0, 0)])
            states, perturb = found, False

    def _ends_in_cluster(self, states: Eigenstates) -> bool:
        last = states.watched - 1
        gap = states.energies[-1] - states.energies[last]
        return bool(gap < _CLUSTER * states.kinetic[last] and states.energies[last] < self.breakup)

    def _iterate(
        self,
        H: DiscreteHamiltonian,
        G: Hypercentral,
        near: Eigenstates,
        start: Array,
        thorough: bool,
    ) -> Eigenstates:
        watched, iterations = near.watched, 0
        kinetic = np.append(near.kinetic, np.full(len(start), near.kinetic[-1]))[: len(start)]
        typical = float(kinetic[:watched].min())

        def tolerances(values: Array) -> Array:
            nonlocal iterations
            iterations += 1
            goal = self.goals(values[:watched], kinetic[:watched]).eigensolver
            own = _watched_tolerances(values, goal, kinetic[:watched])
            gaps = values[watched:] - values[watched - 1]
            hidden = (_THOROUGH if thorough else _ROUTINE) * gaps / kinetic[watched - 1]
            spare = np.maximum(gaps * np.minimum(hidden, _OF_GAP), own[-1])
            return np.append(own, spare if iterations < _SPARE_ITERATIONS else spare + np.inf)

        limit = self.goals.request.max_iterations
        # A wall would take all the digits of single precision.
        single = not self.setting.walls and H.has_single and start[0].size > _WORTH_SINGLE
        in_range = _LEAST < typical < _MOST and abs(near.energies[0]) < _OFFSET * typical
        rough = _on_each(H.in_single) if single and in_range else None
        apart = (np.diff(near.energies)[watched - 1 : watched] > _APART * typical).any()
        exact = watched if apart and not thorough else len(start)
        found = davidson.lowest(
            _on_each(H), partial(G, kinetic=typical), start, tolerances, limit, rough, exact
        )
        kinetic = np.array([np.vdot(c, H.kinetic(c)) for c in found.vectors])
        stiffness = np.array(list(map(G.stiffness, found.vectors, found.values, kinetic)))
        errors = _errors(found.values, found.residuals, stiffness, watched)
        solved = replace(near, vectors=found.vectors, energies=found.values, kinetic=kinetic)
        return replace(solved, solver_errors=errors, converged=found.converged)


def _on_each(operator: Operator) -> Callable[[Array], Iterator[Array]]:
    def apply(vectors: Array) -> Iterator[Array]:
        checkpoint()
        return map(operator, vectors)

    return apply


def _new_state(H: DiscreteHamiltonian, G: Hypercentral, states: Eigenstates, seed: Array) -> Array:
    """The state that a seed leads to by itself, or none if that is known or lies above them all.

    Among the others, a seed would be dropped for its high energy before it had found its place.
    """
    kinetic = float(states.kinetic[: states.watched].min())
    goal, start = np.array([_SEED_GOAL * kinetic]), H.allowed(seed)[None]
    found = davidson.lowest(
        _on_each(H), partial(G, kinetic=kinetic), start, lambda _: goal, _SEED_ITERATIONS
    )
    overlaps = np.tensordot(states.vectors, found.vectors[0], 2) ** 2
    known = overlaps[: states.watched].sum() > _IN_WATCHED or overlaps.sum() > _IN_CARRIED
    above = found.values[0] - _SEED_MARGIN * abs(found.residuals[0]) > states.energies[-1]
    return found.vectors[: 0 if known or above else 1]


def _with_noise(start: Array, near: Eigenstates, G: Hypercentral, every: bool) -> Array:
    """An iteration never leaves the symmetries of its start, so give it a little of every one."""
    start, random = start.copy(), np.random.default_rng(start.shape)
    scales = near.energies[near.watched - 1], near.kinetic[: near.watched].min()
    for n, vector in enumerate(start):
        if every or not vector.any():
            noise = G(G(random.standard_normal(vector.shape), *scales), *scales)
            vector += (_NOISE if n < near.watched else _SPARE_NOISE) * noise / np.linalg.norm(noise)
    return start


def _watched_tolerances(values: Array, goal: Array, kinetic: Array) -> Array:
    """On residual · correction, for errors of about `goal` in the energies."""
    to_unseen = values[-1] - values[: len(goal)]
    spacing = np.diff(values, prepend=-np.inf, append=np.inf)
    nearest = np.minimum(spacing[:-1], spacing[1:])[: len(goal)]
    wanted = np.minimum(goal * np.minimum(1, to_unseen / (_APART * kinetic)), _MIXING * nearest)
    # With no gap at all, the error is still below √(residual · correction × stiffness).
    return np.asarray(np.maximum(wanted, np.clip(goal**2 / kinetic, _ROUNDING * kinetic, goal)))


def _errors(values: Array, residuals: Array, stiffness: Array, watched: int) -> Array:
    """Of the energies. A spare state is taken to have a gap above it like the one below."""
    gaps = np.maximum(np.maximum(values[-1] - values, values - values[watched - 1]), 1e-300)
    residuals = np.abs(residuals)
    with np.errstate(over="ignore"):
        by_gap = residuals * np.maximum(1, stiffness / gaps)
    return np.asarray(np.minimum(by_gap, np.sqrt(residuals * stiffness)))
