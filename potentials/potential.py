"""What the catalogue holds for a pair force."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any, Literal, NamedTuple

import numpy as np

from threebody.common.arrays import Array
from threebody.common.errors import InputError, whole
from threebody.symmetry.coupling import half_integer, triangle

from .elements import Elements
from .force import Force, operator_table, radial_table
from .kernel import Kernel, Matrices, Sampled, each_of
from .momentum_mesh import Panels

Waves = Callable[[Array, Array], Matrices]  # from the momenta k′ and k, which broadcast
CHARGE_STATES = {"pp": 1, "np": 0, "pn": 0, "nn": -1}
# The spins of the two particles that each kind of potential is made for.
SPINS = {
    "any": (0.0, 0.0),
    "spin-1/2": (0.5, 0.5),
    "nucleons": (0.5, 0.5),
    "core-nucleon": (0.0, 0.5),
}


class Constants(NamedTuple):
    """ħc in MeV fm, and the rest energies of the nucleons in MeV."""

    hbar_c: float
    proton: float
    neutron: float


@dataclass(frozen=True)
class Potential:
    """A pair potential of the catalogue, as `potentials.get` returns it.

    Only `name`, `summary`, `source`, `units`, `partial_wave` and `kernel` are public.
    """

    name: str
    summary: str
    source: str
    strong: Force | Kernel
    electromagnetic: Force | None = None
    particles: Literal["any", "spin-1/2", "nucleons", "core-nucleon"] = "any"
    fitted_with: Constants | None = None
    momentum_space: Waves | None = None  # of a nonlocal one, exactly
    units: Literal["nuclear", "kelvin"] = "nuclear"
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
        if not isinstance(self.strong, Force):
            raise InputError(
                f"{self.name} is nonlocal, so it has no V(r); its method kernel gives V(k′, k)"
            )
        elements = self._element(l, s, j, l_out, pair)
        forces = [self.strong]
        if electromagnetic and self.electromagnetic:
            forces.append(self.electromagnetic)
        radial = radial_table(forces, np.asarray(r, dtype=float))
        return np.tensordot(operator_table(forces, elements)[:, 0], radial, 1)

    def kernel(
        self,
        k_out: Any,
        k: Any,
        l: int = 0,
        s: Any = None,
        j: Any = None,
        *,
        l_out: int | None = None,
        pair: str = "np",
    ) -> Array:
        """V_l′l(k′, k) of a nonlocal potential in MeV fm³, at momenta in fm⁻¹ that broadcast.

        `k_out` belongs to `l_out`. The other arguments are those of `partial_wave`.
        """
        if self.momentum_space is None:
            raise InputError(f"{self.name} is local; its method partial_wave gives V(r)")
        first, second = np.broadcast_arrays(np.asarray(k_out, float), np.asarray(k, float))
        if not (np.isfinite(first + second) & (first >= 0) & (second >= 0)).all():
            raise InputError("momenta must be finite and not negative")
        (element,) = each_of(self._element(l, s, j, l_out, pair))
        return self.momentum_space(first.ravel(), second.ravel())(element).reshape(first.shape)

    def _element(self, l: int, s: Any, j: Any, l_out: int | None, pair: str) -> Elements:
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
        return Elements(spins, *np.array([[l_out, s, l, s, j, t, tz]], dtype=float).T)


def unordered(first: Array, second: Array) -> tuple[Array, Array, Array]:
    """The distinct pairs of the smaller and the larger value, and which of them each place has."""
    pairs = np.minimum(first, second) + 1j * np.maximum(first, second)
    distinct, back = np.unique(pairs.ravel(), return_inverse=True)
    return distinct.real.copy(), distinct.imag.copy(), back.reshape(pairs.shape)


@cache
def _sampled(waves: Waves, mesh: Panels) -> Sampled:
    """Each wave is computed when it is first needed, and then kept."""
    on_mesh = cache(lambda: waves(mesh.nodes[:, None], mesh.nodes))
    return Sampled(mesh, cache(lambda element: on_mesh()(element)))


def nonlocal_nucleons(
    name: str, summary: str, source: str, waves: Waves, mesh: Panels, constants: Constants
) -> Potential:
    """A force between nucleons from its waves, which the solver samples on a mesh."""
    kernel = Kernel(name, _sampled(waves, mesh))
    return Potential(name, summary, source, kernel, None, "nucleons", constants, waves)
