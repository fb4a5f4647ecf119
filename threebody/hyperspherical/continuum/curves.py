"""The lowest adiabatic curves and their vectors, at many hyperradii at once."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from threebody.common.arrays import Array
from threebody.hyperspherical.basis.discretisation import theta_points
from threebody.hyperspherical.basis.frame import Frames
from threebody.hyperspherical.basis.hyperangular import Basis
from threebody.hyperspherical.operators.coupling import coupling
from threebody.model.model import Model

_DENSE = 130  # harmonics up to which whole matrices are quicker than iterations
_BATCH = 400_000  # floats up to which one product takes several vectors, to save overhead
_ACCURACY = 1e-3  # of a curve, in units of the energy scale plus its height above the lowest
_WEIGHTS = 0.1, 3  # of that, from the lowest curve to the highest, which matters least
_FEW_RADII = 50  # with more, a product is long enough without several vectors in it
_CHUNK = 300_000  # floats of the subspaces that are diagonalised at once; they stay in the cache
_DEPENDENT = 1e-9  # a direction with a smaller norm is dropped: it would magnify rounding
_NOISE = 1e-3  # in a known start vector; more would undo what is known


class Channels(NamedTuple):
    """Orthonormal vectors at each ρ, between which the potential and the barrier are diagonal."""

    energies: Array  # [ρ, channel]
    vectors: Array  # [ρ, channel, harmonic]


class Potential:
    """V(ρ) and the barrier that acts on ρ²ψ. `extra` points in θ are for narrow forces."""

    def __init__(self, model: Model, frames: Frames, rho: Array, extra: int) -> None:
        self.model, self.frames, self.rho, self.extra = model, frames, rho, extra
        self.size = len(frames.basis)
        self.barrier = model.hbar2_over_m / 2 * (frames.basis.K[:, None] + 2.0) ** 2 / rho**2
        self._points = theta_points(frames.basis.k_top) + extra
        self._V = coupling(model, frames, rho, self._points)

    def __call__(self, values: Array) -> Array:
        """On real arrays [harmonic, ρ]."""
        out = self._V(np.ascontiguousarray(values))
        out += self.barrier * values
        return out

    def on_stacks(self, count: int) -> Callable[[Array], Array]:
        """The same on arrays [ρ, vector, harmonic] of `count` vectors."""
        if count * self.barrier.size > _BATCH or len(self.rho) > _FEW_RADII:
            return lambda stack: np.stack([self(stack[:, n].T).T for n in range(count)], axis=1)
        V = coupling(self.model, self.frames, np.repeat(self.rho, count), self._points)

        def apply(stack: Array) -> Array:
            images = V(np.ascontiguousarray(stack.reshape(-1, self.size).T))
            return np.asarray(images.T.reshape(stack.shape) + self.barrier.T[:, None] * stack)

        return apply

    def hypercentral(self) -> Array:
        """V(ρ) in the first harmonic."""
        first = np.outer(np.eye(1, self.size), np.ones(len(self.rho)))
        return np.array(self._V(first)[0])

    def diagonalised(self, vectors: Array) -> Channels:
        """Within the span of orthonormal `vectors`."""
        energies, turn = np.linalg.eigh(vectors @ self.on_stacks(vectors.shape[1])(vectors).mT)
        return Channels(energies, turn.mT @ vectors)


def largest_basis(frames: Frames, harmonics: int) -> Frames:
    """The lowest shells, as long as they have at most so many harmonics."""
    basis = frames.basis
    if len(basis) <= harmonics:
        return frames
    return Frames(Basis(basis.space, int(max(basis.K[harmonics] - 2, basis.K[0]))))


def _dense(potential: Potential, count: int) -> Channels:
    nodes, size = len(potential.rho), potential.size
    unit = np.broadcast_to(np.eye(size), (nodes, size, size))
    energies, vectors = np.linalg.eigh(potential.on_stacks(size)(unit))
    return Channels(energies[:, :count], np.ascontiguousarray(vectors[:, :, :count].mT))


def _ritz(space: Array, images: Array, count: int) -> tuple[Array, Array]:
    """The lowest values and their combinations of `space`, which may be linearly dependent."""
    overlaps, H = space @ space.mT, space @ images.mT
    scale = np.maximum(np.einsum("nii->ni", overlaps), 1e-300) ** -0.5
    norms, turn = np.linalg.eigh(scale[:, :, None] * overlaps * scale[:, None])
    kept = norms > _DEPENDENT
    turn *= scale[:, :, None] * (kept / np.sqrt(np.abs(norms) + 1e-300))[:, None]
    H = turn.mT @ H @ turn
    ceiling = 2 * np.abs(H).sum(2).max(1, keepdims=True)
    values, mixing = np.linalg.eigh(H + (ceiling * ~kept)[:, None] * np.eye(H.shape[1]))
    return values[:, :count], (turn @ mixing[:, :, :count]).mT


def lowest_channels(
    potential: Potential, count: int, scale: float, near: Channels | None = None, steps: int = 30
) -> Channels:
    """By Knyazev's LOBPCG at all ρ in step, from channels `near` these in fewer harmonics.

    They need not be exact, since they serve only as a basis. `scale` is an energy to resolve.
    """
    nodes, size, count = len(potential.rho), potential.size, min(count, potential.size)
    if size <= max(_DENSE, 4 * count):
        return _dense(potential, count)
    if near is None or near.vectors.shape[1] < count:
        few = largest_basis(potential.frames, max(_DENSE // 2, 3 * count))
        near = _dense(Potential(potential.model, few, potential.rho, potential.extra), count)
    apply, barrier = potential.on_stacks(count), potential.barrier.T[:, None]
    wall = np.maximum(potential.hypercentral(), 0)[:, None, None]
    # [vectors, corrections, last steps], and the potential on each.
    space, images = np.zeros((2, nodes, 3 * count, size))
    own, new, last = (slice(n * count, (n + 1) * count) for n in range(3))
    known = near.vectors[:, :count]
    # A little of every harmonic lets channels of another symmetry come down.
    noise = np.random.default_rng(0).standard_normal((count, size))
    space[:, own] = noise * (_NOISE / math.sqrt(size) * barrier[0, 0, 0] / barrier[0, 0])
    space[:, known.shape[1] : count] /= _NOISE
    space[:, : known.shape[1], : known.shape[2]] += known
    images[:, own] = apply(space[:, own])
    energies, turn = _ritz(space[:, own], images[:, own], count)
    space[:, own], images[:, own] = turn @ space[:, own], turn @ images[:, own]
    for _ in range(steps):
        residuals = images[:, own] - energies[:, :, None] * space[:, own]
        stiffness = barrier + (space[:, own] ** 2 @ barrier.mT + wall)
        space[:, new] = residuals / stiffness
        allowed = _ACCURACY * (scale + energies - energies[:, :1]) * np.geomspace(*_WEIGHTS, count)
        active = np.flatnonzero((np.vecdot(residuals, space[:, new]) > allowed).any(1))
        if not len(active):
            break
        images[:, new] = apply(space[:, new])
        for part in np.array_split(active, 1 + len(active) * space[0].size // _CHUNK):
            S, HS = space[part], images[part]
            energies[part], turn = _ritz(S, HS, count)
            for whole, stack in ((space, S), (images, HS)):
                step = turn[:, :, count:] @ stack[:, count:]
                whole[part, own], whole[part, last] = turn[:, :, own] @ stack[:, own] + step, step
    return Channels(energies, space[:, own].copy())
