"""The matrix element of an operator between two states, with its bar."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any, cast

import numpy as np

from threebody.common.arrays import Array
from threebody.common.errors import InputError
from threebody.hyperspherical.basis.discretisation import Discretisation
from threebody.hyperspherical.basis.frame import Frames
from threebody.hyperspherical.basis.hyperangular import Basis, lowest_k
from threebody.operators import Operator, checked_operator
from threebody.results.elements import in_components, in_harmonics
from threebody.results.faddeev_state import FaddeevState
from threebody.results.state import Extrapolated, State

from .operator_matrices import require_same_units

_MORE_K, _MORE_FUNCTIONS = (
    12,
    8,
)  # than the other state has, for the projection of Faddeev components


def _projected(state: State, other: State) -> State:
    """On a basis that holds what an operator makes of the other state."""
    if not isinstance(state, FaddeevState):
        return state
    frames, radial = other._discretisation[:2]
    space = state._model.space
    basis = Basis(space, max(frames.basis.k_top, lowest_k(space)) + _MORE_K)
    return state._in_basis(
        Discretisation(Frames(basis), replace(radial, size=radial.size + _MORE_FUNCTIONS))
    )


def _with_others(state: State) -> tuple[list[Any], Array]:
    """The states that its bars are made from, and their signs."""
    states = [state, *(state._others if state.error_estimate is not None else ())]
    if not isinstance(state, FaddeevState):
        return states, np.ones(len(states))
    return states, np.array([state._sign_against(cast(FaddeevState, other)) for other in states])


def element_and_bar(final: State, operator: Operator, initial: State) -> tuple[float, float | None]:
    """Without a bar, it is that of the final bases. Each state's steps have an effect, and they
    add."""
    require_same_units(final._problem, initial._problem)
    if not operator._reaches(final._model.space, initial._model.space):
        return 0.0, 0.0
    built, method = operator._built(initial._problem), in_components
    if not (isinstance(final, FaddeevState) and isinstance(initial, FaddeevState)):
        final, initial, method = (
            _projected(final, initial),
            _projected(initial, final),
            in_harmonics,
        )
    (finals, left), (initials, right) = _with_others(final), _with_others(initial)
    table = method(finals, built, initials) * np.outer(left, right)
    first = initial.extrapolated(lambda state: table[0, initials.index(state)])
    second = final.extrapolated(lambda state: table[finals.index(state), 0])
    if first.value is None or second.value is None:
        return float(table[0, 0]), None
    value = float(first.value + second.value - table[0, 0])
    sizes = (
        abs(weight) * initial.radius(name) ** cast(int, x.radial)
        for x in built.tensors
        for name, weight in x.weights
    )
    error = math.hypot(first.error, second.error)
    return value, error + (built.misplaced and built.misplaced * sum(sizes))


def matrix_element(final: State, operator: Operator, initial: State) -> Extrapolated:
    """⟨final‖operator‖initial⟩ and its error bar, reduced in spin only, in Edmonds' convention.

    That of a scalar is √(2J + 1) times the plain element. The states may be of either method, and
    of two problems with the same particles, or with n turned into p. The value is the limit of
    infinite K_max. If a state has no bar, the error is None, and the value is that of the final
    bases.
    """
    if not (isinstance(final, State) and isinstance(initial, State)):
        raise InputError("a matrix element needs two states, such as solution.states[0]")
    return Extrapolated(*element_and_bar(final, checked_operator(operator), initial))
