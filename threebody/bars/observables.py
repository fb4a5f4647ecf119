"""The limits of observables: numbers, arrays, or dicts of numbers."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from threebody.common.arrays import Array
from threebody.common.errors import InputError

from .energies import extrapolate
from .sequences import Estimate, longest_tail

# Times a vector's first-order correction, which comes from a radial basis only a third larger and
# from an approximate resolvent.
RADIAL_MARGIN = 3.0
_ROUNDING = 1e-9  # relative
_LONGEST = 2  # times the slowest law's tail: the most that an observable follows the energy by
_FOLLOWING = 0.25  # of that part, beside the bar of its own limit if it has one
_OTHER_LEVEL = 1.5  # times its difference in a level that the bars cannot tell from this one
_QUADRATURE = 2e-5  # relative: what Faddeev's integrals over all space leave at any resolution
REST_OF_PROJECTION = 4.0  # what lies beyond the last quarter of its shells, over what they hold


def _as_array(value: Any, like: Any) -> Array:
    if isinstance(like, Mapping):
        value = [value.get(key, 0.0) for key in like]
    if np.iscomplexobj(value):
        raise InputError("only real numbers can be extrapolated; take the parts one by one")
    try:
        return np.asarray(value, dtype=float)
    except (TypeError, ValueError):
        raise InputError("the observable must be a number, an array or a dict of numbers") from None


def _shaped(values: Array, like: Any) -> Any:
    if isinstance(like, Mapping):
        return dict(zip(like, values.tolist(), strict=True))
    return values if values.ndim else float(values)


def extrapolate_observable(
    K: Sequence[int], values: Sequence[float], E: Sequence[float], limit: Estimate, noise: float
) -> Estimate:
    """For four or more values that need not be monotonic, beside energies E with this `limit`.

    An observable may stand still for a step because it is turning round. The energy cannot, so
    the largest recent ratio of their changes, times what the energy has left, is part of the bar.
    """
    changes, gains = ([b - a for a, b in itertools.pairwise(series[-4:])] for series in (values, E))
    left = abs(E[-1] - limit.value) + limit.error
    following = max(
        min(abs(change) * left / max(abs(gain), 1e-300), _LONGEST * longest_tail(K, change))
        for change, gain in zip(changes, gains, strict=True)
    )
    if abs(changes[-1]) > noise and (min(changes) > 0 or max(changes) < 0):
        sign = -math.copysign(1, changes[-1])
        start = len(K) - 4
        while start and sign * (values[start - 1] - values[start]) > 0:
            start -= 1
        if found := extrapolate(K[start:], [sign * value for value in values[start:]], noise):
            error = found.error + _FOLLOWING * following
            return Estimate(sign * found.value, error)
        following = max(following, longest_tail(K, changes[-1]))
    if abs(E[-3] - E[-1]) < limit.error:  # the gains are noise, and say nothing of what is left
        following = min(following, abs(changes[-2]) + abs(changes[-1]))
    return Estimate(values[-1], following + abs(changes[-1]) + noise)


def limit_of_observable(
    final: Any, others: Sequence[Any], K: Sequence[int], E: Sequence[float], limit: Estimate
) -> tuple[Any, Any]:
    """The value and the error, each of the same form as `final`.

    `others` has the observable in the vectors of `History.compared_with`. The level has the
    energies E at these K_max, and their `limit`.
    """
    last = _as_array(final, final)
    changes = np.array([_as_array(other, final) - last for other in others])
    earlier, corrected, mixtures = changes[: len(K) - 1], changes[len(K) - 1], changes[len(K) :]
    noise = RADIAL_MARGIN * np.abs(corrected) + _ROUNDING * np.abs(last)
    series = np.array([*(last + earlier), last])
    found = [
        extrapolate_observable(K, values.tolist(), E, limit, float(floor))
        for values, floor in zip(series.reshape(len(K), -1).T, noise.ravel(), strict=True)
    ]
    values, errors = np.reshape(found, (-1, 2)).T.reshape(2, *last.shape)
    # The exact state may be any mixture with a neighbour.
    for whole, half in zip(mixtures[::2], mixtures[1::2], strict=True):
        errors = errors + _OTHER_LEVEL * np.abs(whole) + np.abs(half - whole / 2)
    return _shaped(values, final), _shaped(errors, final)


def observable_on_elements(
    final: Any, others: Sequence[Any], factors: Sequence[float]
) -> tuple[Any, Any]:
    """The same for the Faddeev method. Each factor takes the change from one other to an error."""
    last = _as_array(final, final)
    errors = _QUADRATURE * np.abs(last) + sum(
        factor * np.abs(_as_array(other, final) - last)
        for other, factor in zip(others, factors, strict=True)
    )
    return _shaped(last, final), _shaped(errors, final)
