"""Poles in one basis: found without a guess in a few channels, then polished in all harmonics."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from threebody.common.arrays import Array
from threebody.numerics.products import combined, overlaps

from .channel_model import ChannelModel, Solver
from .hamiltonian import OpenHamiltonian
from .layout import Window
from .mesh import Mesh

_EIGENVALUES, _MOST_EIGENVALUES = 20, 320  # around one shift
_CONTINUUM = 0.25  # layer_shift / |Im E| from which an eigenvalue belongs to the continuum
_INSIDE = 0.02  # the least weight before the layer; what the layer itself traps has a fifth of it
_STEEPEST = 0.7  # -Im E over the height above the threshold, up to which poles are sought
_SUBSPACE, _KEPT = 12, 3  # vectors of Davidson's method, and those that survive a restart
_ROOM = 4_000_000  # numbers for more vectors: with many open channels, a restart loses much
_MAX_STEPS = 80  # of a polish
_ALIKE = 0.5  # the overlap from which two vectors belong to the same pole
_NARROW = 1e-6  # Γ over the energy scale, below which the flux is the more accurate
_STILL, _TRAPPED = 0.01, 0.9  # motion over the scale, and weight inside, that make a pole anyway
_ARNOLDI = 1e-7  # its tolerance; the polish does the rest
_SHIFT, _WIDE = 0.45, 1.2  # a shift over the depth; a region so much wider than deep is halved
_OF_WIDTH = 1e-3  # the error of a pole over its Im E, if that is less than the accuracy
_OFF_POLE = 1e-3  # of the scale: nearer to the pole, the preconditioner would be singular
_TAIL_STEPS, _TAIL_GAIN, _FLUX_ERROR = 30, 3e-3, 2e-3  # for the flux: most steps, each's aim, goal


class Pole(NamedTuple):
    energy: float
    width: float
    layer_shift: float  # as in `Mesh`
    noise: float  # the error of the width at this K_max, from the iterations; inf if they failed
    energy_noise: float
    steps: int
    contained: bool  # as in `is_contained`

    @property
    def complex_energy(self) -> complex:
        return complex(self.energy, -self.width / 2)


def is_contained(mesh: Mesh, energy: complex, x: Array, scale: float) -> bool:
    """Whether an eigenvector may be a resonance, and is not part of the discretised continuum."""
    layer_shift, inside = mesh.layer_shift(x), mesh.weight_inside(x)
    # The width of a narrow pole may be noise still, or its channel not yet open.
    trapped = max(layer_shift, -energy.imag) < _STILL * scale and inside > _TRAPPED
    return bool(trapped or (layer_shift < -_CONTINUUM * energy.imag and inside > _INSIDE))


def _nearest(model: ChannelModel, shift: complex, count: int) -> tuple[Array, Array]:
    from scipy.sparse.linalg import LinearOperator, eigs

    solve, size = model.resolvent(shift), math.prod(model.shape)
    inverse = LinearOperator(
        (size, size), lambda y: solve(y.reshape(model.shape)).ravel(), dtype=complex
    )
    start = np.random.default_rng(0).standard_normal(size) + 0j
    values, vectors = eigs(inverse, min(count, size - 2), v0=start, tol=_ARNOLDI)
    return shift + 1 / values, vectors.T.reshape(-1, *model.shape)


def nearest_eigenpair(model: ChannelModel, energy: complex) -> tuple[complex, Array]:
    values, vectors = _nearest(model, energy, 1)
    return complex(values[0]), vectors[0]


def eigenpairs(
    model: ChannelModel, window: Window, depth: float, threshold: float, count: int = _EIGENVALUES
) -> Iterator[tuple[complex, Array]]:
    """All with the real part in the window and -Im E up to `depth`, by Arnoldi's method.

    The farthest eigenvalue from a shift bounds a disc that is fully searched.
    """
    middle, depth = sum(window) / 2, min(depth, _STEEPEST * (window.high - threshold))
    shift = complex(middle, -_SHIFT * depth)
    values, vectors = _nearest(model, shift, count)
    covered = abs(values - shift).max() > math.hypot(window.width / 2, (1 - _SHIFT) * depth)
    if covered or count >= min(_MOST_EIGENVALUES, vectors[0].size - 2):
        for value, vector in zip(values, vectors, strict=True):
            if window.low <= value.real < window.high and -value.imag < min(
                depth, _STEEPEST * (value.real - threshold)
            ):
                yield complex(value), vector
    elif window.width > _WIDE * depth:
        yield from eigenpairs(model, Window(window.low, middle), depth, threshold, count)
        yield from eigenpairs(model, Window(middle, window.high), depth, threshold, count)
    else:
        yield from eigenpairs(model, window, depth, threshold, 2 * count)


def _beside(P: Solver, x: Array) -> Solver:
    """P without the direction of x, which it would only amplify (Olsen's correction)."""
    along = P(x)
    along /= x.ravel() @ along.ravel()

    def apply(residual: Array) -> Array:
        correction = P(residual)
        correction -= (x.ravel() @ correction.ravel()) * along
        return correction

    return apply


def _davidson(
    H: OpenHamiltonian, P: Solver, start: Array, accuracy: float, scale: float
) -> tuple[complex, Array, float, int]:
    """The eigenpair that is most like the start, its error, and the number of steps."""
    room = min(max(_SUBSPACE, _ROOM // start.size), _MAX_STEPS)
    space, images = np.empty((2, room, start.size), dtype=complex)
    projected, like = np.zeros((room, room), dtype=complex), np.zeros(room, dtype=complex)
    P, new, used, steps = _beside(P, start), start.ravel().copy(), 0, 0
    while True:
        new -= combined(overlaps(space[:used], new.conj()).conj(), space[:used])
        space[used] = new / np.linalg.norm(new)
        images[used] = H(space[used].reshape(start.shape)).ravel()
        conjugate = space[used].conj()
        projected[used, : used + 1] = overlaps(images[: used + 1], conjugate)
        projected[:used, used] = overlaps(space[:used], images[used].conj()).conj()
        like[used] = conjugate @ start.ravel()
        used, steps = used + 1, steps + 1
        values, ritz = np.linalg.eig(projected[:used, :used])
        best = int(abs(like[:used].conj() @ ritz).argmax())
        x, residual = (combined(ritz[:, best], stack[:used]) for stack in (space, images))
        norm = x @ x
        energy = complex(x @ residual / norm)
        residual -= energy * x
        new = P(residual.reshape(start.shape)).ravel()
        error = float(abs((residual * new).reshape(start.shape).sum(0)).sum() / abs(norm))
        if error < min(accuracy, _OF_WIDTH * max(abs(energy.imag), _NARROW * scale)):
            return energy, x.reshape(start.shape), error, steps
        if steps == _MAX_STEPS:
            return energy, x.reshape(start.shape), math.inf, steps
        if used == room:
            keep = np.linalg.qr(ritz[:, np.argsort(abs(values - values[best]))[:_KEPT]])[0]
            space[:_KEPT], images[:_KEPT] = combined(keep.T, space), combined(keep.T, images)
            projected[:_KEPT, :_KEPT] = keep.conj().T @ projected @ keep
            like[:_KEPT], used = keep.conj().T @ like, _KEPT


def _with_tail(H: OpenHamiltonian, P: Solver, x: Array) -> Array:
    """A step of Newton's method, in a norm that weighs the small tail like the bulk."""
    from scipy.sparse.linalg import LinearOperator, gmres

    envelope = np.maximum.accumulate(np.linalg.norm(x, axis=0)[::-1])[::-1] + 1e-140
    envelope[H.mesh.inside :] = envelope[H.mesh.inside]
    image, P = H(x), _beside(P, x)
    energy = (x * image).sum() / (x * x).sum()

    def apply(weighted: Array) -> Array:
        change = weighted.reshape(x.shape) * envelope
        return np.asarray(P(H(change) - energy * change) / envelope).ravel()

    operator = LinearOperator((x.size, x.size), apply, dtype=complex)
    source = (P(energy * x - image) / envelope).ravel()
    change = gmres(operator, source, rtol=_TAIL_GAIN, atol=1e-13, restart=2 * _SUBSPACE, maxiter=1)[
        0
    ]
    return np.asarray(x + change.reshape(x.shape) * envelope)


def is_alike(x: Array, y: Array) -> bool:
    return bool(abs(np.vdot(x, y)) > _ALIKE * np.linalg.norm(x) * np.linalg.norm(y))


def polished(
    H: OpenHamiltonian,
    model: ChannelModel,
    energy: complex,
    start: Array,
    accuracy: float,
    scale: float,
) -> tuple[Pole, Array]:
    """The pole near a start [harmonic, node], with an error below `accuracy`."""
    P = H.preconditioner(model, energy + 1j * _OFF_POLE * scale)
    found, x, error, steps = _davidson(H, P, start, accuracy, scale)
    # An iteration that strays into the continuum and fails there says nothing against its start.
    if math.isinf(error) and not is_alike(x, start):
        found, x = energy, start
    energy = found
    width, noise = -2 * energy.imag, 2 * error
    if width < _NARROW * scale and math.isfinite(error):
        width = H.mesh.flux(x)
        for _ in range(_TAIL_STEPS):
            x = _with_tail(H, P, x)
            old, width = width, H.mesh.flux(x)
            if (noise := abs(width - old)) <= _FLUX_ERROR * abs(width):
                break
        noise /= 3  # a step gains far more than this factor
    return Pole(
        energy.real,
        width,
        H.mesh.layer_shift(x),
        noise,
        error,
        steps,
        is_contained(H.mesh, energy, x, scale),
    ), x
