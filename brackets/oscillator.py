"""Oscillator (Talmi-Moshinsky) brackets, from the generator of the same rotation."""

from __future__ import annotations

import itertools
import math

import numpy as np
from numpy.typing import ArrayLike

from threebody.common.arrays import Array
from threebody.common.cache import cached
from threebody.common.errors import InputError, whole
from threebody.common.memory import require_memory

from .angle import Angle, radians
from .generator import alpha_squared, beta_squared
from .indexing import channels, grid_shape, parity_sign
from .spectral import Modes, rotation_minus_one, singular_modes, trigonometric_weights


def _dimension(quanta: int, L: int) -> int:
    rows, width = grid_shape(quanta, L)
    return width * rows * (rows + 1) // 2


def oscillator_channels(quanta: int, L: int) -> list[tuple[int, int, int, int]]:
    """The states (n1, l1, n2, l2) with 2 n1 + l1 + 2 n2 + l2 = quanta that couple to L.

    (l1, l2) runs as in `channels`, and n1 rises within each.
    """
    quanta, L = whole("quanta", quanta), whole("L", L)
    size = _dimension(quanta, L)
    require_memory(30 * size, f"the list of states of {quanta} quanta", "take fewer")
    return [
        (n1, l1, (quanta - l1 - l2) // 2 - n1, l2)
        for l1, l2 in channels(quanta, L)
        for n1 in range((quanta - l1 - l2) // 2 + 1)
    ]


def _direction_cosine(L: int, l1: int, l2: int, step1: int, step2: int) -> float:
    """⟨l1 + step1, l2 + step2; L| n1·n2 |l1, l2; L⟩ for steps of ±1."""
    if step1 == step2:
        top, bottom = alpha_squared(L, max(l1, l1 + step1), max(l2, l2 + step2))
        return -math.sqrt(top / bottom) / 2
    top, bottom = beta_squared(L, min(l1, l1 + step1), max(l2, l2 + step2))
    return math.sqrt(top / bottom) / 2


@cached
def _decomposition(quanta: int, L: int) -> tuple[Modes, Array, Array]:
    """The modes of G = a2†·a1 - a1†·a2, each state's place among them, and l2."""
    states = oscillator_channels(quanta, L)
    by_parity = [(n1, l1, n2, l2) for odd in (0, 1) for n1, l1, n2, l2 in states if l1 % 2 == odd]
    place = {state: index for index, state in enumerate(by_parity)}
    evens = sum(l1 % 2 == 0 for _, l1, _, _ in states)
    B = np.zeros((evens, len(states) - evens))
    for (n1, l1, n2, l2), source in place.items():
        # The parts of ⟨n' l'| r |n l⟩ that add a quantum to 1, and that take one from 2.
        raised = [(n1, 1, math.sqrt(n1 + l1 + 1.5)), (n1 + 1, -1, -math.sqrt(n1 + 1))]
        lowered = [(n2, -1, math.sqrt(n2 + l2 + 0.5)), (n2 - 1, 1, -math.sqrt(n2))]
        for (m1, step1, radial1), (m2, step2, radial2) in itertools.product(raised, lowered):
            if (target := place.get((m1, l1 + step1, m2, l2 + step2))) is None:
                continue
            element = 2 * radial1 * radial2 * _direction_cosine(L, l1, l2, step1, step2)
            if source < evens:
                B[source, target - evens] = element
            else:
                B[target, source - evens] = -element
    order = np.array([place[state] for state in states], dtype=np.intp)
    return singular_modes(B, quanta), order, np.array([l2 for *_, l2 in states], dtype=int)


def oscillator_matrix(
    quanta: int,
    L: int,
    phi: ArrayLike | Angle | None = None,
    *,
    mass_ratio: float | None = None,
    orthogonal: bool = False,
) -> Array:
    """Oscillator brackets ⟨n1'l1' n2'l2'; L|n1 l1 n2 l2; L⟩, in the order of `oscillator_channels`.

    The transformation and the arguments are those of `matrix`. Radial functions are positive near
    the origin, and there is no factor i^l.

    Parameters
    ----------
    mass_ratio
        m1/m2 = d, in place of `phi`: cos² φ = d / (1 + d), so that ξ1' is the centre of mass of
        two particles at ξ1 and ξ2, and ξ2' is their separation, particle 1 minus particle 2.
    """
    quanta, L = whole("quanta", quanta), whole("L", L)
    if (phi is None) == (mass_ratio is None):
        raise InputError("give either phi or mass_ratio")
    if mass_ratio is not None:
        if not mass_ratio >= 0:
            raise InputError(f"mass_ratio must not be negative, but is {mass_ratio}")
        phi = math.atan2(1, math.sqrt(mass_ratio))
    angles, size = radians(phi), _dimension(quanta, L)
    what = f"the {size} × {size} oscillator matrix"
    require_memory((3 * angles.size + 1) * size**2, what, "take fewer quanta")
    modes, order, l2 = _decomposition(quanta, L)
    change = rotation_minus_one(modes, *trigonometric_weights(angles))
    rotation: Array = change[..., order[:, None], order] + np.eye(size)
    return rotation if orthogonal else rotation * parity_sign(l2)
