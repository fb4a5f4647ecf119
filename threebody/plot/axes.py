"""What all pictures share: axes, and their labels."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from threebody.common.display import plain

_LETTERS = "SPDFGHIKLMN"
WARNINGS = "warnings"  # the gid of their text


def labelled_axes(ax: Axes | None, **labels: str) -> Axes:
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=(5.5, 4), layout="constrained")[1]
    for key, text in labels.items():  # they may hold users' names, so none is read as mathematics
        getattr(ax, f"set_{key}")(plain(text), parse_math=False, usetex=False)
    return ax


def add_warnings(ax: Axes, warnings: Sequence[str]) -> Axes:
    """Below the axes, so that a picture cannot travel without them."""
    if warnings:
        text = "\n".join(textwrap.fill(plain(warning), 80) for warning in warnings)
        ax.annotate(
            text, (0, 0), (0, -38), "axes fraction", "offset points", va="top", size=7,
            color="firebrick", gid=WARNINGS, parse_math=False, usetex=False,
        )  # fmt: skip
    return ax


def remove_warnings(figure: Figure) -> Figure:
    for label in figure.findobj(lambda artist: artist.get_gid() == WARNINGS):
        label.remove()
    return figure


def wave_name(l: int, s: Any, j: Any) -> str:
    """Such as ³S1."""
    letter = _LETTERS[l] if l < len(_LETTERS) else f"[{l}]"
    multiplicity = str(round(2 * s + 1)).translate(str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹"))
    return f"{multiplicity}{letter}{Fraction(j)}"
