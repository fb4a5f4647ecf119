"""What may be wrong with the states of the last step, beyond the error of K_max."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from threebody.hyperspherical.operators.hamiltonian import DiscreteHamiltonian
from threebody.twobody.thresholds import thresholds
from threebody.twobody.walls import tops_alone

from .accuracy import magnitude, noticeable
from .eigensolver import Eigensolver
from .eigenstates import Eigenstates
from .limits import Limits
from .seeds import OCCUPIED
from .setting import Setting

_FAILING = 100  # times a noticeable error of the grids or of a kernel: less is only a warning
# States with less than this weight in forbidden pair states are let in for a comparison. Where
# the result is sound, that moves it by less than 1e-7.
_LENIENT_CUTOFF = 0.03
_DECISIVE = 1e-3  # the relative change of an energy in that comparison from which the user is told
_FELT = 1e-3  # of the binding that kernels give a pair: a state with less in them may miss them
_ON_TOP = 10  # times the gain left to a state: less energy in a wall is normal at a finite K_max

_Findings = Iterator[tuple[bool | np.bool, str]]  # whether it is a failure, and the message


class Remarks(NamedTuple):
    failures: list[str]  # with one of these, a solution is not converged
    warnings: list[str]


def _basis(setting: Setting, states: Eigenstates) -> _Findings:
    request, by_hand = setting.request, setting.by_hand
    allowed = noticeable(request, states.energies, states.kinetic)
    counted = (states.energies < setting.thresholds.breakup) | by_hand
    counted[request.count :] = False
    if (poor := counted & ((errors := states.radial_errors) > allowed)).any():
        remedy = f"set basis.radial_size above {states.discretisation.radial.size}"
        if by_hand:
            remedy = "leave basis.radial_size and basis.radial_scale out"
        text = "the hyperradial basis is not converged: the energy is too high by"
        yield not by_hand, f"{text} {errors[poor].max():.0e} or more; {remedy}"
    if (poor := counted & ((errors := states.grid_errors) > allowed)).any():
        yield (
            not by_hand and (errors >= _FAILING * allowed)[poor].any(),
            f"the integrals of the potential are uncertain by about {errors[poor].max():.0e}, so "
            "the energy is not a strict upper bound; is the potential very narrow or rough?",
        )
    if (poor := counted & ((errors := states.nonlocal_errors) > allowed)).any():
        yield (
            (errors >= _FAILING * allowed)[poor].any(),
            f"the nonlocal force is represented only to about {errors[poor].max():.0e} in "
            "the energy, which is so no strict upper bound; is its mesh too coarse, its core very "
            "hard, its cutoff sharp, or the state very diffuse?",
        )


def _unresolved_wells(setting: Setting, states: Eigenstates) -> _Findings:
    count, radial = setting.request.count, states.discretisation.radial
    for well in setting.wells.open_below(states.energies[count - 1], count):
        if states.weights(well.inner, well.outer).sum() < OCCUPIED and not well.fits(radial):
            text = f"a well near ρ = {well.bottom:.3g} is not resolved by the hyperradial basis"
            yield well.certain and not setting.by_hand, f"{text}, and may hold a lower state"


def _almost_forbidden(solver: Eigensolver, states: Eigenstates) -> Iterator[str]:
    """If letting in the states that are barely forbidden changes an energy that was asked for."""
    model, count = solver.model, solver.setting.request.count
    if not any(model.forbidden.values()) or model.forbidden_cutoff >= _LENIENT_CUTOFF:
        return
    lenient = replace(solver, model=replace(model, forbidden_cutoff=_LENIENT_CUTOFF))
    other = lenient.solve(states, perturb=True)
    strict, lowered = states.energies[:count], other.energies[:count]
    moved = strict - lowered > _DECISIVE * magnitude(strict, states.kinetic[:count])
    for n in np.flatnonzero(moved & (lowered < solver.setting.thresholds.lowest))[:1]:
        projector = lenient.hamiltonian(states.discretisation).projector
        assert projector
        yield (
            f"almost forbidden states decide this result: with cutoff = {_LENIENT_CUTOFF} under "
            f"forbidden, state {n} lies at {lowered[n]:.6g} and not at {strict[n]:.6g}, with a "
            f"weight of only {projector.leak(other.vectors[n]):.0e} in forbidden states. "
            "Oscillator forbidden states avoid this"
        )


def _unfelt_kernels(solver: Eigensolver, states: Eigenstates) -> Iterator[str]:
    """A kernel may act at momenta that the basis lacks. Unless confined, a threshold shows that."""
    model, vector = solver.model, states.vectors[0]
    if not (math.isinf(solver.setting.thresholds.lowest) and any(model.kernels.values())):
        return
    alone = replace(model, pair_forces=dict.fromkeys(model.pair_forces, ()), three_body_forces=())
    level, V = thresholds(alone).lowest, solver.hamiltonian(states.discretisation).nonlocal_terms
    if level and V and abs(np.vdot(vector, V(vector))) <= -_FELT * level:
        yield (
            f"the nonlocal forces bind a pair at {level:.4g}, but state 0 hardly feels them, so a "
            "lower state may be missed; set a large basis.k_max and basis.radial_size"
        )


def _inside_walls(setting: Setting, states: Eigenstates, limits: Limits) -> Iterator[str]:
    """A state on top of a levelled wall belongs to another Hamiltonian."""
    if setting.request.fixed or not (setting.walls and any(limits.estimates)):
        return
    tops = tops_alone(setting.model, setting.walls)
    V = DiscreteHamiltonian(tops, states.discretisation._replace(oscillators=())).potential
    for n, (limit, c) in enumerate(zip(limits.estimates, states.vectors, strict=False)):
        if limit and np.vdot(c, V(c)) > _ON_TOP * (states.energies[n] - limit.value + limit.error):
            yield (
                f"state {n} has entered a repulsive wall that was levelled off, so its energy is "
                "too low; set basis.k_max and no tolerance, which leaves the force as written"
            )
            return


def remarks_on(solver: Eigensolver, states: Eigenstates, limits: Limits, quick: bool) -> Remarks:
    """If `quick`, without the checks that need another solve."""
    setting, request = solver.setting, solver.setting.request
    if not states.converged:
        remedy = "raise solver.max_iterations"
        if setting.walls and request.method:
            remedy = "a wall is too steep for it, so leave out basis.k_max and solver.method"
        failure = f"the eigensolver did not converge in {request.max_iterations} iterations"
        return Remarks([f"{failure}; {remedy}"], [])
    found = list(_basis(setting, states))
    if not setting.by_hand or all(fails for fails, _ in found):
        found += _unresolved_wells(setting, states)
    failures, warnings = ([text for fails, text in found if fails == x] for x in (True, False))
    if limits.overtaken is not None:
        warnings.append(
            f"a higher level will sink below state {limits.overtaken} at a larger K_max: the "
            "extrapolated energies are in the final order, but the wave functions in that of this "
            "basis"
        )
    warnings += setting.thresholds.warnings
    if not quick:
        warnings += _almost_forbidden(solver, states)
        failures += _unfelt_kernels(solver, states)
    return Remarks([*failures, *_inside_walls(setting, states, limits)], warnings)
