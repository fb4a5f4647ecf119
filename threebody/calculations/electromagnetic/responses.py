"""From a problem to the sum rules and the continuum strength of its lowest state."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from os import PathLike

import numpy as np

from threebody.bars.sequences import Estimate
from threebody.building.model import build_model, build_request, notes
from threebody.calculations.calculation import (
    calculation,
    checked_energies,
    require_harmonics,
    scannable,
    with_errors,
)
from threebody.calculations.solving import state_of
from threebody.common.arrays import Array
from threebody.common.driver import half_of_the_time
from threebody.common.errors import InputError
from threebody.hyperspherical.bound.search import find_states
from threebody.hyperspherical.continuum.response import Found, find_response
from threebody.model.model import Model
from threebody.model.multipole import E1, Multipole
from threebody.model.register import OUTGOING_WAVES
from threebody.model.system import Space
from threebody.problem import Problem, as_problem
from threebody.results.electromagnetic import Level, Response
from threebody.results.result import finite_or_none
from threebody.symmetry.coupling import couplings
from threebody.twobody.thresholds import Thresholds

from .levels import is_possible, label, level_of
from .photons import Photons

# By default, so many energies between these multiples of the binding energy above the threshold.
# A bound pair has further thresholds soon, and a halo's peak is broad.
_POINTS, _BORROMEAN, _WITH_PAIR = 25, (0.6, 8.0), (0.4, 1.25)


@calculation
def response(
    problem: Problem | str | PathLike[str],
    multipole: str = "E1",
    *,
    energies: Iterable[float] | None = None,
    progress: bool | None = None,
) -> Response:
    """The sum rules, the polarizability and the continuum strength of the problem's lowest state.

    K_max rises until the strength is within 1 % at the `energies`. By default they cover the peak
    above the threshold, and an empty list leaves the curve out. Warnings and `progress` are as in
    `solve`.
    """
    problem = as_problem(problem)
    operator = electric(multipole)
    grid = np.array(() if energies is None else checked_energies(energies))
    require_harmonics(problem, "a response")
    model, photons = build_model(problem), Photons(problem, operator)
    OUTGOING_WAVES.require(model, "a response")
    level, threshold = Level(label(model.space.J, model.space.odd), 0, None, None), math.inf
    said, failures, warnings = list[str](), list[str](), list[str]()
    if absent := operator.why_absent(model.space.system):
        found = Found([Estimate(0, 0)] * 3, [Estimate(0, 0)] * len(grid), 0, [], [])
        said.append(f"There is no {operator} response: {absent}.")
    else:
        with half_of_the_time():
            solved = find_states(model, replace(build_request(problem), count=1))
        level = level_of(state := state_of(problem, solved, 0), 0, solved.cut_short)
        (failures, warnings), threshold = solved.remarks, solved.thresholds.lowest
        if not state.bound:
            grid, unknown = np.zeros(0), [Estimate(math.nan, math.inf)] * 3
            found = Found(unknown, [], solved.steps[-1].k_max, ["the state is not bound yet"], [])
        else:
            if energies is None:
                grid = _default_energies(state.energy, solved.thresholds)
            spaces, request = _final_spaces(model.space, operator), build_request(problem)
            found = find_response(solved, request, operator, spaces, grid, energies is not None)
        if math.isinf(threshold):
            said.append("The forces confine, so all strength is in lines; transition finds them.")
        elif any(estimate == (0, 0) for estimate in found.strength):
            said.append(
                "Below the final states' threshold there are only lines; transition finds them."
            )

    total, weighted, inverse = found.sums
    alpha = [8 * math.pi / 9 * photons.e_squared * x if operator == E1 else None for x in inverse]
    strength = np.reshape(found.strength, (-1, 2)).T
    photon = grid - (level.energy or 0)
    sigma = strength * [photons.cross_section(energy) or 1e-300 for energy in photon]
    sigma[1] += (
        sigma[0] * (2 * operator.rank - 1) * (level.energy_error or 0) / np.maximum(photon, 1e-300)
    )
    return Response(
        problem=problem,
        converged=not (failures or found.failures),
        warnings=(*failures, *found.failures, *warnings, *found.warnings, *notes(problem)),
        notes=tuple(said),
        multipole=str(operator),
        initial=level,
        threshold=finite_or_none(threshold),
        k_max=None if absent else found.k_max,
        strength_unit=photons.strength_unit,
        cross_section_unit=photons.cross_section_unit,
        total_strength=finite_or_none(total.value),
        total_strength_error=finite_or_none(total.error),
        energy_weighted_strength=finite_or_none(weighted.value),
        energy_weighted_strength_error=finite_or_none(weighted.error),
        thomas_reiche_kuhn=_thomas_reiche_kuhn(model) if operator == E1 and not absent else None,
        polarizability=finite_or_none(alpha[0]),
        polarizability_error=finite_or_none(alpha[1]),
        energies=tuple(grid.tolist()),
        strength=tuple(strength[0].tolist()),
        strength_error=tuple(map(finite_or_none, strength[1])),
        cross_section=tuple(sigma[0].tolist()),
        cross_section_error=tuple(map(finite_or_none, sigma[1])),
    )


def electric(multipole: str) -> Multipole:
    if not ((operator := Multipole.named(multipole)).electric and operator.rank):
        raise InputError(
            "multipole: a response is for E1, E2, ...; E0 and M1 are only for transitions"
        )
    return operator


def _default_energies(energy: float, limits: Thresholds) -> Array:
    if math.isinf(limits.lowest):
        return np.zeros(0)
    span = _BORROMEAN if limits.lowest == limits.breakup else _WITH_PAIR
    heights = (limits.lowest - energy) * np.geomspace(*span, _POINTS)
    return np.round(limits.lowest + heights, 2 - math.floor(math.log10(heights[0])))


def _final_spaces(space: Space, multipole: Multipole) -> list[Space]:
    """The operator keeps S, but neither L nor T."""
    odd = space.odd != multipole.odd
    finals = (
        replace(space, J=J, odd=odd, L=None, T=None) for J in couplings(space.J, multipole.rank)
    )
    return [final for final in finals if is_possible(final)]


def _thomas_reiche_kuhn(model: Model) -> float:
    particles = model.space.system.particles
    charge, mass = sum(p.charge for p in particles), sum(p.mass for p in particles)
    moving = sum(p.charge**2 / p.mass for p in particles) - charge**2 / mass
    return 9 * model.hbar2_over_m / (8 * math.pi) * moving


_SUMS = with_errors("total_strength energy_weighted_strength polarizability")
scannable(
    "response",
    partial(response, energies=()),
    {"energy": float} | with_errors("strength cross_section") | _SUMS,
    multipole=lambda name: str(electric(name)),
    energies=checked_energies,
)
