"""What all pictures share: axes, and their labels."""

from __future__ import annotations

from fractions import Fraction
from typing import Any

from matplotlib.axes import Axes

from threebody.common.display import plain

_LETTERS = "SPDFGHIKLMN"


def labelled_axes(ax: Axes | None, **labels: str) -> Axes:
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=(5.5, 4), layout="constrained")[1]
    for key, text in labels.items():  # they may hold users' names, so none is read as mathematics
        getattr(ax, f"set_{key}")(plain(text), parse_math=False, usetex=False)
    return ax


def wave_name(l: int, s: Any, j: Any) -> str:
    """Such as ³S1."""
    letter = _LETTERS[l] if l < len(_LETTERS) else f"[{l}]"
    multiplicity = str(round(2 * s + 1)).translate(str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹"))
    return f"{multiplicity}{letter}{Fraction(j)}"
