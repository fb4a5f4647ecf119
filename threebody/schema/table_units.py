"""The units of a table: those that are stated, and those that its header names."""

from __future__ import annotations

import itertools
import re
import unicodedata
from collections.abc import Iterable
from typing import Any

from threebody.common.errors import InputError
from threebody.reading.text import MINUS_SIGNS

from .fields import KeyProblem, Section
from .units import AnyUnits, Energy, Length, is_for_nucleons, names_of, ratio, unit_named

QUANTITIES = ("energy", "length")
_STATE_THEM = "say what is meant with units = { energy = ..., length = ... }"


class TableUnits(Section):
    """The units of a table. One that is left out is the problem's."""

    energy: Energy | None = None
    length: Length | None = None


class _HeaderUnits(TableUnits):
    """Those that a file's header names, until `in_problem` has seen them."""

    unknown: str | None = None
    incomplete: bool = False  # k and V share the length, and only one of them names it


def stated_units(value: Any) -> TableUnits | None:
    if isinstance(value, str):
        if (name := value.strip().lower()) not in ("nuclear", "atomic", "kelvin"):
            raise KeyProblem("units", 'write them as { energy = "eV", length = "angstrom" }')
        value = dict(zip(QUANTITIES, names_of(name), strict=False))
    return None if value is None else TableUnits.model_validate(value)


def _first(found: Iterable[Any]) -> Any:
    return next(filter(None, found), None)


def _unknown_unit(words: list[str]) -> str | None:
    """A word that is made of units, as fm^-1 is."""
    for word, quantity in itertools.product(words, QUANTITIES):
        if any(unit_named(quantity, part) for part in re.findall(r"[a-zA-ZÅµμ]{2,}", word)):
            return word
    return None


def _joined(stated: TableUnits | None, named: dict[str, Any], **doubts: Any) -> TableUnits:
    if stated is None:
        return _HeaderUnits(**named, **doubts)
    return TableUnits(**named | stated.model_dump(exclude_none=True))


def radial_units(stated: TableUnits | None, **words: list[str]) -> TableUnits:
    """From the header's words for the "energy" and the "length"."""
    named = {key: _first(unit_named(key, word) for word in words[key]) for key in words}
    unknown = _first(_unknown_unit(words[key]) for key in words if not named[key])
    return _joined(stated, named, unknown=unknown)


def _compact(word: str) -> str:
    plain = unicodedata.normalize("NFKC", word).translate(MINUS_SIGNS).removeprefix("in ")
    return re.sub(r"[\s^_{}()*·⋅×$]", "", plain)


def _length_of_momentum(word: str) -> str | None:
    """fm for 1/fm, and 1/MeV for MeV/c."""
    if inverse := re.fullmatch(r"1?/(.+)|(.+)-1", text := _compact(word)):
        return unit_named("length", inverse[1] or inverse[2])
    if text.lower() in ("au", "a.u."):
        return "bohr"
    return unit_named("length", f"1/{text.removesuffix('/c')}")


def _units_of_kernel(word: str) -> tuple[str, str] | None:
    """The energy and the length of MeV fm³, or of 1/MeV²."""
    text = _compact(word)
    if (inverse := re.fullmatch(r"1/(.+)2|(.+)-2", text)) and (x := inverse[1] or inverse[2]):
        splits = [(x, f"1/{x}")]
    elif text.lower() in ("au", "a.u."):
        splits = [(text, text)]
    else:
        splits = [(text[:n].strip(".-"), text[n:-1]) for n in range(len(text)) if text[-1] == "3"]
    found = ((unit_named("energy", a), unit_named("length", b)) for a, b in splits)
    return next(((energy, length) for energy, length in found if energy and length), None)


def kernel_units(
    stated: TableUnits | None, momenta: tuple[list[str], list[str]], values: list[str]
) -> tuple[TableUnits, float]:
    """With the factor that brings the momenta to the length of V, if the header names two."""
    words = [*momenta[0], *momenta[1]]
    lengths = set(filter(None, map(_length_of_momentum, words)))
    if len(lengths) > 1:
        raise InputError("the header gives k′ and k different units; convert one column")
    of_k, (energy, of_V) = _first(lengths), _first(map(_units_of_kernel, values)) or (None, None)
    unknown = _unknown_unit(words * (not of_k) + values * (not of_V))
    named = {"energy": energy, "length": of_V or of_k}
    units = _joined(stated, named, unknown=unknown, incomplete=not (of_k and of_V))
    if of_k and of_V and not (stated and stated.length):
        return units, ratio("length", of_V, of_k)
    return units, 1.0


def in_problem(
    own: TableUnits | None, units: AnyUnits | None, hbar2_over_m: float | None
) -> TableUnits | None:
    """Only those of a header's units that differ from the problem's, if it has any."""
    if not isinstance(own, _HeaderUnits):
        return own
    # Beside ħ²/m, the default units may be mere labels on numbers in any units at all.
    labels = units == "nuclear" and hbar2_over_m and not is_for_nucleons(hbar2_over_m)
    if labels or units in ("natural", None):
        return None
    if own.unknown:
        raise InputError(
            f"a table's header names the unit {own.unknown[:30]!r}, which cannot be converted; "
            f"convert the column, or {_STATE_THEM}"
        )
    pairs = zip(own, names_of(units or "")[:2], strict=False)
    other = {key: name for (key, name), usual in pairs if name not in (None, usual)}
    if "length" in other and own.incomplete:
        raise InputError(
            f"a table's header names the unit of only one of k and V; name both, or {_STATE_THEM}"
        )
    if other and hbar2_over_m and units in ("atomic", "kelvin"):
        raise InputError(
            f"a table's header names {' and '.join(other.values())}, unlike the {units} units; "
            "state the units of hbar2_over_m at the top of the file, as "
            "units = { energy = ..., length = ... }"
        )
    return TableUnits(**other) if other else None


def table_conversion(own: TableUnits | None, units: AnyUnits) -> tuple[float, float]:
    """What a table's energies and lengths are multiplied by, in a problem with these units."""
    own, (energy, length, _) = own or TableUnits(), names_of(units)
    return (
        ratio("energy", own.energy or energy, energy),
        ratio("length", own.length or length, length),
    )
