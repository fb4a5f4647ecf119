"""Sums of terms, and the one that couples the harmonics at given hyperradii: V(ρ)."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from functools import partial, reduce
from operator import iadd

import numpy as np

from threebody.common.arrays import Array
from threebody.hyperspherical.basis.batches import batches
from threebody.hyperspherical.basis.frame import Frame, Frames
from threebody.hyperspherical.terms.kinds import potential_terms
from threebody.hyperspherical.terms.term import Operator, Support, Term
from threebody.model.model import Model

_COLUMNS = 64  # of a dense matrix at a time: more would leave the processor's cache


def _in_frame(frame: Frame, operators: list[Operator], values: Array) -> Array:
    """Rᵀ (Σ operators) R."""
    pair = frame.to_pair(values)
    others = [operator(pair.copy()) for operator in operators[1:]]
    return frame.from_pair(reduce(iadd, others, operators[0](pair)))


def summed(terms: Iterable[Term]) -> Operator:
    """The sum of terms that are all local, or all not, on arrays whose rows are the harmonics.

    Terms of one frame share the way there and back.
    """
    by_frame: dict[Frame | None, list[Operator]] = defaultdict(list)
    for term in terms:
        by_frame[term.frame].append(term.apply)
    parts: list[Operator] = [partial(_in_frame, f, found) for f, found in by_frame.items() if f]
    parts += by_frame[None]
    return lambda values: reduce(iadd, (part(values) for part in parts or [np.zeros_like]))


def coupling(
    model: Model, frames: Frames, rho: Array, theta_points: int, strict: bool = True
) -> Operator:
    """V(ρ) on arrays [harmonic, ρ]. With a single ρ, it acts on any number of columns."""
    return summed(potential_terms(Support(model, frames, rho, theta_points, strict=strict)))


def dense(operator: Operator, size: int) -> Array:
    """The matrix of an operator at a single ρ."""
    out = np.empty((size, size))
    for part in batches(size, 1, _COLUMNS):
        out[:, part] = operator(np.eye(size, part.stop - part.start, -part.start))
    return out


def centrifugal(model: Model, K: Array, rho: Array | float) -> Array:
    """The barrier that acts on ρ^(5/2) ψ."""
    return np.asarray(model.hbar2_over_m / 2 * (K * (K + 4) + 15 / 4) / rho**2)
