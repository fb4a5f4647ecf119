"""The potential between harmonics at given hyperradii: V(ρ) = Σ w Rᵀ V R + three-body terms."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from threebody.basis.frame import Frame, Frames
from threebody.brackets.indexing import Array
from threebody.potentials.force import evaluate, finite

from .model import Model
from .pair import PairOperator
from .scalar import ScalarOperator
from .urbana import ThreeNucleonOperator

Operator = Callable[[Array], Array]


def theta_points(k_max: int, fineness: float = 1.0) -> int:
    """Products of harmonics take πK/4 points; the rest are for the potential."""
    return round((0.8 * k_max + 28) * fineness)


def in_frame(frame: Frame, operator: Operator) -> Operator:
    return lambda values: frame.from_pair(operator(frame.to_pair(values)))


class Coupling:
    """Acts on arrays [harmonic, ρ]. Unless `strict`, a potential that is not finite gives NaN."""

    def __init__(
        self, model: Model, frames: Frames, rho: Array, points: int, strict: bool = True
    ) -> None:
        self.parts: list[Operator] = []
        for order, weight in model.space.system.pairs.items():
            if forces := model.pair_forces[order]:
                frame = frames.of(order)
                operator = PairOperator(frame, forces, rho, points, strict, weight)
                self.parts.append(in_frame(frame, operator))
        for force in model.three_nucleon:
            self.parts.append(ThreeNucleonOperator(frames, force, rho, points, strict))
        if model.scalar:
            self.parts.append(ScalarOperator(model, frames, rho, points, strict))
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
