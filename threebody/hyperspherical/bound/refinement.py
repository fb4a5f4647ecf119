"""The states at one K_max, with the hyperradial basis and the grids refined as they need."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from threebody.common.arrays import Array
from threebody.common.memory import fits_in_memory
from threebody.hyperspherical.basis.discretisation import Discretisation
from threebody.hyperspherical.basis.frame import Frames
from threebody.hyperspherical.operators.hamiltonian import DiscreteHamiltonian
from threebody.model.request import Request
from threebody.numerics.radial_basis import RadialBasis

from .accuracy import magnitude
from .eigensolver import MAX_SPARES, Eigensolver
from .eigenstates import Eigenstates, carried_states, floats_per_harmonic
from .kernel_sizes import KernelErrors, better_oscillators, kernel_errors
from .preconditioners import Hypercentral
from .seeds import seeds
from .wells import LARGEST_RADIAL_SIZE, covering

USUAL_RADIAL_LIMIT = 200  # more functions help only a system with two very different sizes
MAX_FINENESS = 5.0  # of the grid in θ: a force that needs more is too rough for any grid
_ATTEMPTS, _WITH_FIXED_SIZE = 24, 8  # solves at one K_max, after which the errors are reported
# Errors are measured with a third more functions, or this many, on a grid so much finer. Less
# would be quicker, and miss more.
_MORE_FUNCTIONS, _MORE_POINTS = 8, 1.25
# The basis grows by a factor, more for each e-fold of the miss, up to a limit. Larger steps
# overshoot, and smaller ones take more solves.
_GROWTH, _PER_FOLD, _MOST_GROWTH = 1.15, 0.09, 2.0
_SOME, _MOST, _ALL = 0.35, 0.65, 0.9  # shares of an error at large ρ, which choose reach or detail
_OF_BINDING, _ROUNDING = 1e-3, 1e-11  # an error that leaves a state clearly bound; the least one
_FREE_HEIGHT, _FREE_ERRORS = 0.1, 10  # kinetic energies or errors above break-up: it stays free
_OF_RADIAL_ERROR = 0.3  # oscillators wait for a growing basis, which has false high momenta
_FINER = 1.25, 1.4  # the factors by which the grids in ρ and in θ are refined
_FREE_SIZE = 36  # a state above break-up fills any basis; this many functions give it room to bind
_FREE_MISS = 1e3  # the factor by which such a state counts as missing its goal until then
# At a fixed K_max, the relative error left to a nonlocal force. Beyond so many oscillator states it
# grows as their cost does, but stays below the last value, of which nobody is told.
_NONLOCAL_DIGITS, _CHEAP_SIZE, _FEWEST_DIGITS = 2e-8, 50, 1e-6
_KERNEL_SHARE = 4  # times the goal of the radial basis, whose error the bar takes more often
_FREE_OSCILLATORS, _FREE_GOAL = 100, 0.02  # as `_FREE_SIZE`, and its error in kinetic energies
_FAR_ABOVE = 0.3  # of its kinetic energy: a spare state so high is not worth measuring on the way
_UNMEASURED = _FAR_ABOVE / 10  # the error that it is then given, which its margin keeps above
_MAX_COEFFICIENTS = 600_000  # beyond the usual limit; it bounds the time of a product with H


class _Examined(NamedTuple):
    states: Eigenstates
    outer: Array  # the share of each radial error that lies at large ρ
    H: DiscreteHamiltonian  # in the larger basis, as the next two
    G: Hypercentral
    vectors: list[Array]  # of the watched states


def at_limit(discretisation: Discretisation) -> bool:
    _, radial, fineness, _ = discretisation
    return radial.size >= USUAL_RADIAL_LIMIT or fineness[1] >= MAX_FINENESS


def _examine(solver: Eigensolver, states: Eigenstates) -> _Examined:
    """Measure the errors in a larger radial basis on finer grids.

    The change of ⟨H⟩ is the error of the grids. The residual gives that of the basis, in second
    order.
    """
    frames, radial, fineness, oscillators = states.discretisation
    larger = replace(radial, size=radial.size + max(_MORE_FUNCTIONS, radial.size // 3))
    finer = fineness[0], fineness[1] * _MORE_POINTS
    H = solver.hamiltonian(Discretisation(frames, larger, finer, oscillators))
    G, far = solver.preconditioner(H, states), H.rho * larger.scale > 2 * radial.size
    errors, corrections = [], []
    vectors = list(np.pad(states.vectors, [(0, 0), (0, 0), (0, larger.size - radial.size)]))
    if H.projector:
        vectors = [vector / np.linalg.norm(vector) for vector in map(H.projector, vectors)]
    for n, vector in enumerate(vectors):
        energy, kinetic = states.energies[n], states.kinetic[n]
        # On the way to a fixed K_max, nothing depends on the errors of a spare state far above.
        passing = solver.goals.request.fixed and solver.goals.steps_left and n >= states.watched
        if passing and energy - states.energies[states.watched - 1] > _FAR_ABOVE * kinetic:
            errors.append((_UNMEASURED * kinetic, 0.0, 0.0))
            continue
        residual = H(vector) - energy * vector
        grid_error = abs(np.vdot(vector, residual))
        correction = G(residual, energy, kinetic)
        density = (residual.T @ correction @ H.grid * H.grid).sum(0)
        total = max(density.sum(), 1e-300)
        # Doubled for the functions beyond the larger basis.
        errors.append((2 * total, grid_error, density[far].sum() / total))
        corrections += [-correction] * (n < states.watched)
    of_basis, of_grid, outer = np.transpose(errors)
    states = replace(states, radial_errors=of_basis, grid_errors=of_grid)
    states = replace(states, corrections=np.array(corrections))
    return _Examined(states, outer, H, G, vectors[: states.watched])


def _with_kernel_errors(examined: _Examined) -> tuple[Eigenstates, KernelErrors]:
    states, _, H, G, vectors = examined
    E, T = states.energies, states.kinetic
    errors = kernel_errors(H.support, vectors, lambda change, n: G(change, E[n], T[n]))
    total, corrections = tuple(errors.total.tolist()), states.corrections + errors.changes
    return replace(states, kernel_errors=total, corrections=corrections), errors


def _grown(radial: RadialBasis, misses: list[float], request: Request, limit: int) -> RadialBasis:
    """A basis with more resolution and more reach, given by what factor each misses its goal.

    The error falls about exponentially with either, hence the logarithm.
    """
    resolution, reach = (
        min(_GROWTH + _PER_FOLD * math.log(x), _MOST_GROWTH) if x > 1 else 1.0 for x in misses
    )
    if request.radial_scale is not None:
        resolution = reach = max(resolution, reach)
    size = min(math.ceil(radial.size * math.sqrt(resolution * reach)), limit)
    if size <= radial.size and request.radial_size is None:
        return radial
    return RadialBasis(request.radial_size or size, radial.scale * math.sqrt(resolution / reach))


class _Needs:
    """What the watched states ask of the radial basis, the grids and the oscillators."""

    def __init__(self, solver: Eigensolver, states: Eigenstates) -> None:
        self._request, self._states, watched = solver.goals.request, states, slice(states.watched)
        E, T = states.energies[watched], states.kinetic[watched]
        self._kinetic, self._size, height = T, magnitude(E, T), E - solver.breakup
        self._radial, self._grid = states.radial_errors[watched], states.grid_errors[watched]
        floor = _NONLOCAL_DIGITS * bool(solver.model.nonlocal_features and self._request.fixed)
        goal = np.maximum(solver.goals(E, T).discretisation, floor * self._size)
        self._goal = np.minimum(goal, np.maximum(_OF_BINDING * np.abs(height), _ROUNDING * T))
        # Above break-up, but for compact states that a longer reach may bind.
        self._free = height > np.minimum(_FREE_HEIGHT * T, _FREE_ERRORS * self._radial)

    def basis(self, outer: Array, two_sizes: bool) -> RadialBasis:
        """`outer` is as in `_Examined`."""
        (frames, radial, fineness, _), watched = self._states.discretisation, len(self._goal)
        # A larger basis gains nothing below the error of the finest grids.
        floor = self._grid * (fineness[1] >= MAX_FINENESS)
        # Nor below that of a kernel, whose oscillator states give the wave function false detail.
        floor = np.maximum(floor, self._states.nonlocal_errors[:watched] / 2)
        miss = self._radial / np.maximum(self._goal, floor)
        miss[self._free] = _FREE_MISS * (radial.size < _FREE_SIZE)
        share, limit = np.maximum(outer[:watched], self._free / 2), USUAL_RADIAL_LIMIT
        if two_sizes or (miss * (share > _ALL)).max() > 1:
            limit = max(limit, min(_MAX_COEFFICIENTS // len(frames.basis), LARGEST_RADIAL_SIZE))
        misses = [(miss * (share < _MOST)).max(), (miss * (share > _SOME)).max()]
        return _grown(radial, misses, self._request, limit)

    def grids(self, basis_grows: bool) -> tuple[float, float]:
        in_rho, in_theta = self._states.discretisation.fineness
        # An error of the grid in ρ goes away as the basis grows, so that comes first.
        coarse = self._grid > np.maximum(self._goal, self._radial * basis_grows)
        if (coarse & ~self._free).any() and in_theta < MAX_FINENESS:
            return in_rho * _FINER[0], in_theta * _FINER[1]
        return in_rho, in_theta

    def of_oscillators(self, basis_grows: bool, size: int) -> Array:
        """The errors allowed to each trial with so many oscillator states."""
        costly = min(_NONLOCAL_DIGITS * (size / _CHEAP_SIZE) ** 3, _FEWEST_DIGITS) * self._size
        goal = np.maximum(self._goal, costly) if self._request.fixed else _KERNEL_SHARE * self._goal
        goal = np.maximum(goal, _OF_RADIAL_ERROR * self._radial * basis_grows)
        free = _FREE_GOAL * self._kinetic if size < _FREE_OSCILLATORS else np.inf
        return np.where(self._free, free, goal)


def refined(solver: Eigensolver, frames: Frames, start: Eigenstates, close: bool) -> Eigenstates:
    """The states in the harmonics of `frames`, beginning with those of `start`.

    `close` says that further levels lie close above, so that one more is carried.
    """
    setting, request, states, seeded = solver.setting, solver.setting.request, start, False
    carried = min(len(start.vectors) + close, start.watched + MAX_SPARES)
    target = start.discretisation._replace(frames=frames)
    waiting: list[Array] = []
    doubtful = not start.kernel_errors  # of the oscillator states
    attempts = _ATTEMPTS if request.radial_size is None or target.oscillators else _WITH_FIXED_SIZE
    for attempt in range(attempts):
        seeded = seeded or bool(waiting)
        carried = max(carried, carried_states(start.watched), len(states.vectors) * (attempt > 0))
        vectors = states.vectors_in(target, min(carried, math.prod(target.shape)))
        states = replace(states, discretisation=target, vectors=vectors)
        examined = _examine(solver, solver.solve(states, attempt == 0, waiting, close))
        if not (states := examined.states).converged:
            break

        wells = setting.wells.open_below(states.energies[request.count - 1], request.count)
        two_sizes = covering(RadialBasis(1, target.radial.scale), wells).size > _FREE_SIZE
        needs = _Needs(solver, states)
        radial = covering(needs.basis(examined.outer, two_sizes), [] if setting.by_hand else wells)
        if not fits_in_memory(len(frames.basis) * floats_per_harmonic(carried, radial.size)):
            radial = target.radial
        oscillators = target.oscillators
        # The trials are costly, and so wait for the radial basis unless they have just failed.
        if oscillators and (doubtful or radial == target.radial or attempt == attempts - 1):
            states, errors = _with_kernel_errors(examined)
            goal = partial(needs.of_oscillators, radial != target.radial)
            oscillators = better_oscillators(solver.model, frames, oscillators, errors, goal)
            if doubtful := oscillators != target.oscillators:
                radial = target.radial
        elif oscillators:
            doubtful = True
        target = Discretisation(frames, radial, needs.grids(radial != target.radial), oscillators)
        del examined  # its Hamiltonian is large
        waiting = [] if seeded else seeds(states, wells, target)
        if target == states.discretisation and not waiting:
            break
    return states
