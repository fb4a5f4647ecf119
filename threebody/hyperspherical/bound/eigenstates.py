"""The lowest states at one K_max, with the hyperradial basis and the grids refined as they need."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from threebody.common.arrays import Array
from threebody.common.memory import fits_in_memory
from threebody.hyperspherical.basis.discretisation import Discretisation
from threebody.hyperspherical.basis.frame import Frames
from threebody.hyperspherical.operators.hamiltonian import DiscreteHamiltonian
from threebody.model.model import Model
from threebody.model.request import Request
from threebody.numerics import davidson
from threebody.numerics.radial_basis import RadialBasis

MAX_RADIAL_SIZE = 200
MAX_FINENESS = 5.0

# From the energies and the kinetic energies: the errors allowed to the radial basis and the grids,
# and to the eigensolver.
Goals = Callable[[Array, Array], tuple[Array, Array]]


def carried_states(count: int) -> int:
    """With spare states, so that one that sinks past the wanted ones is not missed."""
    return count + 1 + count // 4


def floats_per_harmonic(count: int, radial_size: int) -> int:
    carried = carried_states(count)
    return radial_size * (2 * davidson.subspace_size(carried) + 6 * carried + 20)


@dataclass(frozen=True)
class Eigenstates:
    """A solution in one basis. All but `vectors` leave out the spare states."""

    frames: Frames
    radial: RadialBasis
    fineness: tuple[float, float]
    vectors: Array  # [state, harmonic, radial function]
    energies: Array
    kinetic: Array
    radial_errors: Array
    grid_errors: Array
    converged: bool = True

    @property
    def at_limit(self) -> bool:
        return self.radial.size >= MAX_RADIAL_SIZE or self.fineness[1] >= MAX_FINENESS


def _floor(energy: float, kinetic: float, breakup: float) -> float:
    """What the preconditioner takes for V - E where the potential attracts."""
    return max(breakup - energy, 0.02 * kinetic) if math.isfinite(breakup) else kinetic / 2


def _carry_over(start: Eigenstates, frames: Frames, radial: RadialBasis, count: int) -> Array:
    """The vectors of another level in this basis, whose harmonics begin alike."""
    vectors = np.zeros((count, len(frames.basis), radial.size))
    old = start.vectors[:count, : len(frames.basis)]
    vectors[: len(old), : old.shape[1]] = old @ start.radial.overlap(radial)
    return vectors


def _eigenstates(
    model: Model, level: Eigenstates, request: Request, goals: Goals, breakup: float, stir: bool
) -> Eigenstates:
    """Solve in the basis of `level`, starting from its vectors, energies and kinetic energies."""
    H = DiscreteHamiltonian(model, Discretisation(level.frames, level.radial, level.fineness))
    count, start, typical = request.count, level.vectors.copy(), float(level.kinetic.min())

    def precondition(residual: Array, energy: float) -> Array:
        return H.precondition(residual, energy, _floor(energy, typical, breakup))

    # An iteration never leaves the symmetries of its start, so give it a little of every one.
    random = np.random.default_rng(H.shape)
    for n, vector in enumerate(start):
        if stir or not vector.any():
            noise = precondition(
                precondition(random.standard_normal(H.shape), level.energies[-1]),
                level.energies[-1],
            )
            vector += (1e-3 if n < count else 0.03) * noise / np.linalg.norm(noise)

    def tolerances(values: Array) -> Array:
        wanted = goals(values[:count], level.kinetic)[1]
        # A spare state need only show that it stays above the others.
        return np.concatenate(
            [wanted, np.maximum(5e-2 * (values[count:] - values[count - 1]), wanted[-1])]
        )

    found = davidson.lowest(
        partial(map, H), precondition, start, tolerances, request.max_iterations
    )
    return replace(
        level,
        vectors=found.vectors,
        energies=found.values[:count],
        kinetic=np.array([np.vdot(c, H.kinetic(c)) for c in found.vectors[:count]]),
        converged=found.converged,
    )


def _examine(model: Model, level: Eigenstates, breakup: float) -> tuple[Eigenstates, Array]:
    """Measure the errors in a larger radial basis on finer grids.

    The change of ⟨H⟩ is the error of the grids. The residual gives that of
    the basis, in second order. Also returned: the share of the latter that lies at large ρ.
    """
    size = level.radial.size
    larger = replace(level.radial, size=size + max(8, size // 3))
    H = DiscreteHamiltonian(
        model, Discretisation(level.frames, larger, (level.fineness[0], level.fineness[1] * 1.25))
    )
    far = H.rho * larger.scale > 2 * size
    errors = []
    for energy, kinetic, vector in zip(level.energies, level.kinetic, level.vectors, strict=False):
        vector = np.pad(vector, [(0, 0), (0, larger.size - size)])
        residual = H(vector) - energy * vector
        grid_error = abs(np.vdot(vector, residual))
        correction = H.precondition(residual, energy, _floor(energy, kinetic, breakup))
        density = (residual.T @ correction @ H.grid * H.grid).sum(0)
        total = max(density.sum(), 1e-300)
        # Doubled for the functions beyond the larger basis.
        errors.append((2 * total, grid_error, density[far].sum() / total))
    radial_errors, grid_errors, outer = np.transpose(errors)
    return replace(level, radial_errors=radial_errors, grid_errors=grid_errors), outer


def _grown(radial: RadialBasis, inner: float, outer: float, request: Request) -> RadialBasis:
    """A basis with more resolution and more reach, given by what factor each misses its goal."""
    resolution, reach = (
        min(1.15 + 0.09 * math.log(miss), 2.0) if miss > 1 else 1.0 for miss in (inner, outer)
    )
    if request.radial_size is not None:
        scale = (
            radial.scale * (resolution / reach) ** 0.5
            if request.radial_scale is None
            else radial.scale
        )
        return replace(radial, scale=scale)
    if request.radial_scale is not None:
        resolution = reach = max(resolution, reach)
    size = min(
        math.ceil(radial.size * math.sqrt(resolution * reach)), max(MAX_RADIAL_SIZE, radial.size)
    )
    return (
        RadialBasis(size, radial.scale * math.sqrt(resolution / reach))
        if size > radial.size
        else radial
    )


def solve_level(
    model: Model, frames: Frames, start: Eigenstates, request: Request, goals: Goals, breakup: float
) -> Eigenstates:
    """Converge the states in the harmonics of `frames`, beginning with the states of `start`."""
    radial, fineness, level = start.radial, start.fineness, start
    for attempt in range(24 if request.radial_size is None else 8):
        carried = min(carried_states(request.count), len(frames.basis) * radial.size)
        vectors = _carry_over(level, frames, radial, carried)
        level = replace(level, frames=frames, radial=radial, fineness=fineness, vectors=vectors)
        level = _eigenstates(model, level, request, goals, breakup, stir=attempt == 0)
        level, outer = _examine(model, level, breakup)
        if not level.converged:
            break

        goal = goals(level.energies, level.kinetic)[0]
        # A larger basis gains nothing below the error of the finest grids.
        finest = fineness[1] >= MAX_FINENESS
        miss = level.radial_errors / np.maximum(goal, finest * level.grid_errors)
        # Above break-up a state fills any basis. It gets a fair reach in which to bind.
        free = level.energies >= breakup
        if free.any():
            miss[free] = 1e3 if radial.size < 36 else 0
            outer[free] = np.maximum(outer[free], 0.5)
        if miss.max() > 1:
            radial = _grown(
                radial, (miss * (outer < 0.65)).max(), (miss * (outer > 0.35)).max(), request
            )
            if not fits_in_memory(
                len(frames.basis) * floats_per_harmonic(request.count, radial.size)
            ):
                radial = level.radial
        # An error of the grid in ρ goes away as the basis grows, so that comes first.
        coarse = level.grid_errors > np.maximum(
            goal, level.radial_errors * (radial != level.radial)
        )
        if coarse[~free].any() and not finest:
            fineness = (fineness[0] * 1.25, fineness[1] * 1.4)
        if (radial, fineness) == (level.radial, level.fineness):
            break
    return level
