"""The limit of a bound state's energy at infinite K_max."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from threebody.common.arrays import Array

from .sequences import CUSP_POWER, SMOOTH_STEP, Estimate, power, power_law_tail

# At one K_max, times what was measured:
_BASIS_MARGIN = 4  # in a radial basis and on grids that are only a little larger
_SOLVER_MARGIN = 2  # by the residuals, and by the sizes of nonlocal forces
_ROUNDING = 1e-12  # of the kinetic energy and |E|
STILL = 2.5  # times the noise that these give: a sequence that moves less stands still

# With a free power:
_MOVES = 2  # times the last moves of the limit
_TAIL = 0.15  # of the tail, for a limit that stands still by chance
_TAIL_OF_FEW = 0.3  # of the tail, in place of a second move
_FASTER, _SLOWER = 0.2, 0.6  # of the distance from the tail of a cusp's law, on either side
_SHORT_STEPS = 1.5  # times the tail, where the steps do not average out the shells

# With Coulomb's known powers:
_LAST_MOVE, _EARLIER_MOVE = 0.3, 0.04  # of the limit's moves
_THIRD_POWER = 0.15  # of what the third power changes
_FURTHER_POWERS = 60  # times the tail squared over the kinetic energy
_OSCILLATION = 40  # times the tail over K², for shells that keep their phase
_SLIP, _FULL_SLIP = 2, 0.06  # of the tail: times the phase that the shells have lost, and at most
_OTHER_POWER = 0.12  # of the tail, times the squared distance of the free power from 3


def noise_at_one_k(size: Array, basis: Array, solver: Array, kernels: Array) -> Array:
    """Of energies of this size, from their measured errors."""
    measured = _BASIS_MARGIN * basis + _SOLVER_MARGIN * solver + _SOLVER_MARGIN * kernels
    return np.asarray(measured + _ROUNDING * size)


def extrapolate(K: Sequence[int], E: Sequence[float], noise: float) -> Estimate | None:
    """From energies at rising K, each good to `noise`. None if they do not yet show a limit."""
    if len(K) < 4:
        return None
    if (change := abs(E[-3] - E[-1])) <= STILL * noise:
        return Estimate(E[-1], noise + change)
    ends = range(len(K), max(len(K) - 3, 2), -1)
    tails = [power_law_tail(K[n - 3 : n], E[n - 3 : n]) for n in ends]
    limits = [E[n - 1] - tail for n, tail in zip(ends, tails, strict=True)]
    if not math.isfinite(limits[0] + limits[1]):
        return None

    # How the limit has moved, scaled down as the tail has shrunk since. The move before the last
    # counts too, because a limit that is just turning round stands still.
    tail, shrink = tails[0], tails[0] / tails[1] if tails[0] < tails[1] else 1.0
    error = _MOVES * shrink * abs(limits[0] - limits[1]) + _TAIL * tail
    if len(limits) == 3 and math.isfinite(limits[2]):
        error += _MOVES * shrink**2 * abs(limits[1] - limits[2])
    else:
        error += _TAIL_OF_FEW * tail
    # A faster law may still cross over to that of a cusp. A slower one is a halo, not yet settled.
    cusp = abs(E[-2] - E[-1]) / (((K[-1] + 3) / (K[-2] + 3)) ** CUSP_POWER - 1)
    error += max(_FASTER * (cusp - tail), _SLOWER * (tail - cusp))
    if K[-3] - K[-4] < SMOOTH_STEP:
        error += _SHORT_STEPS * max(cusp, tail)
    return Estimate(limits[0], error + noise)


def _cusp_weights(K: Sequence[int]) -> Array:
    """Of the energies, in the limit of the powers (K + 3)^-3, -4, ... that passes through them."""
    x = (K[-1] + 3) / np.add(K, 3)
    return np.asarray(np.linalg.inv(x[:, None] ** np.append(0, 3 + np.arange(len(K) - 1)))[0])


def extrapolate_cusps(
    K: Sequence[int], E: Sequence[float], noise: Sequence[float], size: float, slip: float
) -> Estimate | None:
    """For Coulomb forces, whose powers are known. None if the steps are too few or too uneven.

    `size` is the kinetic energy. The gains of the shells oscillate, and steps of `SMOOTH_STEP` keep
    the phase only for some masses; for others it moves by `slip` with each unit of K.
    """
    if len(K) < 7 or (np.diff(K[-6:]) % SMOOTH_STEP).any():
        return None
    last, before, earliest = (
        float(_cusp_weights(K[end - 4 : end]) @ E[end - 4 : end])
        for end in range(len(K), len(K) - 3, -1)
    )
    shorter, tail = float(_cusp_weights(K[-3:]) @ E[-3:]), abs(E[-1] - last)
    error = _LAST_MOVE * abs(last - before) + _EARLIER_MOVE * abs(before - earliest)
    error += _THIRD_POWER * abs(last - shorter)
    out_of_phase = min(_FULL_SLIP, _SLIP * (slip * K[-1]) ** 2)
    error += tail * (_FURTHER_POWERS * tail / size + _OSCILLATION / K[-1] ** 2 + out_of_phase)
    # A halo comes to the law late, and its limit may turn round on the way.
    error += _OTHER_POWER * tail * (power(K[-3:], E[-3:]) - CUSP_POWER) ** 2
    return Estimate(last, float(error + np.abs(_cusp_weights(K[-4:])) @ noise[-4:]))
