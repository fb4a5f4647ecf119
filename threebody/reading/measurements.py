"""A table of measured points of elastic scattering, with a header that names its columns."""

from __future__ import annotations

from os import PathLike
from pathlib import Path

from threebody.common.errors import InputError, suggestion

from .cells import headings_and_rows, number
from .columns import find_header
from .tables import MAX_BYTES, in_file
from .text import read_text

DIFFERENTIAL, _MILLIBARNS = "differential_cross_section", "mb_per_sr"
POWERS = {
    "A_y": "Aᵧ",
    "iT11": "iT₁₁",
    "T20": "T₂₀",
    "T21": "T₂₁",
    "T22": "T₂₂",
}  # with their labels
_NEEDED = "an angle and a measured value"
_BLANK = ("", "-", "nan", "NaN", "NA")


def read_measurements(path: str | PathLike[str], length: str) -> tuple[dict[str, float], ...]:
    """A row for each line. It has `angle`, perhaps `lab_energy`, and some of the quantities.

    Each of those may have a column with `_error` after its name. Other columns are left out, unless
    they look like a slip. `length` is the problem's unit.
    """
    path, quantities = Path(path), [DIFFERENTIAL, *[_MILLIBARNS] * (length == "fm"), *POWERS]
    known = ["lab_energy", "angle", *(x + end for x in quantities for end in ("", "_error"))]
    text = read_text(path, MAX_BYTES)
    with in_file(path):
        headings, rows = headings_and_rows(text, _NEEDED)
        spelled = {name.lower(): name for name in known}
        names = [spelled.get(x.lower(), x) for x in find_header(headings, rows, [*known]).names]
        if "angle" not in names or not set(names) & set(quantities):
            raise InputError(
                f"a header must name the column angle, and some of {', '.join(quantities)}"
            )
        for name in names:
            if names.count(name) > 1 and name in known:
                raise InputError(f"two columns are named {name}")
            if name not in known and (hint := suggestion(name, known)) and "total" not in name:
                raise InputError(f"there is no quantity {name!r}{hint}")
        found = []
        for line, cells in rows:
            row = {}
            for name, cell in zip(names, cells, strict=False):
                if name in known and (cell not in _BLANK or name in known[:2]):
                    if (value := number(cell)) is None:
                        raise InputError(f"line {line}: {cell[:30]!r} is not a number, for {name}")
                    row[name.replace(_MILLIBARNS, DIFFERENTIAL)] = value / 10 ** (
                        _MILLIBARNS in name
                    )
            if not 0 <= row.get("angle", -1) <= 180:
                raise InputError(f"line {line}: the angle must be from 0 to 180 degrees")
            found.append(row)
    return tuple(found)
