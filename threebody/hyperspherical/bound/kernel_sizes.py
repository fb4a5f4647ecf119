"""The oscillator states through which kernels act: their errors, and how they grow.

Each error is that of a trial with more of something: reach, resolution, or pair waves. With d the
change of V ψ, it is |ψ·d| in first order and d·Gd in second. It may have either sign.
"""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from threebody.common.arrays import Array
from threebody.common.errors import AccuracyWarning
from threebody.hyperspherical.basis.discretisation import Discretisation
from threebody.hyperspherical.basis.frame import Frames
from threebody.hyperspherical.basis.oscillators import Oscillators
from threebody.hyperspherical.operators.between import Vectors
from threebody.hyperspherical.operators.coupling import summed
from threebody.hyperspherical.operators.hamiltonian import DiscreteHamiltonian
from threebody.hyperspherical.terms import kernel
from threebody.hyperspherical.terms.term import Support
from threebody.model.model import Model
from threebody.numerics.radial_basis import RadialBasis
from threebody.potentials.kernel_functions import highest_wave

_FIRST_SIZE, _FIRST_LENGTH = 32, 6.0  # the length is in units of 1/γ
_FIRST_J = 4  # higher waves are added only when a trial shows that they count
_TRIAL = 1.5  # the factor by which a trial has more states
LARGEST_SIZE = 420  # larger sets would be more accurate, at the cube of their size in time
# The states grow by a factor, more for each e-fold of the miss, up to a limit. Larger steps
# overshoot, and smaller ones take more solves.
_GROWTH, _PER_FOLD, _MOST_GROWTH = 1.25, 0.055, 1.8
_AHEAD, _GIVEN = 4, 0.5  # a trial so many times better gets no growth; it gives up at most this
_BOTH = 1.2  # the share of the growth that two trials get together, since each helps the other
_WORTH_GROWING = 1.1  # with less room than this, another solve would not pay
_OF_MESH = 0.1  # of the error of the mesh: more states gain nothing below it
_MOST_FLOATS = 3e7  # in the brackets of one set of oscillator states: a product then takes 0.3 s

_OF_AN_OPERATOR, _NOTICEABLE = 1e-7, 1e-5  # relative errors of an element: the goal, and a warning


class KernelErrors(NamedTuple):
    """Arrays whose last index is the state."""

    sizes: Array  # [set of oscillators, reach or resolution, state]
    waves: Array
    mesh: Array
    changes: Array  # of the vectors, to first order

    @property
    def total(self) -> Array:
        """Doubled for what lies beyond the trials."""
        return np.asarray(2 * (self.sizes.sum((0, 1)) + self.waves) + self.mesh)


def _first_oscillators(model: Model, radial: RadialBasis) -> tuple[Oscillators, ...]:
    """One set for the j of the s waves, which need the most, and one for the higher j."""
    found = kernel.through_oscillators(model)
    if not found:
        return ()
    spin = max(sum(model.space.system.spins(order)[:2]) for order in found)
    listed = [highest_wave(each) + spin for kernels in found.values() for each in kernels]
    top, length = max(_FIRST_J, model.space.J + 2, spin + 2, *listed), _FIRST_LENGTH / radial.scale
    return Oscillators(_FIRST_SIZE, length, -1, spin), Oscillators(_FIRST_SIZE, length, spin, top)


def with_oscillators(model: Model, start: Discretisation) -> Discretisation:
    """With those that the model needs at least. `start` may be from another model."""
    oscillators, old = _first_oscillators(model, start.radial), start.oscillators
    if oscillators and old and old[0].j_max == oscillators[0].j_max:
        oscillators = old[0], old[1]._replace(j_max=max(old[1].j_max, oscillators[1].j_max))
    return start._replace(oscillators=oscillators)


def _further_waves(model: Model, frames: Frames, last: Oscillators) -> Oscillators | None:
    """The next two values of j in which a kernel acts."""
    above = [j for j in kernel.acting_j(model, frames) if j > last.j_max][:2]
    return last._replace(j_above=last.j_max, j_max=above[-1]) if above else None


def kernel_errors(
    support: Support, vectors: Sequence[Array], G: Callable[[Array, int], Array]
) -> KernelErrors:
    """`G` is the preconditioner of the state with a given number."""
    model, acting = support.model, kernel.acting_j(support.model, support.frames)
    kernels, changes = kernel.through_oscillators(model), np.zeros(np.shape(vectors))

    def images(oscillators: Oscillators, rough: bool = False) -> Array:
        V = summed(kernel.term(support, x, o, oscillators, rough) for o, x in kernels.items())
        return np.array([V(vector) for vector in vectors])

    def errors(differences: Array) -> Array:
        steps = np.array([G(d, n) for n, d in enumerate(differences)])
        changes[...] -= steps
        first, second = ((differences * other).sum((1, 2)) for other in (vectors, steps))
        return np.asarray(abs(first) + second)

    assert support.oscillators
    sizes = np.zeros((len(support.oscillators), 2, len(vectors)))
    mesh = waves = np.zeros(len(vectors))
    for n, oscillators in enumerate(support.oscillators):
        if any(oscillators.j_above < j <= oscillators.j_max for j in acting):
            now = images(oscillators)
            trials = oscillators.grown(_TRIAL, 1), oscillators.grown(1, _TRIAL)
            sizes[n] = [errors(images(trial) - now) for trial in trials]
            # The mesh is the same in all waves, and the lowest show its error.
            if not mesh.any() and any(each.sampled for found in kernels.values() for each in found):
                mesh = errors(images(oscillators, rough=True) - now)
    if further := _further_waves(model, support.frames, support.oscillators[-1]):
        waves = errors(images(further))
    return KernelErrors(sizes, waves, mesh, changes)


def _factors(reach: float, resolution: float) -> list[float]:
    """For the two, which miss their goals by these factors. Errors fall about exponentially."""
    worst = max(reach, resolution)
    if worst <= 1:
        return [1, 1]
    growth = min(_GROWTH + _PER_FOLD * math.log(worst), _MOST_GROWTH)
    # One that is far ahead gives some of its share to the other.
    shares = [max(1 + math.log(x / worst + 1e-9, _AHEAD), -_GIVEN) for x in (reach, resolution)]
    return [growth ** (share / max(sum(shares) / _BOTH, 1)) for share in shares]


def better_oscillators(
    model: Model,
    frames: Frames,
    now: tuple[Oscillators, ...],
    errors: KernelErrors,
    goal: Callable[[int], Array],
) -> tuple[Oscillators, ...]:
    """`goal` gives the errors allowed to each trial with so many oscillator states."""
    better = []
    for oscillators, sizes in zip(now, errors.sizes, strict=True):
        misses = (sizes / np.maximum(goal(oscillators.size), _OF_MESH * errors.mesh)).max(1)
        factors = _factors(*misses)
        brackets = kernel.bracket_rows(model, frames, oscillators)
        room = min(LARGEST_SIZE, math.sqrt(_MOST_FLOATS / (brackets + 1))) / oscillators.size
        if room > _WORTH_GROWING and (growth := math.prod(factors)) > 1:
            share = min(math.log(room) / math.log(growth), 1)
            oscillators = oscillators.grown(*(factor**share for factor in factors))
        better.append(oscillators)
    further = _further_waves(model, frames, now[-1])
    if further and (errors.waves > goal(now[-1].size)).any():
        better[-1] = better[-1]._replace(j_max=further.j_max)
    return tuple(better)


def oscillators_for(model: Model, states: Vectors) -> Discretisation:
    """The states' basis, with enough for the expectation values of a model's kernels in them."""
    basis = with_oscillators(model, states.basis._replace(oscillators=()))
    while now := basis.oscillators:
        H, vectors = DiscreteHamiltonian(model, basis), list(states.values)
        assert H.nonlocal_terms
        size = sum(abs(np.vdot(c, H.nonlocal_terms(c))) for c in vectors) + 1e-300
        errors, goal = kernel_errors(H.support, vectors, lambda d, _: 0 * d), _OF_AN_OPERATOR * size
        basis = basis._replace(
            oscillators=better_oscillators(
                model,
                basis.frames,
                now,
                errors,
                partial(np.full_like, fill_value=goal, dtype=float),
            )
        )
        if basis.oscillators == now:
            if (error := errors.total.sum() / size) > _NOTICEABLE:
                text = f"the nonlocal operator is represented only to {error:.0e} of its value"
                warnings.warn(text, AccuracyWarning, stacklevel=6)
            break
    return basis
