"""Sums of terms, and the one that couples the harmonics at given hyperradii: V(ρ)."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from threebody.common.arrays import Array
from threebody.hyperspherical.basis.frame import Frame, Frames
from threebody.hyperspherical.terms.kinds import potential_terms
from threebody.hyperspherical.terms.term import Operator, Support, Term
from threebody.model.model import Model


def _in_frame(frame: Frame, operators: list[Operator]) -> Operator:
    """Rᵀ (Σ operators) R."""

    def apply(values: Array) -> Array:
        pair = frame.to_pair(values)
        others = [operator(pair.copy()) for operator in operators[1:]]
        total = operators[0](pair)
        for other in others:
            total += other
        return frame.from_pair(total)

    return apply


def summed(terms: Iterable[Term]) -> Operator:
    """The sum of terms that are all local, or all not, on arrays whose rows are the harmonics.

    Terms of one frame share the way there and back.
    """
    by_frame: dict[Frame | None, list[Operator]] = defaultdict(list)
    for term in terms:
        by_frame[term.frame].append(term.apply)
    parts = [_in_frame(frame, found) for frame, found in by_frame.items() if frame is not None]
    parts += by_frame[None]

    def apply(values: Array) -> Array:
        out = parts[0](values) if parts else np.zeros_like(values)
        for part in parts[1:]:
            out += part(values)
        return out

    return apply


def coupling(
    model: Model, frames: Frames, rho: Array, theta_points: int, strict: bool = True
) -> Operator:
    """V(ρ) on arrays [harmonic, ρ]. With a single ρ, it acts on any number of columns."""
    return summed(potential_terms(Support(model, frames, rho, theta_points, strict=strict)))


def dense(operator: Operator, size: int) -> Array:
    """The matrix of an operator at a single ρ."""
    out = np.empty((size, size))
    for start in range(0, size, 64):
        out[:, start : start + 64] = operator(np.eye(size, min(64, size - start), -start))
    return out


def centrifugal(model: Model, K: Array, rho: Array | float) -> Array:
    """The barrier that acts on ρ^(5/2) ψ."""
    return np.asarray(model.hbar2_over_m / 2 * (K * (K + 4) + 15 / 4) / rho**2)
