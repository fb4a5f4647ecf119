"""Systems of units and the built-in particles. SciPy is imported only if a constant is needed."""

from __future__ import annotations

from typing import NamedTuple


class Labels(NamedTuple):
    energy: str
    length: str


_LABELS = {
    "nuclear": Labels("MeV", "fm"),
    "atomic": Labels("hartree", "bohr"),
    "kelvin": Labels("K", "bohr"),
}


def labels_of(units: str) -> Labels:
    """The names of the units of energy and length."""
    return _LABELS[units]


class BuiltIn(NamedTuple):
    codata: str  # its name in the table of constants
    spin: float
    charge: float


BUILT_IN = {
    "n": BuiltIn("neutron", 0.5, 0),
    "p": BuiltIn("proton", 0.5, 1),
    "d": BuiltIn("deuteron", 1, 1),
    "t": BuiltIn("triton", 0.5, 1),
    "helion": BuiltIn("helion", 0.5, 2),
    "alpha": BuiltIn("alpha particle", 0, 2),
    "e": BuiltIn("electron", 0.5, -1),
    "positron": BuiltIn("electron", 0.5, 1),
    "mu": BuiltIn("muon", 0.5, -1),
}


def _codata(name: str) -> float:
    from scipy import constants

    return float(constants.value(name))


def rest_energy(codata_name: str) -> float:
    """In MeV."""
    return _codata(f"{codata_name} mass energy equivalent in MeV")


def hbar_c() -> float:
    """In MeV fm."""
    return _codata("reduced Planck constant times c in MeV fm")


def sizes(units: str) -> tuple[float, float, float]:
    """The units of energy, length and mass, in MeV, fm and MeV/c²."""
    if units == "nuclear":
        return 1.0, 1.0, 1.0
    bohr = _codata("Bohr radius") * 1e15
    if units == "atomic":
        return _codata("Hartree energy in eV") / 1e6, bohr, rest_energy("electron")
    return (
        _codata("Boltzmann constant in eV/K") / 1e6,
        bohr,
        _codata("atomic mass constant energy equivalent in MeV"),
    )


def conversion(source: str, target: str) -> tuple[float, float]:
    """What energies and lengths are multiplied by."""
    if source == target:
        return 1.0, 1.0
    old, new = sizes(source), sizes(target)
    return old[0] / new[0], old[1] / new[1]


def e_squared(units: str) -> float:
    if units == "atomic":
        return 1.0
    energy, length = conversion("atomic", units)
    return energy * length
