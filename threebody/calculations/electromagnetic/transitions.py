"""From a problem to the strength of a transition between two bound states."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from functools import partial
from os import PathLike
from typing import Any, NamedTuple

import numpy as np

from threebody.building.model import build_model, notes
from threebody.calculations.calculation import (
    calculation,
    scannable,
    with_errors,
)
from threebody.calculations.solution import Solution
from threebody.calculations.solving import solve_from
from threebody.common.driver import Run, current, half_of_the_time, is_over, running
from threebody.common.errors import InputError, whole
from threebody.faddeev.multipoles import electric_elements
from threebody.hyperspherical.observables.multipoles import AngularMultipole, radial_elements
from threebody.model.multipole import E1, Multipole
from threebody.model.register import FADDEEV
from threebody.model.system import Space
from threebody.problem import Problem, as_problem
from threebody.results.electromagnetic import Level, Transition
from threebody.results.faddeev_state import FaddeevState
from threebody.results.state import State

from .levels import is_possible, label, level_of, spin_and_parity
from .photons import Photons

# Of its natural size: wave functions keep traces of other symmetries, which give elements below it.
_NOISE = 3e-5


@calculation
def transition(
    problem: Problem | str | PathLike[str],
    multipole: str,
    to: str,
    *,
    initial: int = 0,
    final: int = 0,
    progress: bool | None = None,
) -> Transition:
    """The strength of a `multipole` such as "E2", from the problem's state `to` one such as "0+".

    `initial` and `final` number the states of each J and parity from the lowest. The final state
    keeps the problem's S and T. The method, warnings and `progress` are as in `solve`.
    """
    problem = as_problem(problem)
    operator, (J, odd) = Multipole.named(multipole), spin_and_parity(to)
    initial, final = whole("initial", initial), whole("final", final)
    model, photons = build_model(problem), Photons(problem, operator)
    space = model.space
    result = partial(
        Transition, problem=problem, multipole=str(operator), strength_unit=photons.strength_unit
    )
    if reason := operator.why_forbidden(space, J, odd):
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
    if lacking := operator.lacking_moments(space.system):
        raise InputError(
            f"species.{lacking[0]}.magnetic_moment: M1 needs it; add it, even if it is 0"
        )
    if not is_possible(target := _final_space(space, J, odd)):
        raise InputError(f"to: these particles have no state with J = {label(J, odd)}")

    wanted = {"J": Fraction(J), "parity": "-" if odd else "+", "L": target.L, "S": target.S}
    first = problem.replace({"state.count": initial + 1})
    second = problem.replace({f"state.{k}": x for k, x in (wanted | {"count": final + 1}).items()})
    if (target, final) == (space, initial):
        start = end = _solved(first)
    else:
        with half_of_the_time():
            start = _solved(first)
        # One method must have both, and where it is the Faddeev method, the harmonics fell short.
        by_faddeev = {"solver.method": "faddeev"}
        end = _solved(second.replace(by_faddeev) if start.solution.method == "faddeev" else second)
        if end.solution.method != start.solution.method:
            start = _solved(first.replace(by_faddeev))
    converged, hints = start.solution.converged and end.solution.converged, notes(problem)
    texts = [
        f"{s.level.state}: {x}" for s in (start, end) for x in s.solution.warnings if x not in hints
    ]
    said, fields = ["The two states are one, so this is its static moment."] * (start is end), {}
    if start.state.bound and end.state.bound:
        fields = _fields(photons, start, end, said)
        if fields["strength_error"] is None:
            texts.append("the steps show no limit yet, so there are no bars; raise k_max")
    else:
        texts.append("a state is not bound yet, so there is no strength")
    fields |= {"initial": start.level, "final": end.level, "notes": tuple(said)}
    return result(converged=converged, warnings=tuple(dict.fromkeys([*texts, *hints])), **fields)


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


def _fields(photons: Photons, start: Solved, end: Solved, said: list[str]) -> dict[str, Any]:
    element, error = _element(photons.multipole, start.state, end.state)
    if element >= (noise := _NOISE * _natural_size(photons.multipole, start.state)):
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
    levers = (abs(p.charge) * state.radius(p.name) ** multipole.rank for p in system.particles)
    return sum(levers) / math.sqrt(4 * math.pi)


def _operator(multipole: Multipole, start: State, end: State) -> Callable[[Any, Any], float]:
    """From an initial and a final state like these to the reduced matrix element."""
    if isinstance(start, FaddeevState) and isinstance(end, FaddeevState):
        if multipole.electric:
            finals, initials = end._run.waves, start._run.waves
            table = electric_elements(finals, end._number, initials, start._number, multipole)
            return lambda a, b: float(
                table[finals.index(b._run.final.waves), initials.index(a._run.final.waves)]
            )
        if not (start._is_projected_well and end._is_projected_well):
            raise FADDEEV.refusal("M1 between states that the harmonics do not hold")
    frames = end._discretisation.frames, start._discretisation.frames
    angular = AngularMultipole(*frames, multipole, start._model.mass_asymmetry)

    def between(a: State, b: State) -> float:
        radial = radial_elements(b._discretisation.radial, a._discretisation.radial, multipole)
        return float(np.vdot(b.coefficients @ radial, angular(a.coefficients)))

    return between


def _element(multipole: Multipole, start: State, end: State) -> tuple[float, float | None]:
    """The limit and its bar. The two states have steps of their own, whose effects add up."""
    signed, model = _operator(multipole, start, end), start._model

    def between(a: State, b: State) -> float:
        """Each resolution of the Faddeev method gives a state a sign of its own."""
        return abs(signed(a, b)) if isinstance(a, FaddeevState) else signed(a, b)

    value = between(start, end)
    first = start.extrapolated(lambda state: between(state, end))
    second = end.extrapolated(lambda state: between(start, state))
    if first.value is None or second.value is None:
        return abs(value), None
    share = multipole.misplaced(model.space.system, model.mass_asymmetry)
    error = first.error + second.error + share * _natural_size(multipole, start)
    return abs(first.value + second.value - value), error


def _with_bar(name: str, value: float, *shares: float | None) -> dict[str, float | None]:
    """A field and its error, from the relative errors of its factors."""
    known = [share for share in shares if share is not None]
    error = abs(value) * (math.prod(1 + share for share in known) - 1)
    return {name: value, f"{name}_error": error if len(known) == len(shares) else None}


def _measured(
    photons: Photons, start: Solved, end: Solved, element: float, error: float | None
) -> dict[str, Any]:
    weights = [2 * solved.state._model.space.J + 1 for solved in (start, end)]
    B, share = element**2 / weights[0], error and element and error / element
    fields = _with_bar("reduced_matrix_element", element, share)
    fields |= _with_bar("strength", B, share, share)
    if unit := photons.weisskopf_unit:
        fields |= _with_bar("weisskopf_units", B / unit, share, share)
    (initial_energy, first), (final_energy, second) = start.level[2:], end.level[2:]
    assert initial_energy is not None and final_energy is not None
    gap, bar = (
        final_energy - initial_energy,
        None if first is None or second is None else first + second,
    )
    if start.level == end.level:
        return fields
    fields |= {"transition_energy": gap, "transition_energy_error": bar}
    if abs(gap) <= (bar or 0):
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
    multipole=lambda name: str(Multipole.named(name)),
    to=_spelt,
)
