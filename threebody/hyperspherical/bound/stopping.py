"""When a search for a tolerance ends, and what it says if it ends short."""

from __future__ import annotations

import numpy as np

from threebody.bars.sequences import power_law_tail
from threebody.common.arrays import Array
from threebody.model.request import Request
from threebody.twobody.thresholds import Thresholds

from .accuracy import tolerance
from .eigenstates import Eigenstates
from .limits import Limits
from .refinement import at_limit
from .tracks import Track

K_TO_BIND = 96  # a state that shows no sign of binding by then is given up


def _sinking(track: Track, limits: Thresholds) -> bool:
    """Whether a state above the threshold heads for below it. The continuum heads for it."""
    K, E = [point.k_max for point in track[-3:]], [point.energy for point in track[-3:]]
    height = E[-1] - limits.lowest
    if E[-1] >= limits.breakup > limits.lowest:
        return True  # the harmonics do not yet hold the bound pair
    return len(K) == 3 and E[1] - E[2] > 0.1 * height and power_law_tail(K, E) > 1.5 * height


def _standing(
    states: Eigenstates, found: Limits, request: Request, limits: Thresholds
) -> tuple[Array, Array, Array]:
    """For each state: its bar, whether that meets the tolerance, and whether it will bind."""
    E, T = states.energies[: request.count], states.kinetic[: request.count]
    values, errors = np.array([e or (np.nan, np.nan) for e in found.estimates]).T
    binding = (values + errors < limits.lowest) & (limits.lowest <= E)
    return errors, errors <= tolerance(request, E, T), binding


def is_done(states: Eigenstates, found: Limits, request: Request, limits: Thresholds) -> bool:
    _, met, binding = _standing(states, found, request, limits)
    # The wave functions must also be those of the states whose limits are reported.
    return bool(states.converged and met.all() and found.overtaken is None and not binding.any())


def why_in_vain(
    states: Eigenstates,
    tracks: list[Track],
    found: Limits,
    request: Request,
    limits: Thresholds,
    resonant: bool,
) -> str | None:
    """None if further steps may help. `resonant` says that a pair is close to binding."""
    if not states.converged:
        return "the eigensolver failed"
    wanted = slice(request.count)
    E, (errors, met, binding) = states.energies[wanted], _standing(states, found, request, limits)
    if states.k_max - states.discretisation.frames.basis.blocks[0].K < K_TO_BIND:
        return None
    sinking = np.array([resonant or _sinking(track, limits) for track in tracks[wanted]])
    hopeless = (limits.lowest <= E) & ~binding & ~sinking
    if request.k_max is None and hopeless.any() and (met | hopeless).all():
        return (
            f"state {hopeless.argmax()} is not bound at K_max = {states.k_max} and shows no "
            "sign of binding, though a very weak binding is not resolved; set basis.k_max to "
            "search further"
        )
    if at_limit(states.discretisation) and (met | (errors < 3 * states.noise[wanted])).all():
        return "the hyperradial basis or the grids allow no more"
    return None


def open_questions(states: Eigenstates, found: Limits, request: Request, limits: Thresholds) -> str:
    """What a search leaves open when its budget ends, to follow the reason."""
    above = np.flatnonzero(states.energies[: request.count] >= limits.lowest)
    if len(above):
        return f"; state {above[0]} is not resolved: it lies above the threshold, but may yet bind"
    if found.unresolved:
        return "; a pair force is not resolved: it is too narrow for these harmonics"
    if found.crowded or found.watched > request.count:
        return f"; state {request.count - 1} is not resolved: a higher level may sink below it"
    return ""
