"""Users' text as plain text, wherever it is shown."""

from __future__ import annotations

import html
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
