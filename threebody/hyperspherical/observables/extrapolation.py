"""The limit of any observable at infinite K_max, from its values in the vectors of a `History`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from threebody.numerics.extrapolation import Estimate, extrapolate_observable
from threebody.numerics.observed import as_array, shaped

# The first-order correction of a vector comes from a radial basis only a third larger, and from an
# approximate resolvent. The margin is for the rest.
_RADIAL_MARGIN = 6.0
_ROUNDING = 1e-9


def limit_of_observable(
    final: Any, others: Sequence[Any], K: Sequence[int], E: Sequence[float], limit: Estimate
) -> tuple[Any, Any]:
    """The value and the error, each of the same form as `final`.

    `others` has the observable in the vectors of `History.compared_with`. The level has the
    energies E at these K_max, and their `limit`.
    """
    last = as_array(final, final)
    changes = np.array([as_array(other, final) - last for other in others])
    earlier, corrected, rivals = changes[: len(K) - 1], changes[len(K) - 1], changes[len(K) :]
    noise = _RADIAL_MARGIN * np.abs(corrected) + _ROUNDING * np.abs(last)
    series = np.array([*(last + earlier), last])
    found = [
        extrapolate_observable(K, values.tolist(), E, limit, float(floor))
        for values, floor in zip(series.reshape(len(K), -1).T, noise.ravel(), strict=True)
    ]
    values, errors = np.reshape(found, (-1, 2)).T.reshape(2, *last.shape)
    # The exact state may be any mixture with a rival.
    for whole, half in zip(rivals[::2], rivals[1::2], strict=True):
        errors = errors + 1.5 * np.abs(whole) + np.abs(half - whole / 2)
    return shaped(values, final), shaped(errors, final)
