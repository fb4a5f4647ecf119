"""The particles that need no entry under [species]."""

from __future__ import annotations

from typing import NamedTuple

from .units import rest_energy


class BuiltIn(NamedTuple):
    """Sizes are in fm; docs/problem-files.md says where they come from."""

    mass: str | float  # its name in CODATA's table, or its value in MeV
    spin: float
    charge: float
    radius: float = 0.0  # of the centres of its nucleons
    charge_moment: float = 0.0  # ∫ r² ρ_charge d³r

    @property
    def rest_energy(self) -> float:
        """In MeV."""
        return rest_energy(self.mass) if isinstance(self.mass, str) else self.mass


BUILT_IN = {
    "n": BuiltIn("neutron", 0.5, 0, 0, -0.1155),
    "p": BuiltIn("proton", 0.5, 1, 0, 0.8409**2),
    "d": BuiltIn("deuteron", 1, 1, 1.976, 2.1278**2),
    "t": BuiltIn("triton", 0.5, 1, 1.73, 1.759**2),
    "helion": BuiltIn("helion", 0.5, 2, 1.67, 2 * 1.970**2),
    "alpha": BuiltIn("alpha particle", 0, 2, 1.481, 2 * 1.6785**2),
    "e": BuiltIn("electron", 0.5, -1),
    "positron": BuiltIn("electron", 0.5, 1),
    "mu": BuiltIn("muon", 0.5, -1),
    "Lambda": BuiltIn(1115.683, 0.5, 0),  # Particle Data Group
}
SYMBOLS = {"Λ": "Lambda", "α": "alpha", "μ": "mu"}

PROTON_IN_ELECTRON_MASSES = 1836.152673426
# In nuclear magnetons, from CODATA 2022, and for Λ from the Particle Data Group.
MAGNETIC_MOMENTS = {
    "n": -1.91304276,
    "p": 2.79284734463,
    "d": 0.8574382335,
    "t": 2.9789624650,
    "helion": -2.1276253498,
    "e": -1838.281971877,
    "positron": 1838.281971877,
    "mu": -8.89059704,
    "Lambda": -0.613,
}
