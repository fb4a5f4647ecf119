"""From the words of a command line to problems, points of a scan, and angles."""

from __future__ import annotations

import itertools
import math
import re
from collections.abc import Mapping, Sequence
from fractions import Fraction
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from threebody.brackets import Angle
from threebody.common.errors import InputError, reals
from threebody.potentials import formula

if TYPE_CHECKING:
    from threebody.problem import Problem


def _assignments(option: str, texts: Sequence[str], example: str) -> dict[str, str]:
    out = {}
    for text in texts:
        field, equals, value = (part.strip() for part in text.partition("="))
        if not (field and equals and value):
            raise InputError(f"{option}: {text!r} is not FIELD=VALUE; write one like {example}")
        if field in out and option == "--vary":
            raise InputError(f"{option}: {field} is given twice; join its values in one list")
        out[field] = value
    return out


def problem(
    file: Path | None,
    changes: Sequence[str] | None,
    more: Sequence[str] | None,
    given: Mapping[str, Any] | None = None,
) -> Problem:
    """The problem of a file, or else three nucleons, with the changes of --set and `given`."""
    from threebody.problem import read_problem, validated
    from threebody.reading.toml import parse_value

    if more and not changes:
        raise InputError(f"unexpected argument {more[0]!r}; a change needs --set before it")
    texts = _assignments("--set", [*(changes or ()), *(more or ())], "basis.k_max=40")
    values = {field: parse_value(text) for field, text in texts.items()}
    values |= {field: value for field, value in (given or {}).items() if value is not None}
    if file is None:
        return validated({"particles": ["n", "n", "p"], "state": {"J": "1/2"}}, values)
    return read_problem(file, values)


def final_problem(problem: Problem, to: str | None, file: Path | None) -> Problem:
    """Of --to and --final-problem."""
    from threebody.calculations.electromagnetic.levels import spin_and_parity
    from threebody.problem import read_problem

    final = read_problem(file, {}) if file else problem
    if to is None:
        return final
    J, odd = spin_and_parity(to)
    return final.replace({"state.J": J, "state.parity": "+-"[odd], "state.L": None})


def _values(field: str, text: str) -> list[Any]:
    from threebody.reading.toml import parse_value
    from threebody.scans.points import MAX_POINTS

    if ":" in text and not ("table" in text or field.lower().endswith("table")):
        parts = [parse_value(part) for part in text.split(":")]
        numeric = len(parts) == 3 and all(type(p) in (int, float) for p in parts)
        if not numeric or not isinstance(parts[2], int) or not 2 <= parts[2] <= MAX_POINTS:
            raise InputError(
                f"--vary {field}: a range is first:last:count with a count from 2 to {MAX_POINTS}, "
                "such as 0.9:1.1:21"
            )
        reals(f"--vary {field}", parts)
        # In fractions, so that 0.9:1.1:3 holds 1, and a finer scan meets the same points again.
        first, last, count = Fraction(str(parts[0])), Fraction(str(parts[1])), parts[2]
        step = (last - first) / (count - 1)
        unit = math.lcm(first.denominator, step.denominator)
        steps = itertools.islice(itertools.count(int(first * unit), int(step * unit)), count)
        return [x / unit if x % unit else x // unit for x in steps]
    if field.lower().endswith("table") and not re.search("[\"']", text):
        return [name.strip() for name in text.removeprefix("[").removesuffix("]").split(",")]
    listed = parse_value(text if text.startswith("[") else f"[{text}]")
    return listed if isinstance(listed, list) else [parse_value(part) for part in text.split(",")]


def energies(texts: Sequence[str] | str | None, option: str = "--energies") -> list[float] | None:
    """Of --energies. Each text is a number, a,b,c or first:last:count."""
    if not texts:
        return None
    try:
        values = [value for text in texts for value in _values("", text.replace("−", "-"))]
    except InputError as error:
        raise InputError(f"{option}{str(error).removeprefix('--vary ')}") from None
    return list(reals(option, values))


def split_numbers(
    texts: Sequence[str] | None, more: Sequence[str] | None
) -> tuple[list[float] | None, list[str]]:
    """One --energies may be followed by several. The energies, and the words that are left."""
    if unknown := [word for word in more or () if word.startswith("--")]:
        raise InputError(f"there is no option {unknown[0]}; see --help")
    further = [word for word in more or () if texts and "=" not in word]
    return energies([*(texts or ()), *further]), [w for w in more or () if w not in further]


def points(vary: Sequence[str], together: bool) -> dict[str, list[Any]] | list[dict[str, Any]]:
    """What `threebody.scan` takes."""
    texts = _assignments("--vary", vary, "pair.0.scale=0.9:1.1:21")
    lists = {field: _values(field, text) for field, text in texts.items()}
    if not together:
        return lists
    if len({len(values) for values in lists.values()}) > 1:
        raise InputError("--together: the lists of --vary differ in length; make them equal")
    return [dict(zip(lists, row, strict=True)) for row in zip(*lists.values(), strict=True)]


def _number(option: str, text: str, exact: bool) -> Any:
    try:
        with np.errstate(all="ignore"):
            value = float(formula.parse(text, ["r"], {})(np.full(1, np.nan))[0])
    except InputError as error:
        raise InputError(f"{option}: {error}") from None
    if not math.isfinite(value):
        raise InputError(f"{option}: {text!r} is not a finite number")
    if not exact:
        return value
    import sympy

    factor = r"(?:\d{1,60}(?:\.\d{0,60})?|pi|sqrt\(\d{1,9}\))"
    bare = text.replace(" ", "").replace("−", "-")
    if not re.fullmatch(rf"[-+]?{factor}(?:[*/]{factor})*", bare):
        raise InputError(
            f"{option}: for --exact and --digits write a product or quotient of decimals, pi and "
            "sqrt(n), such as -pi/3"
        )
    result = sympy.S.One
    for sign, word in re.findall(rf"(/?)({factor})", bare):
        if word.startswith("sqrt"):
            number = sympy.sqrt(int(word[5:-1]))
        else:
            number = sympy.pi if word == "pi" else sympy.Rational(Fraction(word))
        result = result / number if sign else result * number
    return -result if bare.startswith("-") else result


def _mass(text: str, exact: bool) -> float | Fraction:
    """Exactly as it is written, if `exact`."""
    if text.lower().lstrip("+") in ("inf", "infinity"):
        return math.inf
    value = _number("--masses", text, exact=False)
    try:
        return Fraction(text) if exact and value > 0 else float(value)
    except ValueError:
        raise InputError(f"--masses: write a decimal or a fraction, not {text!r}") from None


def angle(
    phi: str | None,
    cos: str | None,
    sin: str | None,
    masses: Sequence[float | str] | None,
    pair: Sequence[int] | None,
    *,
    exact: bool,
) -> Any:
    """Radians or an `Angle`, of floats or of `exact` sympy numbers."""
    match [value is not None for value in (phi, cos, sin, masses, pair)]:
        case [_, False, False, False, False]:
            return _number("--phi", "-pi/3" if phi is None else phi, exact)
        case [False, True, True, False, False]:
            return Angle(_number("--cos", cos or "", exact), _number("--sin", sin or "", exact))
        case [False, False, False, True, True]:
            return Angle.from_masses(
                [_mass(str(m), exact) for m in masses or ()], pair or (), exact=exact
            )
    raise InputError("give the angle in one way: --phi, or --cos and --sin, or --masses and --pair")
