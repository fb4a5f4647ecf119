"""The limit of any observable at infinite K_max, from its values in the vectors of a `History`."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from threebody.common.arrays import Array
from threebody.common.errors import InputError
from threebody.numerics.extrapolation import Estimate, extrapolate_observable

# The first-order correction of a vector comes from a radial basis only a third larger, and from an
# approximate resolvent. The margin is for the rest.
_RADIAL_MARGIN = 6.0
_ROUNDING = 1e-9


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


def limit_of_observable(
    final: Any,
    measure: Callable[[Array], Any],
    vector: Array,
    sequence: tuple[Sequence[int], Sequence[float], Estimate, Sequence[Array]],
    corrected: Array,
    rivals: Sequence[Array],
) -> tuple[Any, Any]:
    """The value and the error, each of the same form as `final`, which is `measure(vector)`.

    `sequence` has the K_max, the energies, their limit and the earlier vectors of the level.
    """
    K, E, limit, earlier = sequence
    last = _as_array(final, final)

    def change(other: Array) -> Array:
        return np.asarray(_as_array(measure(other), final) - last)

    noise = _RADIAL_MARGIN * np.abs(change(corrected)) + _ROUNDING * np.abs(last)
    series = np.array([*(last + change(other) for other in earlier), last])
    found = [
        extrapolate_observable(K, values.tolist(), E, limit, float(floor))
        for values, floor in zip(series.reshape(len(K), -1).T, noise.ravel(), strict=True)
    ]
    values, errors = np.reshape(found, (-1, 2)).T.reshape(2, *last.shape)
    # The exact state may be any mixture with a rival.
    for rival in rivals:
        half = change((vector + rival) / math.sqrt(2))
        errors = errors + 1.5 * np.abs(whole := change(rival)) + np.abs(half - whole / 2)
    return _shaped(values, final), _shaped(errors, final)
