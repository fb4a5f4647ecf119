"""The matrix of any operator, in a basis of harmonics times functions of ρ."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Sequence
from functools import cache, reduce
from operator import iadd
from typing import Any, NamedTuple, Self

import numpy as np

from threebody.building.model import build_model
from threebody.building.operators import Built
from threebody.common.arrays import Array
from threebody.common.errors import InputError
from threebody.common.memory import require_memory
from threebody.hyperspherical.basis.frame import Frames
from threebody.hyperspherical.operators.one_body import SPARE_POINTS, Map, OneBodyMap
from threebody.model.model import Model
from threebody.model.one_body import OneBody, by_shape
from threebody.model.system import Space
from threebody.numerics.quadrature import refined, root_rule
from threebody.operators import Operator, checked_operator
from threebody.problem import Problem

_FINENESS = 1, 16  # multiples of the usual grids, doubled until the elements hold


class Rows(NamedTuple):
    """The states of a basis."""

    frames: Frames
    harmonic: Array  # of each
    functions: Callable[[Array], Array]  # reduced, as [state, ρ]
    extent: float  # the ρ beyond which all are negligible
    points: int  # in ρ, that follow them


def require_same_units(first: Problem, second: Problem) -> None:
    if first.units != second.units:
        raise InputError("units: the two problems must have the same")


def built_between(
    operator: Operator, final: tuple[Problem, Space], initial: tuple[Problem, Space]
) -> Built:
    """A matrix that the selection rules would leave empty is an error."""
    require_same_units(final[0], initial[0])
    if not checked_operator(operator)._reaches(final[1], initial[1]):
        names = (
            f"{' '.join(x.particles)}, {x.state.J}{x.state.parity}" for x, _ in (initial, final)
        )
        raise InputError(
            f"{operator!r} cannot lead from {' to '.join(names)}; give a final basis whose J, "
            "parity and charge it reaches"
        )
    return operator._built(initial[0])


def fineness_for(probe: Callable[[int], Array]) -> int:
    return refined(probe, *_FINENESS, "the operator")[0]


def settled(matrix: Callable[[int], Array]) -> Array:
    """On grids that are fine enough."""
    return refined(matrix, *_FINENESS, "the operator")[1]


def _tensor_matrix(final: Rows, initial: Rows, tensors: Sequence[OneBody]) -> Array:
    tensor, count = OneBodyMap(final.frames, initial.frames, tensors), len(initial.frames.basis)

    @cache
    def on_grid(fineness: int) -> tuple[Array, list[tuple[Array, Map]]]:
        points = fineness * (final.points + initial.points + SPARE_POINTS)
        rho, weights = root_rule(min(final.extent, initial.extent), tensor.kinks, points)
        parts = [
            (initial.functions(g * rho), tensor.at(rho, fineness, g)) for g in tensor.stretches
        ]
        return final.functions(rho) * weights, parts

    def columns(fineness: int, h: int) -> Array:
        left, parts = on_grid(fineness)
        unit, own = np.outer(np.eye(1, count, h), np.ones(left.shape[1])), initial.harmonic == h
        return np.asarray(
            sum(left * apply(unit)[final.harmonic] @ right[own].T for right, apply in parts)
        )

    tried = sorted({*range(min(count, 8)), count // 2, count - 1})
    fineness = fineness_for(lambda n: np.hstack([columns(n, h) for h in tried]))
    out = np.empty((len(final.harmonic), len(initial.harmonic)))
    for h in range(count):
        out[:, initial.harmonic == h] = columns(fineness, h)
    return out


def _times(factor: float, matrix: Array) -> Array:
    """In place, since the matrix may fill the memory."""
    return matrix if factor == 1 else np.multiply(matrix, factor, matrix)


class OperatorMatrices:
    """What `Hamiltonian` and `OscillatorHamiltonian` share."""

    _problem: Problem

    @property
    def _rows(self) -> Rows:
        raise NotImplementedError

    def _scalar_matrix(self, model: Model, final: Self) -> Array:
        """Of the forces of a model."""
        raise NotImplementedError

    def _built(self, operator: Operator, final: Self | None) -> tuple[Self, Built]:
        if type(final := self if final is None else final) is not type(self):
            raise InputError(f"final must be a {type(self).__name__} too")
        sides = [
            (x._problem, build_model(x._problem, check_only=True).space) for x in (final, self)
        ]
        return final, built_between(operator, *sides)

    def matrix_of(self, operator: Operator, final: Self | None = None) -> Array:
        """An operator from `threebody.operators`, as a dense array with the columns of `matrix`.

        The rows are those of `final`, which may have another J, parity or charge. The elements of
        a tensor are reduced, in Edmonds' convention, and those of a scalar are plain.
        """
        final, built = self._built(operator, final)
        left, right = final._rows, self._rows
        size = len(left.harmonic) * len(right.harmonic)
        copies = min(len(built.models) + len(built.tensors), 2) + 0.2
        require_memory(
            copies * size,
            f"a dense matrix of {size:.3g} elements",
            "use operator_of, or a smaller basis",
        )
        plain = 1 if operator.rank else math.sqrt(2 * right.frames.basis.space.J + 1)
        parts = itertools.chain(
            (_times(1 / plain, _tensor_matrix(left, right, x)) for x in by_shape(built.tensors)),
            (_times(factor, self._scalar_matrix(model, final)) for factor, model in built.models),
        )
        return np.asarray(reduce(iadd, parts))

    def operator_of(self, operator: Operator, final: Self | None = None) -> Any:
        """As `matrix_of`, but as a SciPy `LinearOperator`."""
        from scipy.sparse.linalg import aslinearoperator

        return aslinearoperator(self.matrix_of(operator, final))
