"""The potential between harmonics at given hyperradii: V(ρ) = Σ w Rᵀ V R + three-body terms."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from threebody.basis.frame import Frame, Frames
from threebody.basis.kinematics import FIRST
from threebody.brackets.indexing import Array
from threebody.potentials.force import evaluate, finite

from .model import Model
from .pair import PairOperator
from .scalar import ScalarOperator
from .urbana import three_nucleon_terms

Operator = Callable[[Array], Array]


def theta_points(k_max: int, fineness: float = 1.0) -> int:
    """Products of harmonics take πK/4 points; the rest are for the potential."""
    return round((0.8 * k_max + 28) * fineness)


def in_frame(frame: Frame, *terms: Operator) -> Operator:
    """The sum of terms that each overwrite an array [row of the frame, ρ], on [harmonic, ρ]."""

    def apply(values: Array) -> Array:
        pair = frame.to_pair(values)
        others = [term(pair.copy()) for term in terms[1:]]
        total = terms[0](pair)
        for other in others:
            total += other
        return frame.from_pair(total)

    return apply


class Coupling:
    """Acts on arrays [harmonic, ρ]. Unless `strict`, a potential that is not finite gives NaN."""

    def __init__(
        self, model: Model, frames: Frames, rho: Array, points: int, strict: bool = True
    ) -> None:
        terms: dict[Frame, list[Operator]] = defaultdict(list)
        for order, weight in model.space.system.pairs.items():
            if forces := model.pair_forces[order]:
                frame = frames.of(order)
                terms[frame].append(PairOperator(frame, forces, rho, points, strict, weight))
        for force in model.three_nucleon:
            # The tensor force leads through states of every L and S, whichever the basis has.
            frame = frames.of(FIRST, replace(model.space, L=None, S=None).sectors)
            terms[frame] += three_nucleon_terms(frame, force, rho, points, strict)
        if model.scalar:
            frame = frames.of(FIRST)
            terms[frame].append(ScalarOperator(model, frame, rho, points, strict))
        self.parts = [in_frame(frame, *found) for frame, found in terms.items()]
        self._central = np.zeros(len(rho))
        for name, function in model.hyperradial:
            self._central += (
                finite(name, function, rho=rho) if strict else evaluate(name, function, rho)
            )

    def __call__(self, values: Array) -> Array:
        if not self.parts:
            return np.asarray(self._central * values)
        out = self.parts[0](values)
        for part in self.parts[1:]:
            out += part(values)
        if self._central.any():
            out += self._central * values
        return out


def dense(operator: Operator, size: int) -> Array:
    """The matrix of an operator at a single ρ."""
    out = np.empty((size, size))
    for start in range(0, size, 64):
        out[:, start : start + 64] = operator(np.eye(size, min(64, size - start), -start))
    return out


def centrifugal(model: Model, K: Array, rho: Array | float) -> Array:
    """The barrier that acts on ρ^(5/2) ψ."""
    return np.asarray(model.hbar2_over_m / 2 * (K * (K + 4) + 15 / 4) / rho**2)
