"""Text and numbers as they are shown: users' text as plain text, and values with their bars."""

from __future__ import annotations

import codecs
import html
import math
import sys
import unicodedata
from collections.abc import Iterable, Sequence


def plain(text: object) -> str:
    """One line, with control characters (which could steer a terminal) made visible."""
    return "".join(
        ascii(c)[1:-1] if unicodedata.category(c) in ("Cc", "Cf", "Cs", "Zl", "Zp") else c
        for c in str(text)
    )


def csv_cell(value: object) -> object:
    """A value that a spreadsheet will not take for a formula."""
    if not isinstance(value, str):
        return value
    text = plain(value)
    return "'" + text if len(text) > 1 and text.lstrip()[:1] in tuple("=+-@") else text


def html_table(caption: str, header: Sequence[object], rows: Iterable[Sequence[object]]) -> str:
    """A table for Jupyter. Its classes keep MathJax from reading dollar signs in it."""

    def cells(tag: str, values: Sequence[object]) -> str:
        return "".join(f"<{tag}>{html.escape(plain(value))}</{tag}>" for value in values)

    body = "".join(f"<tr>{cells('td', row)}</tr>" for row in rows)
    return (
        f'<table class="tex2jax_ignore mathjax_ignore">{cells("caption", [caption])}'
        f"<thead><tr>{cells('th', header)}</tr></thead><tbody>{body}</tbody></table>"
    )


def with_error(value: float, error: float) -> str:
    """Such as "-1.007 ± 0.068". The bar has two digits and is rounded up, to cover the rounding."""
    if not 0 < error < math.inf:
        return f"{value:.8g} ± {error:g}"
    error = max(error, 1e-14 * abs(value))
    place = math.floor(math.log10(error)) - 1
    error += abs(round(value, -place) - value)
    place = math.floor(math.log10(error)) - 1
    bar = math.ceil(error / 10.0**place - 1e-9) * 10.0**place
    power = math.floor(math.log10(max(abs(value), bar)))
    if -5 < power < 8:
        decimals = max(-place, 0)
        return f"{round(value, -place) + 0.0:.{decimals}f} ± {bar:.{decimals}f}"
    decimals = power - place
    return f"({value / 10.0**power:.{decimals}f} ± {bar / 10.0**power:.{decimals}f})e{power}"


_IN_ASCII = {
    "⟨": "<", "⟩": ">", "±": "+/-", "×": "x", "→": "->", "∞": "inf", "′": "'", "−": "-", "–": "-",
    "≈": "~", "≤": "<=", "≥": ">=", "·": "*", "ħ": "hbar", "⁄": "/", "√": "sqrt", "°": " deg",
}  # fmt: skip


def _in_ascii(character: str) -> str:
    name = unicodedata.name(character, "").replace("LAMDA", "LAMBDA")
    if name.startswith("GREEK"):
        return name.split()[-1].lower() if "SMALL" in name else name.split()[-1].title()
    parts = (_IN_ASCII.get(part, part) for part in unicodedata.normalize("NFKD", character))
    return _IN_ASCII.get(character) or "".join(filter(str.isascii, parts)) or "?"


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    return "".join(map(_in_ascii, error.object[error.start : error.end])), error.end


# The `errors` of a stream that writes rho for ρ, and +/- for ±, where its encoding lacks them.
SPELL_OUT = "threebody.spell_out"
codecs.register_error(SPELL_OUT, _spell_out)


def printable(text: str) -> str:
    """With the characters that standard output lacks spelt out."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    return text.encode(encoding, SPELL_OUT).decode(encoding)


def significant(value: float | None, error: float | None, digits: int = 7) -> str:
    """A value to so many digits. If its error reaches them, it is rounded to that and shows it."""
    if value is None:
        return "-"
    if not error or error < 0.5 * 10.0**-digits * abs(value):
        return f"{value:z#.{digits}g}".removesuffix(".")
    return "0" if abs(value) < 1e-6 * error else with_error(value, error)


def figure(value: float | None, error: float | None) -> str:
    """Always with its bar, or with a question mark for one. An error of zero means exact."""
    if value is None:
        return "-"
    if error is None:
        return f"{value:.5g} ± ?"
    return with_error(value, max(error, 1e-8 * abs(value))) if error else f"{value:.7g}"


def aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    """An indented table, with its first column flush left and the others flush right."""
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    lines = ("  ".join(["", row[0].ljust(first), *map(str.rjust, row[1:], widths)]) for row in rows)
    return [line.rstrip() for line in lines]


def listed(rows: Sequence[tuple[str, float | None, float | None, str]]) -> list[str]:
    """A line for each (name, value, error, unit) that has a value."""
    return [
        f"  {name:<24}{figure(value, error)} {unit}".rstrip()
        for name, value, error, unit in rows
        if value is not None
    ]
