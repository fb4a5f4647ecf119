"""One [[pair]] entry: checked against the particles, and turned into forces."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from threebody.brackets.checks import InputError
from threebody.brackets.indexing import Array
from threebody.potentials import Potential
from threebody.potentials.elements import Elements
from threebody.potentials.force import Force
from threebody.potentials.potential import SPINS
from threebody.symmetry.coupling import couplings
from threebody.symmetry.spin_isospin import Order

from . import units
from .particles import Cast
from .schema import Pair
from .shapes import as_function, from_catalogue
from .singularities import require_finite_core, steps

TERMS: dict[str, Callable[[Elements], Array]] = {
    "central": lambda e: e.one,
    "spin_spin": lambda e: e.spin_spin,
    "isospin": lambda e: e.one * e.isospin,
    "spin_isospin": lambda e: e.spin_spin * e.isospin,
    "tensor": lambda e: e.tensor,
    "tensor_isospin": lambda e: e.tensor * e.isospin,
    "spin_orbit": lambda e: e.spin_orbit,
}


class Partners(NamedTuple):
    """Two particles. Among three nucleons they are a charge state `tz` of the one pair."""

    order: Order
    names: tuple[str, ...]
    spins: tuple[float, ...]
    nucleons: bool
    tz: float | None


def selects(waves: tuple[Fraction, ...] | str | None, values: Array) -> Array:
    if waves is None or isinstance(waves, str):
        return np.asarray((waves is None) | (values % 2 == (waves == "odd")))
    return np.isin(values, [float(value) for value in waves])


class Entry:
    """One [[pair]] entry, checked against the particles."""

    def __init__(
        self, field: str, entry: Pair, cast: Cast, every: list[Partners], probe: bool
    ) -> None:
        self.field, self.entry, self.cast = field, entry, cast
        self.partners = every
        if entry.between:
            names = sorted(map(cast.canonical, entry.between))
            self.partners = [p for p in every if sorted(p.names) == names]
            if not self.partners:
                pairs = " or ".join(str(list(p.names)) for p in every)
                raise InputError(
                    f"{field}.between: the system has no pair {list(entry.between)}; write {pairs}"
                )
        shapes = {key: shape for key in TERMS if (shape := getattr(entry, key)) is not None}
        if not (shapes or entry.potential or entry.coulomb or entry.forbidden):
            raise InputError(
                f'{field}: the entry has no force; add potential = "..." or central = "..."'
            )
        self.potential = from_catalogue(field, entry)
        if self.potential and not isinstance(self.potential, Potential):
            raise InputError(
                f"{field}.potential: {entry.potential} is a three-body force; "
                "put it under [[triple]]"
            )
        parameters = cast.problem.parameters | entry.parameters
        self.functions = {
            key: as_function(f"{field}.{key}", shape, ["r"], parameters)
            for key, shape in shapes.items()
        }
        self.steps: dict[str, tuple[float, ...]] = {}
        for key, function in self.functions.items() if probe else ():
            if key == "central" and entry.l is entry.j is None:
                require_finite_core(f"{field}.{key}", function)
            self.steps[key] = steps(f"{field}.{key}", function, "r")
        for partners in self.partners:
            self._check(partners)

    def _check(self, partners: Partners) -> None:
        entry, (s1, s2) = self.entry, partners.spins

        def refuse(
            key: str, reason: str, remedy: str = "limit the entry with between = [...]"
        ) -> None:
            raise InputError(
                f"{self.field}.{key}: {reason}, unlike the pair {'-'.join(partners.names)}; "
                f"{remedy}"
            )

        kind = self.potential.particles if self.potential else "any"
        if kind == "nucleons" and not partners.nucleons:
            refuse("potential", f"{entry.potential} is for two nucleons, n or p")
        if kind != "any" and tuple(sorted(partners.spins)) != SPINS[kind]:
            refuse(
                "potential",
                f"{entry.potential} is for the spins "
                f"{' and '.join(str(Fraction(s)) for s in SPINS[kind])}",
            )
        for key in self.functions:
            if "isospin" in key and not partners.nucleons:
                refuse(key, "this needs two nucleons, n or p")
            if key.startswith(("spin_spin", "tensor")) and not s1 * s2:
                refuse(key, "this needs two particles with spin")
            if key == "spin_orbit" and not s1 + s2:
                refuse(key, "this needs a particle with spin")
        if entry.spin_orbit_on is not None:
            name = self.cast.canonical(entry.spin_orbit_on)
            if (
                entry.spin_orbit is None
                or partners.names.count(name) != 1
                or partners.tz is not None
            ):
                refuse(
                    "spin_orbit_on",
                    f"this needs spin_orbit, and {name} with a different particle",
                    "leave it out to use the pair's spin",
                )
        l, s = np.arange(2000.0), np.array(couplings(s1, s2))
        for key, possible in {"l": l, "s": s, "j": l + s[0] % 1}.items():
            waves = getattr(entry, key)
            exact = isinstance(waves, tuple)
            if selects(waves, possible).sum() < (max(len(set(waves)), 1) if exact else 1):
                refuse(key, "this needs particles that have all these waves", "correct the list")

    def forces(self, order: Order) -> list[Force]:
        """Its forces on one pair, without the scale and without electromagnetism."""
        entry, forces = (
            self.entry,
            [self.converted(self.potential.strong)] if self.potential else [],
        )
        for key, function in self.functions.items():
            operator = TERMS[key]
            if key == "spin_orbit" and entry.spin_orbit_on is not None:
                first = self.cast.system.particles[order[0]].name == self.cast.canonical(
                    entry.spin_orbit_on
                )
                operator = _spin_orbit_first if first else _spin_orbit_second
            term = _term(f"{self.field}.{key}", function, operator)
            forces.append(replace(term, steps=self.steps.get(key, ())))
        if entry.l is entry.s is entry.j is None:
            return forces

        def keep(e: Elements) -> Array:
            tests = [
                (entry.l, e.l),
                (entry.l, e.l_out),
                (entry.s, e.s),
                (entry.s, e.s_out),
                (entry.j, e.j),
            ]
            return np.asarray(np.all([selects(*test) for test in tests], axis=0))

        return [force.restricted(keep) for force in forces]

    def converted(self, force: Force) -> Force:
        return force.scaled(*units.conversion(self.potential.units, self.cast.problem.units))


def _spin_orbit_first(e: Elements) -> Array:
    return e.spin_orbit_first


def _spin_orbit_second(e: Elements) -> Array:
    return e.spin_orbit - e.spin_orbit_first


def _term(
    name: str, function: Callable[[Array], Any], operator: Callable[[Elements], Array]
) -> Force:
    return Force(name, lambda r: [function(r)], lambda e: [operator(e)], vanishes=False)
