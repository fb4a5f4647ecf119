"""TOML as people type it."""

from __future__ import annotations

import math
import re
import sys
import tomllib
from typing import Any

from threebody.common.errors import InputError
from threebody.potentials.formula import FORTRAN_EXPONENT

from .text import MINUS_SIGNS

MAX_NESTING = 20
BACKSLASHES = (
    "between double quotes a backslash starts an escape, "
    "so put a Windows path in single quotes, or write it with /"
)

# Comments and strings, which stay as they are; typographic quotes; and the text between.
_PIECES = re.compile(
    r'''(?P<kept>#[^\n]*|"""(?:\\.|[^\\])*?"""|\'\'\'.*?\'\'\'|"(?:\\.|[^"\\\n])*"|'[^'\n]*')'''
    r"""|[“„‘](?P<quoted>[^"“”\n]{0,5000}?)[”“’](?=\s*(?:[,\]}#\n]|$))|(?P<bare>[^#"'“„‘]+)""",
    re.DOTALL,
)


def without_overflow(text: str) -> float:
    """A number too large for a float stays finite, so that it is not taken for `inf`."""
    value = float(text)
    overflows = math.isinf(value) and "inf" not in text
    return math.copysign(sys.float_info.max, value) if overflows else value


def parse_toml(text: str) -> dict[str, Any]:
    """TOML, also with typographic signs and spaces, Fortran exponents, True, and a bare 1/2."""
    depth = 0

    def mended(piece: re.Match[str]) -> str:
        nonlocal depth
        if piece["bare"] is None:
            return piece["kept"] or f'"{piece["quoted"]}"'
        bare = re.sub(r"[^\S\n\t]", " ", piece["bare"].translate(MINUS_SIGNS))
        for bracket in re.findall(r"[\[\]{}]", bare):
            depth += 1 if bracket in "[{" else -1
            if depth > MAX_NESTING:
                raise InputError(f"brackets are nested more than {MAX_NESTING} deep")
        if re.search(rf"(?:\.[\w -]*){{{MAX_NESTING}}}", bare):
            raise InputError(f"a key is nested more than {MAX_NESTING} deep")
        # Python converts no integer of thousands of digits. As a float it gets its key's refusal.
        bare = re.sub(r"(?<![\w.])(?<![eE][-+])\d{400,}(?![\w.])", "1e400", bare)
        bare = FORTRAN_EXPONENT.sub(r"\1e\2", bare)
        bare = re.sub(r"(?<![\w.])(\d+)\.(?=e[-+]?\d|\s*[,\]}\n]|\s*$)", r"\1.0", bare)
        bare = re.sub(r"(?<![\w.])(\d+/2)\b", r'"\1"', bare)
        return re.sub(r"(?i)\b(true|false|inf)\b(?!\s*=)", lambda word: word[0].lower(), bare)

    try:
        return tomllib.loads(_PIECES.sub(mended, text), parse_float=without_overflow)
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        line = re.search(r"line (\d+)", str(error))
        if re.search(r'"[^"]*\\', text.split("\n")[int(line[1]) - 1] if line else text):
            raise InputError(f"not valid TOML: {error}; {BACKSLASHES}") from None
        raise InputError(
            f"not valid TOML: {error}; text and formulas need quotes, and decimals a point"
        ) from None


def parse_value(text: str) -> Any:
    """A value from the command line: TOML if it is that, None for 'none', and otherwise text."""
    if text.strip().lower() == "none":
        return None
    try:
        table = parse_toml(f"value = {text}")
    except InputError:
        return text.strip()
    return table["value"] if len(table) == 1 and "#" not in text else text.strip()
