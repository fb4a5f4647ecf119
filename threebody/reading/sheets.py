"""CSV files that a spreadsheet may have saved, read so that they can be written back alike."""

from __future__ import annotations

import csv
import io
import math
import re
from collections.abc import Callable, Iterable, Sequence
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

from .text import MINUS_SIGNS, decoded, read_bytes

MAX_BYTES = 2**30
# How far down a header may stand. Reading all of a file that has none would only take time.
_HEAD = 100_000
_TRUE = "true wahr vrai vero verdadero verdadeiro waar sant sand sann tosi prawda pravda igaz doğru"
_FALSE = "false falsch faux falso onwaar falskt falsk usann epätosi fałsz nepravda hamis yanlış"
_TRUTHS = dict.fromkeys([*_TRUE.split(), "истина"], True) | dict.fromkeys(
    [*_FALSE.split(), "ложь"], False
)


class Style(NamedTuple):
    """How a file is written."""

    encoding: str = "utf-8"
    separator: str = ","
    decimal_mark: str = "."

    def number(self, cell: str) -> Decimal | None:
        """With the digits that are written. The other mark groups thousands, if it can."""
        text = re.sub(r"[\s'’]", "", cell.translate(MINUS_SIGNS))
        mark, other = (",", ".") if self.decimal_mark == "," else (".", ",")
        if re.fullmatch(rf"[-+]?[1-9]\d?\d?(?:[{other}]\d{{3}})+(?:[{mark}]\d*)?", text):
            text = text.replace(other, "")
        text = text.replace(",", ".")
        plain = re.fullmatch(r"[-+]?(?:(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d{1,3})?|inf)", text.lower())
        return Decimal(text) if plain else None

    def cell(self, value: object) -> str:
        """Of a value that the program adds."""
        text = "" if value is None else str(value)
        if isinstance(value, float):
            return text.replace(".", self.decimal_mark)
        return text.encode(self.encoding, "replace").decode(self.encoding)

    def encoded(self, lines: Iterable[Sequence[str]], at_start: bool) -> bytes:
        text = io.StringIO()
        csv.writer(text, delimiter=self.separator, lineterminator="\n").writerows(lines)
        data = text.getvalue().encode(self.encoding, "surrogateescape")
        return data if at_start else data.removeprefix("".encode(self.encoding))


class Sheet(NamedTuple):
    style: Style
    above: list[list[str]]
    header: list[str]  # empty if there is none
    lines: list[tuple[int, list[str]]]  # each with its number
    finished: bool  # whether the last line has its line end


def read_sheet(path: Path, is_header: Callable[[list[str]], bool]) -> Sheet:
    text, encoding = decoded(path, read_bytes(path, MAX_BYTES), errors="surrogateescape")
    for separator in ",;\t|":
        head = csv.reader(io.StringIO(text[:_HEAD]), delimiter=separator, skipinitialspace=True)
        if (n := next((n for n, cells in enumerate(head) if is_header(cells)), None)) is None:
            continue
        reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
        lines = [(reader.line_num, cells) for cells in reader]
        above, below = [cells for _, cells in lines[:n]], lines[n + 1 :]
        numbers = (re.fullmatch(r"[-−\d.,\s]*([.,])\d+", c) for _, cells in below for c in cells)
        marks = [match[1] for match in numbers if match]
        style = Style(encoding, separator, max(".,", key=marks.count))
        return Sheet(style, above, lines[n][1], below, text.endswith("\n"))
    return Sheet(Style(), [[text]] if text.strip() else [], [], [], True)


def truth(cell: str) -> bool | None:
    """TRUE or FALSE, in the languages of most spreadsheets."""
    return _TRUTHS.get(cell.strip().lower())


def digits(number: Decimal) -> int:
    """How many significant ones are written."""
    return len(number.as_tuple().digits)


def rounding(number: Decimal) -> float:
    """How far from it a value may lie that is written so."""
    exponent = number.as_tuple().exponent
    if not isinstance(exponent, int) or abs(exponent) > 300:
        return 0.0
    return 0.5 * 10.0**exponent + 2 * math.ulp(float(number))
