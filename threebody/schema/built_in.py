"""The particles that need no entry under [species]."""

from __future__ import annotations

from typing import NamedTuple

from .units import rest_energy


class BuiltIn(NamedTuple):
    """Sizes are in fm; docs/problem-files.md says where they come from."""

    mass: str | float  # its name in CODATA's table, or its value in MeV
    spin: float
    charge: float
    magnetic_moment: float  # in nuclear magnetons, from CODATA 2022
    radius: float = 0.0  # of the centres of its nucleons
    charge_moment: float = 0.0  # ∫ r² ρ_charge d³r

    @property
    def rest_energy(self) -> float:
        """In MeV."""
        return rest_energy(self.mass) if isinstance(self.mass, str) else self.mass


BUILT_IN = {
    "n": BuiltIn("neutron", 0.5, 0, -1.91304276, 0, -0.1155),
    "p": BuiltIn("proton", 0.5, 1, 2.79284734463, 0, 0.8409**2),
    "d": BuiltIn("deuteron", 1, 1, 0.8574382335, 1.976, 2.1278**2),
    "t": BuiltIn("triton", 0.5, 1, 2.9789624650, 1.73, 1.759**2),
    "helion": BuiltIn("helion", 0.5, 2, -2.1276253498, 1.67, 2 * 1.970**2),
    "alpha": BuiltIn("alpha particle", 0, 2, 0, 1.481, 2 * 1.6785**2),
    "e": BuiltIn("electron", 0.5, -1, -1838.281971877),
    "positron": BuiltIn("electron", 0.5, 1, 1838.281971877),
    "mu": BuiltIn("muon", 0.5, -1, -8.89059704),
    "Lambda": BuiltIn(1115.683, 0.5, 0, -0.613),  # Particle Data Group
}
SYMBOLS = {"Λ": "Lambda", "α": "alpha", "μ": "mu"}
PROTON_IN_ELECTRON_MASSES = 1836.152673426
