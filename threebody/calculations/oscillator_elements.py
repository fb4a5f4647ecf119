"""Matrix elements in the Jacobi oscillator basis, for users of the shell model."""

from __future__ import annotations

import math
import warnings
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from os import PathLike
from typing import NamedTuple, Self

import numpy as np

from threebody.building.model import build_model
from threebody.common.arrays import Array
from threebody.common.errors import LARGEST, AccuracyWarning, InputError, real, whole
from threebody.common.memory import require_memory
from threebody.hyperspherical.basis.frame import Frames
from threebody.hyperspherical.basis.hyperangular import Basis, lowest_k, storage
from threebody.hyperspherical.basis.oscillators import TAIL, hyperradial_oscillators, product_states
from threebody.hyperspherical.operators.between import common_frames
from threebody.hyperspherical.operators.evolution import (
    MATRICES,
    Evolution,
    chosen_frequency,
    chosen_size,
    evolved_triple,
)
from threebody.hyperspherical.operators.oscillator_matrices import OscillatorMatrices
from threebody.model.model import Model
from threebody.model.system import Space
from threebody.problem import Problem, as_problem

from .evolving import checked_evolution, checked_size, evolved_pairs, require_evolvable
from .matrix_elements import Part, require_part, warn_of_slips
from .operator_matrices import OperatorMatrices, Rows

_SETTLED = 5e-4  # of the kinetic energy: the last change of an evolution from which it is warned of


def _require_room(space: Space, n_max: int, matrices: int, name: str) -> None:
    states = storage(space, n_max)[0] * min(n_max, 10**9) / 6
    require_memory(matrices * states**2, f"a matrix of about {states:.3g} states", f"lower {name}")


class OscillatorLabel(NamedTuple):
    """N = 2 nu + K quanta, and the `Label` of the harmonic."""

    N: int
    nu: int
    K: int
    L: int
    S: Fraction
    T: Fraction | None
    symmetry: str | None
    number: int | None
    l1: int | None
    l2: int | None
    s: Fraction | None


class OscillatorHamiltonian(OperatorMatrices):
    """The matrices of a `Problem`, or of the problem file at a path, between oscillator states.

    These are all states of the two Jacobi vectors with the problem's J, parity and exchange
    symmetry, and with up to `n_max` quanta of the energy `hbar_omega`. The centre of mass has none.

    With `srg` = λ, H is evolved to that momentum among all three particles, and V holds the induced
    three-body force. The evolution runs among the states with up to `srg_n_max` quanta of
    `srg_hbar_omega`, which are chosen if they are not given.
    """

    def __init__(
        self,
        problem: Problem | str | PathLike[str],
        hbar_omega: float,
        n_max: int,
        srg: float | None = None,
        *,
        srg_n_max: int | None = None,
        srg_hbar_omega: float | None = None,
    ) -> None:
        n_max, problem = whole("n_max", n_max), as_problem(problem)
        hbar_omega = real("hbar_omega", hbar_omega, 1 / LARGEST)
        self._problem, self._hbar_omega = problem, hbar_omega
        srg, srg_hbar_omega = checked_evolution(problem, hbar_omega, srg, srg_n_max, srg_hbar_omega)
        self._model = model = build_model(problem)
        if n_max < (least := lowest_k(model.space)):
            raise InputError(
                f"n_max: no state of this J, parity and symmetry has fewer than {least} quanta"
            )
        _require_room(model.space, n_max, 4, "n_max")
        self._evolution = None
        if srg:
            require_evolvable(model)
            size = chosen_size(model.space, n_max) if srg_n_max is None else srg_n_max
            size = checked_size(size, n_max)
            _require_room(model.space, size, MATRICES, "srg_n_max")
            frequency = srg_hbar_omega or chosen_frequency(model, hbar_omega)
            self._evolution = Evolution(srg, size, frequency)
            model = build_model(evolved_pairs(problem, srg))
        self._basis: Basis = Basis(model.space, n_max)
        self._matrices: OscillatorMatrices = OscillatorMatrices(model, self._basis, hbar_omega)
        warn_of_slips(problem)

    @cached_property
    def _potential(self) -> Array:
        if not (evolution := self._evolution):
            return self._matrices.potential
        W, change = evolved_triple(self._model, evolution, self._matrices)
        T, V = self._matrices.kinetic(), self._matrices.potential + W
        lowest = np.linalg.eigh(T + V)[1][:, 0]
        if (error := abs(lowest @ change @ lowest)) > _SETTLED * (lowest @ T @ lowest):
            warnings.warn(
                f"the evolved space, of {evolution.n_max} quanta of ħω = {evolution.hbar_omega:g}, "
                f"is small for this force: its last two quanta move the lowest energy by "
                f"{error:.2g}; raise srg_n_max",
                AccuracyWarning,
                stacklevel=4,
            )
        return np.asarray(V)

    @property
    def labels(self) -> list[OscillatorLabel]:
        """For each row, in rising N. So the matrix of a smaller `n_max` is a leading block."""
        harmonics = [self._basis.labels[h] for h in self._matrices.harmonic]
        return [
            OscillatorLabel(2 * nu + label.K, nu, *label)
            for label, nu in zip(harmonics, self._matrices.nu.tolist(), strict=True)
        ]

    def expansion(self, index: int) -> dict[tuple[int, int, int, int, Fraction, int | None], float]:
        """State `index` as {(n1, l1, n2, l2, s, t): coefficient} over |n1 l1 n2 l2 L; s S; t T⟩."""
        harmonic, nu = int(self._matrices.harmonic[index]), int(self._matrices.nu[index])
        out, K = {}, int(self._basis.K[harmonic])
        for (l1, l2, s, t), value in self._basis.expansion(harmonic).items():
            kappa = (K - l1 - l2) // 2
            column = product_states(l1, l2, nu + kappa + 1, kappa + 1)[-1, :, -1]
            for n1 in np.flatnonzero(np.abs(column) > 1e-15).tolist():
                out[n1, l1, nu + kappa - n1, l2, s, t] = value * float(column[n1])
        return out

    @property
    def _rows(self) -> Rows:
        matrices, k_top = self._matrices, self._basis.k_top
        K, length = np.arange(k_top % 2, k_top + 1, 2), matrices.length

        def functions(rho: Array) -> Array:
            every = hyperradial_oscillators(k_top // 2 + 1, K, length, rho)
            return np.asarray(every[matrices.nu, self._basis.K[matrices.harmonic] // 2])

        extent = length * (math.sqrt(2 * k_top + 6) + TAIL)
        return Rows(Frames(self._basis), matrices.harmonic, functions, extent, k_top)

    def _scalar_matrix(self, model: Model, final: Self) -> Array:
        if not math.isclose(final._matrices.length, self._matrices.length, rel_tol=1e-9):
            raise InputError(
                "a pair or three-body operator needs one oscillator length in both bases"
            )
        frames, rows = common_frames(Frames(final._basis), Frames(self._basis))
        model = replace(model, space=frames.basis.space)
        both = OscillatorMatrices(model, frames.basis, self._hbar_omega)
        places = np.zeros((len(frames.basis), both.nu.max() + 1), dtype=int)
        places[both.harmonic, both.nu] = np.arange(len(both))
        sides = (
            places[own[x.harmonic], x.nu]
            for own, x in zip(rows, [final._matrices, self._matrices], strict=True)
        )
        return np.asarray(both.of_forces(model)[np.ix_(*sides)])

    def matrix(self, part: Part = "H") -> Array:
        """The kinetic energy T of the relative motion, the potential V, or their sum H."""
        require_part(part)
        if part == "V":
            return self._potential.copy()
        T = self._matrices.kinetic()
        return T if part == "T" else T + self._potential
