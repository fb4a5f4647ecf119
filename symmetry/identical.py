"""States of three identical particles: harmonics and spin-isospin states joined as in Eq. 13."""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from threebody import brackets
from threebody.common.arrays import Array
from threebody.common.errors import whole
from threebody.common.memory import require_memory

from .gram_schmidt import canonical_harmonics
from .spin_isospin import nucleon_totals, spin_isospin_channels, symmetrized_internal
from .young import multiplicities

KINDS = ("symmetric", "mixed", "antisymmetric")


def numbered_kinds(
    K: int, L: int, spin: float, S: float, T: float | None, antisymmetric: bool
) -> list[tuple[str, int]]:
    """For each allowed state: which of the `KINDS` its spatial part has, and its number in that."""
    theta = symmetrized_internal(spin, S, T)
    partners = [theta.symmetric, theta.mixed_even, theta.antisymmetric]
    if antisymmetric:
        partners.reverse()
    kinds = zip(KINDS, multiplicities(K, L), partners, strict=True)
    return [(kind, n) for kind, count, partner in kinds for n in range(count * partner.shape[1])]


def allowed_states(
    K: int, L: int, spin: float, S: float, T: float | None, antisymmetric: bool
) -> Array:
    """Coefficients [channel, internal state, n] of the (anti)symmetric states, kind after kind."""
    Y, theta = canonical_harmonics(K, L), symmetrized_internal(spin, S, T)

    def product(space: Array, internal: Array) -> Array:
        outer = space[:, None, :, None] * internal[None, :, None, :]
        return outer.reshape(len(space), len(internal), space.shape[1] * internal.shape[1])

    if antisymmetric:
        mixed = product(Y.mixed_odd, theta.mixed_even) - product(Y.mixed_even, theta.mixed_odd)
        first, last = theta.antisymmetric, theta.symmetric
    else:
        mixed = product(Y.mixed_odd, theta.mixed_odd) + product(Y.mixed_even, theta.mixed_even)
        first, last = theta.symmetric, theta.antisymmetric
    parts = [product(Y.symmetric, first), mixed / math.sqrt(2), product(Y.antisymmetric, last)]
    return np.concatenate(parts, axis=2)


@dataclass(frozen=True)
class AntisymmetricState:
    """One three-nucleon state of Eq. 13.

    Attributes
    ----------
    symmetry
        That of its spatial part: "symmetric", "mixed" or "antisymmetric".
    number
        Its place among the states of that symmetry, K, L, S and T, from zero.
    expansion
        {(l1, l2, s, t): coefficient} over |K l1 l2 L; s S; t T⟩.
    """

    K: int
    L: int
    S: Fraction
    T: Fraction
    symmetry: str
    number: int
    expansion: dict[tuple[int, int, int, int], float]


def antisymmetric_states(K: int, L: int, S: Any, T: Any) -> list[AntisymmetricState]:
    """The canonical antisymmetric states of three nucleons with the given K, L, S and T."""
    K, L, (S, T) = whole("K", K), whole("L", L), nucleon_totals(S, T)
    size = brackets.dimension(K, L)
    require_memory(40 * size**2, f"the expansions over {size} channels", "lower K or L")
    keys = [(*c, *st) for c in brackets.channels(K, L) for st in spin_isospin_channels(S, T)]
    labels = numbered_kinds(K, L, 0.5, S, T, antisymmetric=True)
    states = allowed_states(K, L, 0.5, S, T, antisymmetric=True)
    vectors = states.reshape(len(keys), len(labels)).T.tolist()
    expansions = ({key: x for key, x in zip(keys, vector, strict=True) if x} for vector in vectors)
    return [
        AntisymmetricState(K, L, Fraction(S), Fraction(T), *label, expansion)
        for label, expansion in zip(labels, expansions, strict=True)
    ]
