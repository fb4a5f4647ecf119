"""The bound states between which a multipole acts."""

from __future__ import annotations

import re
from fractions import Fraction

from threebody.common.errors import InputError
from threebody.model.system import Space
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


def level_of(state: State, number: int, cut_short: bool) -> Level:
    """A state may still be unbound if its search was cut short. Its level then has no energy."""
    name = label(state._model.space.J, state._model.space.odd)
    if not (state.bound or cut_short):
        raise InputError(
            f"state {number} of {name} is not bound in this basis: it lies at {state.energy:.6g}, "
            f"and the threshold at {state.threshold:.6g}; resonances and response are for the "
            "continuum"
        )
    return Level(
        name, number, *((state._best, state.error_estimate) if state.bound else (None, None))
    )
