"""The states at one K_max, with the hyperradial basis and the grids refined as they need."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from threebody.common.arrays import Array
from threebody.common.memory import fits_in_memory
from threebody.hyperspherical.basis.discretisation import Discretisation
from threebody.hyperspherical.basis.frame import Frames
from threebody.hyperspherical.basis.oscillators import Oscillators
from threebody.hyperspherical.operators.hamiltonian import DiscreteHamiltonian
from threebody.model.request import Request
from threebody.numerics.radial_basis import RadialBasis

from .accuracy import magnitude
from .eigensolver import Eigensolver
from .eigenstates import Eigenstates, carried_states, floats_per_harmonic
from .kernel_sizes import KernelErrors, better_oscillators, kernel_errors
from .preconditioners import Hypercentral
from .seeds import seeds
from .wells import LARGEST_RADIAL_SIZE, Wells, covering

USUAL_RADIAL_LIMIT = 200  # more functions help only a system with two very different sizes
MAX_FINENESS = 5.0
_FINER = 1.25, 1.4  # the factors by which the grids in ρ and in θ are refined
_FREE_SIZE = 36  # a state above break-up fills any basis; this many functions give it room to bind
_FREE_MISS = 1e3  # the factor by which such a state counts as missing its goal until then
# At a fixed K_max, the relative error left to a nonlocal force. Beyond so many oscillator states it
# grows as their cost does, but stays below the last value, of which nobody is told.
_NONLOCAL_DIGITS, _CHEAP_SIZE, _FEWEST_DIGITS = 2e-8, 50, 1e-6
_KERNEL_SHARE = 4  # times the goal of the radial basis, whose error the bar takes more often
_FREE_OSCILLATORS = 100  # as `_FREE_SIZE`
_FAR_ABOVE = 0.3  # of its kinetic energy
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
    larger = replace(radial, size=radial.size + max(8, radial.size // 3))
    H = solver.hamiltonian(
        Discretisation(frames, larger, (fineness[0], fineness[1] * 1.25), oscillators)
    )
    G, far = solver.preconditioner(H, states), H.rho * larger.scale > 2 * radial.size
    errors, corrections = [], []
    vectors = list(np.pad(states.vectors, [(0, 0), (0, 0), (0, larger.size - radial.size)]))
    if H.projector:
        vectors = [vector / np.linalg.norm(vector) for vector in map(H.projector, vectors)]
    for n, (energy, kinetic) in enumerate(zip(states.energies, states.kinetic, strict=True)):
        vector = vectors[n]
        # On the way to a fixed K_max, nothing depends on the errors of a spare state far above.
        passing = solver.goals.request.fixed and solver.goals.steps_left and n >= states.watched
        if passing and energy - states.energies[states.watched - 1] > _FAR_ABOVE * kinetic:
            errors.append((_FAR_ABOVE * kinetic / 10, 0.0, 0.0))
            continue
        residual = H(vector) - energy * vector
        grid_error = abs(np.vdot(vector, residual))
        correction = G(residual, energy, kinetic)
        density = (residual.T @ correction @ H.grid * H.grid).sum(0)
        total = max(density.sum(), 1e-300)
        # Doubled for the functions beyond the larger basis.
        errors.append((2 * total, grid_error, density[far].sum() / total))
        corrections += [-correction] * (n < states.watched)
    radial_errors, grid_errors, outer = np.transpose(errors)
    measured = replace(
        states,
        radial_errors=radial_errors,
        grid_errors=grid_errors,
        corrections=np.array(corrections),
    )
    return _Examined(measured, outer, H, G, vectors[: states.watched])


def _with_kernel_errors(examined: _Examined) -> tuple[Eigenstates, KernelErrors]:
    states, _, H, G, vectors = examined
    E, T = states.energies, states.kinetic
    errors = kernel_errors(H.support, vectors, lambda change, n: G(change, E[n], T[n]))
    total = tuple(errors.total.tolist())
    return replace(
        states, kernel_errors=total, corrections=states.corrections + errors.changes
    ), errors


def _grown(
    radial: RadialBasis, inner: float, outer: float, request: Request, limit: int
) -> RadialBasis:
    """A basis with more resolution and more reach, given by what factor each misses its goal.

    The error falls about exponentially with either, hence the logarithm.
    """
    resolution, reach = (
        min(1.15 + 0.09 * math.log(miss), 2.0) if miss > 1 else 1.0 for miss in (inner, outer)
    )
    if request.radial_size is not None:
        balance = math.sqrt(resolution / reach) if request.radial_scale is None else 1
        return replace(radial, scale=radial.scale * balance)
    if request.radial_scale is not None:
        resolution = reach = max(resolution, reach)
    size = min(math.ceil(radial.size * math.sqrt(resolution * reach)), limit)
    if size <= radial.size:
        return radial
    return RadialBasis(size, radial.scale * math.sqrt(resolution / reach))


def _goal(solver: Eigensolver, states: Eigenstates) -> Array:
    """For the radial basis and the grids: also well below the distance to break-up."""
    E, T = states.energies[: states.watched], states.kinetic[: states.watched]
    nearness = np.maximum(1e-3 * np.abs(solver.breakup - E), 1e-11 * T)
    floor = _NONLOCAL_DIGITS * magnitude(E, T) * bool(solver.model.nonlocal_features)
    goal = np.maximum(solver.goals(E, T).discretisation, floor * solver.goals.request.fixed)
    return np.asarray(np.minimum(goal, nearness))


def _free(states: Eigenstates, breakup: float) -> Array:
    """The watched states above break-up, but for compact ones that a longer reach may bind."""
    E, T, errors = (
        x[: states.watched] for x in (states.energies, states.kinetic, states.radial_errors)
    )
    return np.asarray((breakup <= E) & ((E - breakup > 0.1 * T) | (E - breakup > 10 * errors)))


def _better_basis(solver: Eigensolver, examined: _Examined, two_sizes: bool) -> RadialBasis:
    states, request = examined.states, solver.goals.request
    (frames, radial, fineness, _), watched = states.discretisation, slice(states.watched)
    # A larger basis gains nothing below the error of the finest grids.
    floor = states.grid_errors[watched] * (fineness[1] >= MAX_FINENESS)
    # Nor below that of a kernel, whose oscillator states give the wave function false detail.
    floor = np.maximum(floor, states.nonlocal_errors[watched] / 2)
    miss = states.radial_errors[watched] / np.maximum(_goal(solver, states), floor)
    free = _free(states, solver.breakup)
    miss[free] = _FREE_MISS * (radial.size < _FREE_SIZE)
    share = np.maximum(examined.outer[watched], 0.5 * free)
    inner, outer = (miss * (share < 0.65)).max(), (miss * (share > 0.35)).max()
    limit = USUAL_RADIAL_LIMIT
    if two_sizes or (miss * (share > 0.9)).max() > 1:
        limit = max(limit, min(_MAX_COEFFICIENTS // len(frames.basis), LARGEST_RADIAL_SIZE))
    return _grown(radial, inner, outer, request, limit)


def _better_grids(
    solver: Eigensolver, states: Eigenstates, basis_grows: bool
) -> tuple[float, float]:
    fineness, watched = states.discretisation.fineness, slice(states.watched)
    # An error of the grid in ρ goes away as the basis grows, so that comes first.
    allowed = np.maximum(_goal(solver, states), states.radial_errors[watched] * basis_grows)
    coarse = (states.grid_errors[watched] > allowed) & ~_free(states, solver.breakup)
    if coarse.any() and fineness[1] < MAX_FINENESS:
        return fineness[0] * _FINER[0], fineness[1] * _FINER[1]
    return fineness


def _better_oscillators(
    solver: Eigensolver, states: Eigenstates, errors: KernelErrors, basis_grows: bool
) -> tuple[Oscillators, ...]:
    frames, _, _, oscillators = states.discretisation
    assert oscillators
    E, T = states.energies[: states.watched], states.kinetic[: states.watched]
    free, fixed = _free(states, solver.breakup), solver.goals.request.fixed
    asked = _KERNEL_SHARE * _goal(solver, states)

    def goal(size: int) -> Array:
        costly = min(_NONLOCAL_DIGITS * (size / _CHEAP_SIZE) ** 3, _FEWEST_DIGITS)
        bound = np.maximum(_goal(solver, states), costly * magnitude(E, T)) if fixed else asked
        # A poor radial basis gives a state high momenta that go away as the basis grows.
        bound = np.maximum(bound, 0.3 * states.radial_errors[: states.watched] * basis_grows)
        return np.where(free, 0.02 * T if size < _FREE_OSCILLATORS else np.inf, bound)

    return better_oscillators(solver.model, frames, oscillators, errors, goal)


def refined(
    solver: Eigensolver, frames: Frames, start: Eigenstates, wells: Wells, carried: int, wary: bool
) -> Eigenstates:
    """The states in the harmonics of `frames`, beginning with those of `start`."""
    request, states, seeded = solver.goals.request, start, False
    by_hand = request.radial_size is not None or request.radial_scale is not None
    target = start.discretisation._replace(frames=frames)
    waiting: list[Array] = []
    doubtful = not start.kernel_errors  # of the oscillator states
    attempts = 24 if request.radial_size is None or target.oscillators else 8
    for attempt in range(attempts):
        seeded = seeded or bool(waiting)
        carried = max(carried, carried_states(start.watched), len(states.vectors) * (attempt > 0))
        vectors = states.vectors_in(target, min(carried, math.prod(target.shape)))
        states = replace(states, discretisation=target, vectors=vectors)
        examined = _examine(solver, solver.solve(states, attempt == 0, waiting, wary))
        if not (states := examined.states).converged:
            break

        open_wells = wells.open_below(states.energies[request.count - 1], request.count)
        two_sizes = covering(RadialBasis(1, target.radial.scale), open_wells).size > _FREE_SIZE
        radial = _better_basis(solver, examined, two_sizes)
        if not by_hand:
            radial = covering(radial, open_wells)
        if not fits_in_memory(len(frames.basis) * floats_per_harmonic(carried, radial.size)):
            radial = target.radial
        oscillators = target.oscillators
        # The trials are costly, and so wait for the radial basis unless they have just failed.
        if oscillators and (doubtful or radial == target.radial or attempt == attempts - 1):
            states, errors = _with_kernel_errors(examined)
            oscillators = _better_oscillators(solver, states, errors, radial != target.radial)
            if doubtful := oscillators != target.oscillators:
                radial = target.radial
        elif oscillators:
            doubtful = True
        fineness = _better_grids(solver, states, radial != target.radial)
        target = Discretisation(frames, radial, fineness, oscillators)
        del examined  # its Hamiltonian is large
        waiting = [] if seeded else seeds(states, open_wells, wells.rivals, target)
        if target == states.discretisation and not waiting:
            break
    return states
