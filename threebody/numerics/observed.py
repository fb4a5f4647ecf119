"""Observables of any form (a number, an array or a dict of numbers) as arrays, and back."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from threebody.common.arrays import Array
from threebody.common.errors import InputError


def as_array(value: Any, like: Any) -> Array:
    if isinstance(like, Mapping):
        value = [value.get(key, 0.0) for key in like]
    if np.iscomplexobj(value):
        raise InputError("only real numbers can be extrapolated; take the parts one by one")
    try:
        return np.asarray(value, dtype=float)
    except (TypeError, ValueError):
        raise InputError("the observable must be a number, an array or a dict of numbers") from None


def shaped(values: Array, like: Any) -> Any:
    if isinstance(like, Mapping):
        return dict(zip(like, values.tolist(), strict=True))
    return values if values.ndim else float(values)
