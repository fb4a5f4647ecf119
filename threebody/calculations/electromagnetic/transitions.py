"""From a problem to the strength of a transition between two bound states."""

from __future__ import annotations

import math
from dataclasses import replace
from fractions import Fraction
from functools import partial
from os import PathLike
from typing import Any, NamedTuple

from threebody import operators
from threebody.building.model import build_model, notes
from threebody.calculations.calculation import (
    calculation,
    caught_warnings,
    scannable,
    with_errors,
)
from threebody.calculations.elements import element_and_bar
from threebody.calculations.operator_matrices import require_same_units
from threebody.calculations.solution import Solution
from threebody.calculations.solving import solve_from
from threebody.common.driver import Run, current, half_of_the_time, is_over, running
from threebody.common.errors import InputError, whole
from threebody.model.multipole import E1, Multipole
from threebody.model.one_body import charge_change
from threebody.model.system import Space
from threebody.operators import Operator
from threebody.problem import Problem, as_data, as_problem
from threebody.results.electromagnetic import Level, Transition
from threebody.results.state import State

from .levels import is_possible, label, level_of, spin_and_parity
from .photons import Photons

# Of its natural size: wave functions keep traces of other symmetries, which give elements below it.
_NOISE = 3e-5

_WEAK = {"F": "F keeps J and the parity", "GT": "GT keeps the parity, and adds a spin of 1 to J"}


@calculation
def transition(
    problem: Problem | str | PathLike[str],
    multipole: str,
    to: str | None = None,
    *,
    initial: int = 0,
    final: int = 0,
    final_problem: Problem | str | PathLike[str] | None = None,
    progress: bool | None = None,
) -> Transition:
    """The strength of a `multipole` such as "E2", from the problem's state `to` one such as "0+".

    `initial` and `final` number the states of each J and parity from the lowest. The final state
    keeps the problem's S and T, unless it has a `final_problem` of its own. That may have n turned
    into p or back, for "F" and "GT". The method, warnings and `progress` are as in `solve`.
    """
    problem, name = as_problem(problem), _multipole_name(multipole)
    other = problem if final_problem is None else as_problem(final_problem)
    initial, final = whole("initial", initial), whole("final", final)
    space, own = (build_model(x, check_only=True).space for x in (problem, other))
    if to is None and final_problem is None:
        raise InputError("to: give the final J and parity, or a problem for the final state")
    J, odd = (own.J, own.odd) if to is None else spin_and_parity(to)
    require_same_units(problem, other)
    charge, photons = charge_change(own.system, space.system), None
    if abs(charge) != (name in _WEAK):
        raise InputError(
            "F and GT, and only they, need a final problem with one n turned into p, or p into n"
        )
    operator = operators.named(name, charge)
    if name in _WEAK:
        reason = None if operator._reaches(replace(own, J=J, odd=odd), space) else _WEAK[name]
    else:
        photons = Photons(problem, Multipole.named(name))
        reason = photons.multipole.why_forbidden(space, J, odd)
    result = partial(
        Transition,
        problem=problem,
        multipole=name,
        strength_unit=photons.strength_unit if photons else "",
        final_problem=None if final_problem is None else as_data(other),
    )
    if reason:
        zeros: dict[str, Any] = _with_bar("strength", 0.0) | _with_bar(
            "reduced_matrix_element", 0.0
        )
        return result(
            converged=True,
            warnings=(),
            notes=(f"The transition is forbidden: {reason}.",),
            initial=Level(label(space.J, space.odd), initial, None, None),
            final=Level(label(J, odd), final, None, None),
            **zeros,
        )
    operator._built(problem)  # a refusal should not wait for a solve
    if not is_possible(target := _final_space(own, J, odd)):
        raise InputError(f"to: these particles have no state with J = {label(J, odd)}")
    wanted = {"J": Fraction(J), "parity": "-" if odd else "+", "L": target.L, "S": target.S}
    first = problem.replace({"state.count": initial + 1})
    second = other.replace({f"state.{k}": x for k, x in (wanted | {"count": final + 1}).items()})
    start, end = _both(first, second, (target, final) == (space, initial), other is problem)
    converged = start.solution.converged and end.solution.converged
    hints = [*notes(problem), *notes(other)]
    texts = [
        f"{s.level.state}: {x}" for s in (start, end) for x in s.solution.warnings if x not in hints
    ]
    said, fields = ["The two states are one, so this is its static moment."] * (start is end), {}
    said += ["Energies count from each system's own particles at rest."] * abs(charge)
    if start.state.bound and end.state.bound:
        fields = _fields(operator, photons, start, end, said)
        if fields["strength_error"] is None:
            texts.append("the steps show no limit yet, so there are no bars; raise k_max")
    else:
        texts.append("a state is not bound yet, so there is no strength")
    fields |= {"initial": start.level, "final": end.level, "notes": tuple(said)}
    return result(converged=converged, warnings=tuple(dict.fromkeys([*texts, *hints])), **fields)


def _multipole_name(text: str) -> str:
    return name if (name := str(text).strip().upper()) in _WEAK else str(Multipole.named(text))


class Solved(NamedTuple):
    solution: Solution
    state: State
    level: Level


def _solved(problem: Problem) -> Solved:
    """The last of the problem's states."""
    name, show = f"{problem.state.J}{problem.state.parity}", (current() or Run()).show
    with running(show=lambda text, _: show(f"{name}: {text}", None)):
        solution = solve_from(problem)[0]
    state, cut_short = solution.states[-1], is_over() or "memory" in " ".join(solution.warnings)
    return Solved(solution, state, level_of(state, problem.state.count - 1, cut_short))


def _both(
    first: Problem, second: Problem, same_state: bool, same_forces: bool
) -> tuple[Solved, Solved]:
    if same_state and same_forces:
        return (found := _solved(first)), found
    with half_of_the_time():
        start = _solved(first)
    # Where one state needs the Faddeev method, the harmonics would not hold its overlap either.
    by_faddeev = {"solver.method": "faddeev"} if same_forces else {}
    end = _solved(second.replace(by_faddeev) if start.solution.method == "faddeev" else second)
    if end.solution.method != start.solution.method and same_forces:
        start = _solved(first.replace(by_faddeev))
    return start, end


def _fields(
    operator: Operator, photons: Photons | None, start: Solved, end: Solved, said: list[str]
) -> dict[str, Any]:
    with caught_warnings(said):
        element, error = element_and_bar(end.state, operator, start.state)
    size = _natural_size(photons.multipole, start.state) if photons else 1.0
    if (element := abs(element)) >= (noise := _NOISE * size):
        return _measured(photons, start, end, element, error)
    said.append("The strength is zero within rounding: a symmetry of the forces forbids it.")
    error = (error or 0) + noise
    fields = _measured(photons, start, end, 0.0, error)
    return {key: value for key, value in fields.items() if key.startswith("transition")} | {
        "reduced_matrix_element": 0.0,
        "reduced_matrix_element_error": error,
        "strength": 0.0,
        "strength_error": error**2 / (2 * start.state._model.space.J + 1),
    }


def _final_space(space: Space, J: float, odd: bool) -> Space:
    if (J, odd) == (space.J, space.odd):
        return space
    final = replace(space, J=J, odd=odd, L=None)
    return final if is_possible(final) else replace(final, S=None)


def _natural_size(multipole: Multipole, state: State) -> float:
    system = state._model.space.system
    if not multipole.electric:
        return sum(abs(p.orbital_g) + abs(p.magnetic_moment or 0) for p in system.particles)
    levers = (abs(p.charge) * state.radius(p.name) ** multipole.power for p in system.particles)
    return sum(levers) / math.sqrt(4 * math.pi)


def _with_bar(name: str, value: float, *shares: float | None) -> dict[str, float | None]:
    """A field and its error, from the relative errors of its factors."""
    known = [share for share in shares if share is not None]
    error = abs(value) * (math.prod(1 + share for share in known) - 1)
    return {name: value, f"{name}_error": error if len(known) == len(shares) else None}


def _measured(
    photons: Photons | None, start: Solved, end: Solved, element: float, error: float | None
) -> dict[str, Any]:
    weights = [2 * solved.state._model.space.J + 1 for solved in (start, end)]
    B, share = element**2 / weights[0], error and element and error / element
    fields = _with_bar("reduced_matrix_element", element, share)
    fields |= _with_bar("strength", B, share, share)
    if unit := photons and photons.weisskopf_unit:
        fields |= _with_bar("weisskopf_units", B / unit, share, share)
    (initial_energy, first), (final_energy, second) = start.level[2:], end.level[2:]
    assert initial_energy is not None and final_energy is not None
    gap, bar = (
        final_energy - initial_energy,
        None if first is None or second is None else first + second,
    )
    if start is end or photons is None:
        return fields
    fields |= {"transition_energy": gap, "transition_energy_error": bar}
    if abs(gap) <= (bar or 0) or not photons.multipole.rank:
        return fields
    of_gap = bar and bar / abs(gap)
    if photons.multipole == E1:
        f = photons.oscillator_strength(gap) * B
        fields |= _with_bar("oscillator_strength", f, share, share, of_gap)
    if B and (share or 0) < 1:
        lifetime = photons.lifetime(abs(gap), element**2 / weights[gap > 0])
        factors = [share] * 2 + [of_gap] * (2 * photons.multipole.rank + 1)
        fields |= _with_bar("lifetime", lifetime, *(x and x / (1 - x) for x in factors))
    return fields


def _spelt(to: str) -> str:
    J, odd = spin_and_parity(to)
    return f"{J}{'-' if odd else '+'}"


scannable(
    "transition",
    transition,
    with_errors("energy transition_energy strength oscillator_strength lifetime"),
    lambda result: [result.to_rows()[0] | result.initial._asdict()],
    multipole=_multipole_name,
    to=_spelt,
)
