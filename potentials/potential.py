"""What the catalogue holds for a pair force."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from threebody.common.arrays import Array
from threebody.common.errors import InputError, whole
from threebody.symmetry.coupling import half_integer, triangle

from .elements import Elements
from .force import Force, operator_table, radial_table

CHARGE_STATES = {"pp": 1, "np": 0, "pn": 0, "nn": -1}
# The spins of the two particles that each kind of potential is made for.
SPINS = {
    "any": (0.0, 0.0),
    "spin-1/2": (0.5, 0.5),
    "nucleons": (0.5, 0.5),
    "core-nucleon": (0.0, 0.5),
}


@dataclass(frozen=True)
class Potential:
    """A pair potential of the catalogue, as `potentials.get` returns it.

    Only `name`, `summary`, `source`, `units` and `partial_wave` are public.
    """

    name: str
    summary: str
    source: str
    strong: Force
    electromagnetic: Force | None = None
    particles: Literal["any", "spin-1/2", "nucleons", "core-nucleon"] = "any"
    units: Literal["nuclear", "kelvin"] = "nuclear"
    fitted_with: tuple[float, float, float] | None = None  # ħc, M_p and M_n
    forbidden_waves: tuple[int, ...] = ()  # each l that holds a Pauli-forbidden state

    def partial_wave(
        self,
        r: Any,
        l: int = 0,
        s: Any = None,
        j: Any = None,
        *,
        l_out: int | None = None,
        pair: str = "np",
        electromagnetic: bool = True,
    ) -> Array:
        """⟨(l_out s) j| V(r) |(l s) j⟩, without the centrifugal barrier.

        Parameters
        ----------
        s, j
            By default the lowest spin of the pair, and l + s.
        l_out
            By default l. The tensor force also joins l to l ± 2.
        pair
            "pp", "np" or "nn". The isospin follows from l + s + t odd.
        electromagnetic
            Include the potential's own electromagnetic part, if it has one.
        """
        l = whole("l", l)
        l_out = l if l_out is None else whole("l_out", l_out)
        spins = SPINS[self.particles]
        s = abs(spins[0] - spins[1]) if s is None else float(half_integer("s", s))
        j = l + s if j is None else float(half_integer("j", j))
        if self.particles != "any" and not triangle(*spins, s):
            raise InputError(f"the two particles of {self.name} cannot have the spin s={s:g}")
        if not (triangle(l, s, j) and triangle(l_out, s, j)) or (l - l_out) % 2:
            raise InputError(
                f"l={l} and l_out={l_out} must have one parity and give j={j:g} with s={s:g}"
            )
        if pair not in CHARGE_STATES:
            raise InputError(f"pair must be 'pp', 'np' or 'nn', not {pair!r}")
        t, tz = (l + s + 1) % 2, CHARGE_STATES[pair]
        if tz and t != 1:
            raise InputError(f"the Pauli principle forbids l={l}, s={s:g} for the pair {pair}")
        elements = Elements(spins, *np.array([[l_out, s, l, s, j, t, tz]], dtype=float).T)
        forces = [self.strong]
        if electromagnetic and self.electromagnetic:
            forces.append(self.electromagnetic)
        radial = radial_table(forces, np.asarray(r, dtype=float))
        return np.tensordot(operator_table(forces, elements)[:, 0], radial, 1)
