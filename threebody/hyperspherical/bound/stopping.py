"""When a search for a tolerance ends, and what it says if it ends short."""

from __future__ import annotations

import numpy as np

from threebody.bars.sequences import power_law_tail
from threebody.common.arrays import Array
from threebody.twobody.thresholds import Thresholds

from .accuracy import tolerance
from .eigenstates import Eigenstates
from .limits import Limits
from .refinement import at_limit
from .setting import Setting
from .tracks import Track

K_TO_BIND = 96  # a state that shows no sign of binding by then is given up
# Unless its last step gained this share of its height above the threshold, and its tail is this
# many times that height. Less would keep a search for a free state going.
_LAST_GAIN, _TAIL = 0.1, 1.5
_EFIMOV_RADIUS = 20  # typical radii: about where the second Efimov state lives
_MOSTLY_NOISE = 4  # times the noise: a bar below it cannot shrink with K_max


def _sinking(track: Track, limits: Thresholds) -> bool:
    """Whether a state above the threshold heads for below it. The continuum heads for it."""
    K, E = [point.k_max for point in track[-3:]], [point.energy for point in track[-3:]]
    height = E[-1] - limits.lowest
    if E[-1] >= limits.breakup > limits.lowest:
        return True  # the harmonics do not yet hold the bound pair
    falls = len(K) == 3 and E[1] - E[2] > _LAST_GAIN * height
    return falls and power_law_tail(K, E) > _TAIL * height


def _standing(setting: Setting, states: Eigenstates, found: Limits) -> tuple[Array, Array, Array]:
    """For each state: its bar, whether that meets the tolerance, and whether it will bind."""
    request, limits = setting.request, setting.thresholds
    E, T = states.energies[: request.count], states.kinetic[: request.count]
    values, errors = np.array([e or (np.nan, np.nan) for e in found.estimates]).T
    binding = (values + errors < limits.lowest) & (limits.lowest <= E)
    return errors, errors <= tolerance(request, E, T), binding


def is_done(setting: Setting, states: Eigenstates, found: Limits) -> bool:
    _, met, binding = _standing(setting, states, found)
    # The wave functions must also be those of the states whose limits are reported.
    return bool(states.converged and met.all() and found.overtaken is None and not binding.any())


def why_in_vain(
    setting: Setting, states: Eigenstates, found: Limits, tracks: list[Track]
) -> str | None:
    """None if further steps may help."""
    if not states.converged:
        return "the eigensolver failed"
    if states.shells < K_TO_BIND:
        return None
    request, limits, wanted = setting.request, setting.thresholds, slice(setting.request.count)
    errors, met, binding = _standing(setting, states, found)
    above = limits.lowest <= states.energies[wanted]
    resonant = above[-1] and setting.resolution.resonant(_EFIMOV_RADIUS * setting.wells.radius)
    sinking = np.array([resonant or _sinking(track, limits) for track in tracks[wanted]])
    unbound = above & ~binding & ~sinking
    if request.k_max is None and unbound.any() and (met | unbound).all():
        return (
            f"state {unbound.argmax()} is not bound at K_max = {states.k_max} and shows no "
            "sign of binding, though a very weak binding is not resolved; set basis.k_max to "
            "search further"
        )
    noisy = errors < _MOSTLY_NOISE * states.noise[wanted]
    if at_limit(states.discretisation) and (met | noisy).all():
        return "the hyperradial basis or the grids allow no more"
    return None


def open_questions(setting: Setting, states: Eigenstates, found: Limits) -> str:
    """What a search leaves open when its budget ends, to follow the reason."""
    count = setting.request.count
    if len(above := np.flatnonzero(states.energies[:count] >= setting.thresholds.lowest)):
        return f"; state {above[0]} is not resolved: it lies above the threshold, but may yet bind"
    if found.unresolved:
        return "; a pair force is not resolved: it is too narrow for these harmonics"
    if found.crowded or found.watched > count:
        return f"; state {count - 1} is not resolved: a higher level may sink below it"
    return ""
