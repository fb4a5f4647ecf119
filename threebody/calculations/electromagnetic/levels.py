"""The bound states between which a multipole acts."""

from __future__ import annotations

import re
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from threebody.building.model import build_request
from threebody.calculations.solving import state_of
from threebody.common.driver import Run, current, running
from threebody.common.errors import InputError
from threebody.hyperspherical.bound.search import SearchResult, find_states
from threebody.model.model import Model
from threebody.model.system import Space
from threebody.problem import Problem
from threebody.results.electromagnetic import Level
from threebody.results.state import State
from threebody.symmetry.coupling import half_integer


def spin_and_parity(text: str) -> tuple[float, bool]:
    """J, and whether the parity is odd, from "2+" or "3/2-"."""
    found = re.fullmatch(r"\s*([^-+−⁺⁻]+?)\s*\^?([-+−⁺⁻])\s*", str(text))
    if not found:
        raise InputError(f'to: give J and the parity, such as "2+" or "3/2-", not {text!r}')
    return float(half_integer("to: J", found[1])), found[2] not in "+⁺"


def label(J: float, odd: bool) -> str:
    return f"{Fraction(J)}{'-' if odd else '+'}"


def is_possible(space: Space) -> bool:
    try:
        return bool(space.sectors)
    except InputError:
        return False


class Solved(NamedTuple):
    search: SearchResult
    state: State
    level: Level


def bound_state(problem: Problem, model: Model, number: int) -> Solved:
    """In harmonics, whichever method `solve` would choose.

    It may still be unbound if the search was cut short; its level then has no energy.
    """
    name, request = label(model.space.J, model.space.odd), build_request(problem)
    show = (current() or Run()).show
    with running(show=lambda text, _: show(f"{name}: {text}", None)):
        found = find_states(model, replace(request, count=number + 1))
    state = state_of(found, number)
    if not state.bound and found.cut_short:
        return Solved(found, state, Level(name, number, None, None))
    if not state.bound:
        raise InputError(
            f"state {number} of {name} is not bound at K_max = {found.steps[-1].k_max}: it lies at "
            f"{state.energy:.6g}, and the threshold at {state.threshold:.6g}; "
            "resonances and response are for the continuum"
        )
    return Solved(found, state, Level(name, number, state._best, state.error_estimate))
