"""Which value of a scan a cell stands for, once a spreadsheet has rounded or translated it."""

from __future__ import annotations

import bisect
import math
import re
from collections.abc import Iterable

from threebody.reading.sheets import Style, digits, rounding, truth

from .rows import ENOUGH_DIGITS, canonical

# Values that agree to this many digits are one point, whoever wrote the file.
_SAME_DIGITS = 10


def as_number(text: str) -> float | None:
    try:
        return float(text)
    except ValueError:
        return None


class Values:
    """Those that one field takes in a scan, as in `key_of`."""

    def __init__(self, texts: Iterable[str]) -> None:
        self._texts = set(texts)
        numbers = (as_number(text) for text in self._texts)
        self._numbers = sorted(x for x in numbers if x is not None and math.isfinite(x))

    def meant(self, cell: str, style: Style, resaved: bool) -> str:
        """The value that a cell surely stands for, which need not be one of these."""
        text, number = cell.strip(), style.number(cell)
        plain = text if number is None else canonical(str(number))
        # In a file with decimal commas, 1.125 may be a number that was left as text.
        readings = [plain, canonical(text), cell, f"'{text}", str(truth(text))]
        if plain in ("0", "1"):
            readings.append(str(plain == "1"))
        if found := [reading for reading in readings if reading in self._texts]:
            return found[0]
        if number is None or (not resaved and digits(number) < _SAME_DIGITS):
            return plain
        value = float(number)
        width = min(rounding(number), abs(value) * 5 * 10.0**-ENOUGH_DIGITS)
        low = bisect.bisect_left(self._numbers, value - width)
        near = self._numbers[low : bisect.bisect_right(self._numbers, value + width)]
        # Few digits may be all that a value has: 0.5 is no rounded 0.500001.
        short = digits(number) < ENOUGH_DIGITS
        if len(near) == 1 and (not short or math.isclose(near[0], value, rel_tol=1e-9)):
            return canonical(repr(near[0]))
        return plain


def may_stand_for(cell: str, text: str, style: Style) -> bool:
    """Whether a spreadsheet could have made this cell of a value."""
    number, value = style.number(cell), as_number(text)
    if number is not None and value is not None:
        return float(number) == value or abs(float(number) - value) <= rounding(number)
    half = re.compile(r"\d+/2")
    if half.fullmatch(text):  # taken for a date
        return cell == text or not half.fullmatch(cell)
    if text in ("True", "False"):
        return str(truth(cell)) in (text, "None")
    return style.cell(text).lstrip("'") == cell.strip().lstrip("'")
