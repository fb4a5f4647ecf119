"""Units of energy, length and mass. SciPy is imported only if a constant is needed."""

from __future__ import annotations

import re
import unicodedata
from typing import Annotated, Any, NamedTuple

from pydantic import AfterValidator, PlainSerializer, PlainValidator, WithJsonSchema

from threebody.common.errors import InputError
from threebody.reading.text import MINUS_SIGNS

from .fields import Section


def _codata(name: str) -> float:
    from scipy import constants

    return float(constants.value(name))


def rest_energy(codata_name: str) -> float:
    """In MeV."""
    return _codata(f"{codata_name} mass energy equivalent in MeV")


def hbar_c() -> float:
    """In MeV fm."""
    return _codata(_HBAR_C)


_HARTREE, _KELVIN = "Hartree energy in eV", "Boltzmann constant in eV/K"
_HERTZ, _HBAR_C = "hertz-electron volt relationship", "reduced Planck constant times c in MeV fm"
_JOULE, _MOLE = "joule-electron volt relationship", 6.02214076e23
_E_SQUARED = 1.4399645468683593  # MeV fm, by CODATA 2022: so nuclear problems need no SciPy for it
_ELECTRON_VOLTS = {"eV": 1e-6, "keV": 1e-3, "MeV": 1.0, "GeV": 1e3}
# In MeV, fm and MeV/c²: a number, or a number times a constant of CODATA.
_SIZES: dict[str, dict[str, float | tuple[float, str]]] = {
    "energy": {
        "neV": 1e-15,
        "ueV": 1e-12,
        "meV": 1e-9,
        **_ELECTRON_VOLTS,
        "hartree": (1e-6, _HARTREE),
        "rydberg": (0.5e-6, _HARTREE),
        **{f"{prefix}K": (1e-6 / 1000**n, _KELVIN) for n, prefix in enumerate(["", *"mun"])},
        "cm^-1": (1e-4, "inverse meter-electron volt relationship"),
        **{f"{prefix}Hz": (1e-6 * 1000**n, _HERTZ) for n, prefix in enumerate(["", *"kMGT"])},
        "kJ/mol": (1000e-6 / _MOLE, _JOULE),
        "kcal/mol": (4184e-6 / _MOLE, _JOULE),
    },
    "length": {
        "fm": 1.0,
        "pm": 1e3,
        "angstrom": 1e5,
        "nm": 1e6,
        "um": 1e9,
        "bohr": (1e15, "Bohr radius"),
        "1/MeV": (1.0, _HBAR_C),
        "1/GeV": (1e-3, _HBAR_C),
    },
    "mass": {
        "u": (1.0, "atomic mass constant energy equivalent in MeV"),
        "m_e": (1.0, "electron mass energy equivalent in MeV"),
        **_ELECTRON_VOLTS,
    },
}
_OTHER_SPELLINGS = {
    "hartree": "ha eh hartrees au a.u.",
    "rydberg": "ry",
    "K": "kelvin",
    "cm^-1": "cm-1 1/cm",
    "angstrom": "å a aa ang angstroms ångström",
    "bohr": "a0 bohrs au a.u.",
    "um": "micron",
    "1/MeV": "mev-1",
    "1/GeV": "gev-1",
    "u": "amu da dalton",
}
# Milli and mega: only the letter case tells which is meant.
_CASE_COUNTS = ("meV", "MeV", "mK", "MHz")


def unit_named(quantity: str, text: str) -> str | None:
    """The usual spelling of a unit of "energy", "length" or "mass", if it is one."""
    plain = unicodedata.normalize("NFKC", text).translate(MINUS_SIGNS).replace("μ", "u")
    plain = re.sub(r"[\s^_{}*]", "", plain).removesuffix("/c2" if quantity == "mass" else "")
    for name in _SIZES[quantity]:
        spellings = [re.sub("[_^]", "", name).lower(), *_OTHER_SPELLINGS.get(name, "").split()]
        if plain == name or (name not in _CASE_COUNTS and plain.lower() in spellings):
            return name
    return None


def _unit_of(quantity: str) -> AfterValidator:
    def check(text: str) -> str:
        if name := unit_named(quantity, text):
            return name
        raise InputError(
            f"unknown unit of {quantity} {text[:30]!r}; choose from {', '.join(_SIZES[quantity])} "
            "(letter case tells meV from MeV)"
        )

    return AfterValidator(check)


Energy = Annotated[str, _unit_of("energy")]
Length = Annotated[str, _unit_of("length")]


class Units(Section):
    """The units of a problem, one by one."""

    place = "in units = { ... }"

    energy: Energy
    length: Length
    mass: Annotated[str, _unit_of("mass")] | None = None
    """Of the masses under [species]."""


AnyUnits = str | Units
_NAMED = {
    "nuclear": ("MeV", "fm", "MeV"),
    "atomic": ("hartree", "bohr", "m_e"),
    "kelvin": ("K", "bohr", "u"),
    "natural": ("n.u.", "n.u.", None),
}


def _checked(value: Any) -> AnyUnits:
    if not isinstance(value, str):
        return Units.model_validate(value)
    if (name := value.strip().lower()) not in _NAMED:
        raise InputError(
            f"must be {', '.join(map(repr, _NAMED))}, or a table such as "
            f'{{ energy = "meV", length = "nm", mass = "m_e" }}, not {value[:30]!r}'
        )
    return name


def units_schema(*quantities: str) -> dict[str, Any]:
    """For the JSON Schema: a name, or a table of these quantities."""
    keys = {key: {"type": "string", "examples": list(_SIZES[key])} for key in quantities}
    table = {"type": "object", "properties": keys, "additionalProperties": False}
    return {"anyOf": [{"enum": list(_NAMED)}, table]}


ProblemUnits = Annotated[
    AnyUnits,
    PlainValidator(_checked),
    PlainSerializer(lambda u: u if isinstance(u, str) else u.model_dump(exclude_none=True)),
    WithJsonSchema(units_schema(*_SIZES)),
]


def names_of(units: AnyUnits) -> tuple[str, str, str | None]:
    """The units of energy, length and mass."""
    return _NAMED[units] if isinstance(units, str) else (units.energy, units.length, units.mass)


def units_as_text(units: AnyUnits) -> str:
    """For files: the name of a system of units, or a list such as "meV, nm, m_e"."""
    return units if isinstance(units, str) else ", ".join(filter(None, names_of(units)))


class Labels(NamedTuple):
    energy: str
    length: str


def labels_of(units: AnyUnits) -> Labels:
    """The units of energy and length, as they stand after a number."""
    energy, length, _ = names_of(units)
    return Labels(energy, re.sub("^1/(.*)", r"\1^-1", length))


def magneton_of(units: AnyUnits) -> str:
    """The unit of magnetic moments: nuclear magnetons on nuclear scales, and otherwise Bohr's."""
    if units == "natural":
        return "eħ/2m"
    return "μ_N" if names_of(units)[1] in ("fm", "1/MeV", "1/GeV") else "μ_B"


def size(quantity: str, name: str) -> float:
    """Of a unit, in MeV, fm or MeV/c²."""
    if name not in _SIZES[quantity]:
        raise InputError(
            "this has units of its own, and natural units have no size to convert them to; "
            "state the problem's units, as in units = { energy = ..., length = ..., mass = ... }"
        )
    value = _SIZES[quantity][name]
    return value[0] * _codata(value[1]) if isinstance(value, tuple) else value


def ratio(quantity: str, source: str, target: str) -> float:
    """What a number is multiplied by, from one unit to another."""
    return 1.0 if source == target else size(quantity, source) / size(quantity, target)


def conversion(source: AnyUnits, target: AnyUnits) -> tuple[float, float]:
    """What energies and lengths are multiplied by."""
    old, new = names_of(source), names_of(target)
    return ratio("energy", old[0], new[0]), ratio("length", old[1], new[1])


def is_for_nucleons(hbar2_over_m: float) -> bool:
    """Whether it is in MeV fm², with m about a nucleon's mass."""
    return 40 < hbar2_over_m < 43


def e_squared(units: AnyUnits) -> float:
    if units == "natural":
        return 1.0
    if units == "nuclear":
        return _E_SQUARED
    energy, length = conversion("atomic", units)
    return energy * length
