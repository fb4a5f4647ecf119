"""One [[pair]] entry: checked against the particles, and turned into forces."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import Any, NamedTuple, NoReturn, TypeVar

import numpy as np

from threebody.common.arrays import Array
from threebody.common.errors import InputError
from threebody.model.waves import elements_between, wave_families
from threebody.potentials import Potential
from threebody.potentials.elements import Elements
from threebody.potentials.force import Force
from threebody.potentials.kernel import Element, Kernel, each_of
from threebody.potentials.kernel_functions import Computed
from threebody.potentials.potential import SPINS
from threebody.schema import units
from threebody.schema.fields import wave_numbers
from threebody.schema.kernels import KernelSource
from threebody.schema.sections import Pair
from threebody.schema.shapes import LostCallable
from threebody.symmetry.coupling import couplings
from threebody.symmetry.spin_isospin import Order
from threebody.twobody.core_spin import projector, spin_orbit_in, spin_orbit_of

from .kernels import function_kernel, separable_kernel, table_kernels
from .particles import Particles
from .shapes import as_function, from_catalogue, naming, words
from .singularities import steps

TERMS: dict[str, Callable[[Elements], Array]] = {
    "central": lambda e: e.one,
    "spin_spin": lambda e: e.spin_spin,
    "isospin": lambda e: e.one * e.isospin,
    "spin_isospin": lambda e: e.spin_spin * e.isospin,
    "tensor": lambda e: e.tensor,
    "tensor_isospin": lambda e: e.tensor * e.isospin,
    "spin_orbit": lambda e: e.spin_orbit,
}


_HIGHEST_NONLOCAL_L = 60
_SCANNED_L = 12  # a kernel that lists no waves is taken to weaken with l beyond this one
AnyForce = TypeVar("AnyForce", Force, Kernel)


class ParticlePair(NamedTuple):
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


class PairEntry:
    """One [[pair]] entry, checked against the particles."""

    def __init__(
        self, field: str, entry: Pair, particles: Particles, every: list[ParticlePair], probe: bool
    ) -> None:
        self.field, self.entry, self.particles = field, entry, particles
        self.waves = [(l, float(j)) for l, j in map(wave_numbers, dict.fromkeys(entry.wave or ()))]
        self.partners = every
        if entry.between:
            names = sorted(map(particles.canonical, entry.between))
            self.partners = [p for p in every if sorted(p.names) == names]
            if not self.partners:
                pairs = " or ".join(str(list(p.names)) for p in every)
                raise InputError(
                    f"{field}.between: the system has no pair {list(entry.between)}; write {pairs}"
                )
        shapes = {key: shape for key in TERMS if (shape := getattr(entry, key)) is not None}
        others = entry.potential, entry.kernel, entry.separable, entry.coulomb, entry.forbidden
        if not (shapes or any(others) or entry.srg):
            raise InputError(
                f'{field}: the entry has no force; add potential = "..." or central = "..."'
            )
        self.potential = from_catalogue(field, entry)
        if self.potential and not isinstance(self.potential, Potential):
            raise InputError(
                f"{field}.potential: {entry.potential} is a three-body force; "
                "put it under [[triple]]"
            )
        parameters = particles.problem.parameters | entry.parameters
        self.functions = {
            key: as_function(f"{field}.{key}", shape, ["r"], parameters, particles.problem.units)
            for key, shape in shapes.items()
        }
        self._kernels = list(self._stated_kernels(parameters))
        self.steps: dict[str, tuple[float, ...]] = {}
        for key, function in self.functions.items() if probe else ():
            self.steps[key] = steps(f"{field}.{key}", function, "r")
        for partners in self.partners:
            self._check_potential(partners)
            self._check_operators(partners)
            self._check_spin_orbit_on(partners)
            self._check_waves(partners)
            self._check_named_waves(partners)

    @property
    def _orbitals(self) -> list[int]:
        """The values of l that the entry lists."""
        listed = self.entry.l if isinstance(self.entry.l, tuple) else [l for l, _ in self.waves]
        return sorted({int(l) for l in listed})

    def _stated_kernels(self, parameters: Mapping[str, float]) -> Iterator[Kernel]:
        entry, field, shape = self.entry, f"{self.field}.kernel", self.entry.kernel
        if entry.separable:
            name = f"{self.field}.separable"
            yield separable_kernel(name, entry.separable, self._orbitals, parameters)
        if shape is None:
            return
        used: list[str]
        if isinstance(shape, KernelSource) and shape.format:
            kernels, used = list(table_kernels(field, shape, self.particles.problem.units)), []
            for partners in self.partners if shape.format != "plain" else ():
                if not partners.nucleons:
                    self._refuse(
                        partners, "kernel", f"the format {shape.format} is for two nucleons"
                    )
        else:
            kernel, used = function_kernel(field, shape, parameters)
            kernels = [kernel]
        listed = self._orbitals or isinstance(entry.j, tuple) or kernels[0].l_max is not None
        if not (listed or {"l", "j"} & {*used} or isinstance(shape, LostCallable)):
            raise InputError(
                f"{field}: say in which wave it acts, with l = ..., or let it depend on l"
            )
        if self.waves and {"s", "j", "l_out"} & {*used}:
            raise InputError(f"{field}: beside wave it may depend on l, but not on s, j or l_out")
        yield from kernels

    def _refuse(
        self,
        partners: ParticlePair,
        key: str,
        reason: str,
        remedy: str = "limit the entry with between = [...]",
    ) -> NoReturn:
        pair = "-".join(partners.names)
        raise InputError(f"{self.field}.{key}: {reason}, unlike the pair {pair}; {remedy}")

    def _check_potential(self, partners: ParticlePair) -> None:
        name, kind = self.entry.potential, self.potential.particles if self.potential else "any"
        if kind == "nucleons" and not partners.nucleons:
            self._refuse(partners, "potential", f"{name} is for two nucleons, n or p")
        if kind != "any" and tuple(sorted(partners.spins)) != SPINS[kind]:
            spins = " and ".join(str(Fraction(s)) for s in SPINS[kind])
            self._refuse(partners, "potential", f"{name} is for the spins {spins}")

    def _check_operators(self, partners: ParticlePair) -> None:
        s1, s2 = partners.spins
        for key in self.functions:
            if "isospin" in key and not partners.nucleons:
                self._refuse(partners, key, "this needs two nucleons, n or p")
            if key.startswith(("spin_spin", "tensor")) and not s1 * s2:
                self._refuse(partners, key, "this needs two particles with spin")
            if key == "spin_orbit" and not s1 + s2:
                self._refuse(partners, key, "this needs a particle with spin")

    @property
    def _names_waves(self) -> bool:
        return bool(self.waves) or any(item.wave for item in self.entry.forbidden or ())

    def _check_named_waves(self, partners: ParticlePair) -> None:
        if not self._names_waves:
            return
        place = self.orbiting(partners.order)
        if partners.spins[place] != 0.5:
            self._refuse(partners, "wave", "this needs a particle with spin 1/2", "use l and j")
        pair_spin = self.entry.spin_orbit is not None and self.entry.spin_orbit_on is None
        others = self.potential or self.functions.keys() - {"central", "spin_orbit"}
        if self.waves and partners.spins[1 - place] and (others or pair_spin):
            raise InputError(
                f"{self.field}.wave: beside a core with spin, this takes only central, and "
                "spin_orbit with spin_orbit_on; put other forces in an entry with l and j"
            )

    def _check_spin_orbit_on(self, partners: ParticlePair) -> None:
        if self.entry.spin_orbit_on is None:
            return
        name = self.particles.canonical(self.entry.spin_orbit_on)
        singled_out = partners.names.count(name) == 1 and partners.tz is None
        if not (singled_out and (self.entry.spin_orbit is not None or self._names_waves)):
            reason = f"this needs spin_orbit or a wave, and {name} with a different particle"
            self._refuse(partners, "spin_orbit_on", reason, "leave it out to use the pair's spin")

    def _check_waves(self, partners: ParticlePair) -> None:
        l, s = np.arange(2000.0), np.array(couplings(*partners.spins))
        for key, possible in {"l": l, "s": s, "j": l + s[0] % 1}.items():
            waves = getattr(self.entry, key)
            listed = max(len(set(waves)), 1) if isinstance(waves, tuple) else 1
            if selects(waves, possible).sum() < listed:
                reason = "this needs particles that have all these waves"
                self._refuse(partners, key, reason, "correct the list")

    def forces(self, order: Order) -> list[Force]:
        """Its local forces on one pair, without the scale and without electromagnetism."""
        forces = [force for force in self._of_potential if isinstance(force, Force)]
        for key, function in self.functions.items():
            term = _term(f"{self.field}.{key}", function, self._operator(key, order))
            forces.append(replace(term, steps=self.steps.get(key, ())))
        return list(map(self._selected, forces))

    @property
    def _of_potential(self) -> list[Force | Kernel]:
        if not self.potential:
            return []
        force: Force | Kernel = self.converted(self.potential.strong)
        if self.waves:
            # Its core has no spin, so the wave's j is the pair's.
            force = force.restricted(
                lambda e: np.any([(e.l == l) & (e.j == j) for l, j in self.waves], axis=0)
            )
        return [force]

    def kernels(self, order: Order) -> list[Kernel]:
        """Its nonlocal forces on one pair, without the scale."""
        own = [self._bounded(x, order) for x in self._of_potential if isinstance(x, Kernel)]
        return own + self.own_kernels(order)

    def own_kernels(self, order: Order) -> list[Kernel]:
        """Those that are not from the catalogue."""
        found = []
        for kernel in self._kernels:
            if self.waves:
                in_waves = partial(
                    _in_waves, key="central", place=self.orbiting(order), waves=self.waves
                )
                kernel = replace(kernel, strengths=partial(_times_diagonal, kernel, in_waves))
            kernel = self._bounded(kernel, order)
            if isinstance(source := kernel.source, Computed):
                lowest = self.lowest_elements(kernel, order, every=True)
                kernel = replace(kernel, source=replace(source, lowest=lowest))
            found.append(kernel)
        return found

    def _bounded(self, kernel: Kernel, order: Order) -> Kernel:
        """In the entry's waves, of which it then knows the highest."""
        bounds = [kernel.l_max, *self._orbitals[-1:]]
        if isinstance(self.entry.j, tuple):
            bounds.append(
                int(float(max(self.entry.j)) + sum(self.particles.system.spins(order)[:2]))
            )
        l_max = min((bound for bound in bounds if bound is not None), default=None)
        if (l_max or 0) > _HIGHEST_NONLOCAL_L:
            raise InputError(f"{kernel.name}: l can be listed only up to {_HIGHEST_NONLOCAL_L}")
        return replace(self._selected(kernel), l_max=l_max)

    def lowest_elements(self, kernel: Kernel, order: Order, every: bool = False) -> list[Element]:
        """Those of the three lowest l in which a kernel acts, or `every` one up to a high l."""
        system, highest = self.particles.system, _SCANNED_L if every else 6
        families = wave_families(system, order, highest if kernel.l_max is None else kernel.l_max)
        pairs = [(a, b) for waves in families for a in waves for b in waves if a <= b]
        elements = elements_between(system.spins(order), pairs)
        acting = list(itertools.compress(each_of(elements), kernel.strengths(elements)))
        lowest = sorted({e.l_out for e in acting})[:3]
        return [e for e in acting if every or e.l_out in lowest]

    def _selected(self, force: AnyForce) -> AnyForce:
        entry = self.entry
        if entry.l is entry.s is entry.j is None:
            return force

        def keep(e: Elements) -> Array:
            tests = [
                (entry.l, e.l),
                (entry.l, e.l_out),
                (entry.s, e.s),
                (entry.s, e.s_out),
                (entry.j, e.j),
            ]
            return np.asarray(np.all([selects(*test) for test in tests], axis=0))

        return force.restricted(keep)

    def _operator(self, key: str, order: Order) -> Callable[[Elements], Array]:
        if self.waves:
            return partial(_in_waves, key=key, place=self.orbiting(order), waves=self.waves)
        if key == "spin_orbit" and self.entry.spin_orbit_on is not None:
            return partial(spin_orbit_of, place=self.orbiting(order))
        return TERMS[key]

    def orbiting(self, order: Order) -> int:
        """The place in the pair, 0 or 1, of the particle whose spin counts alone: that of
        spin_orbit_on, or else the only one with spin 1/2, or else the only nucleon."""
        pair = [self.particles.system.particles[i] for i in order[:2]]
        if self.entry.spin_orbit_on is not None:
            return [p.name for p in pair].index(self.particles.canonical(self.entry.spin_orbit_on))
        for found in ([p.spin == 0.5 for p in pair], [p.tz is not None for p in pair]):
            if sum(found) == 1:
                return found.index(True)
        raise InputError(
            f"{self.field}: a wave such as p3/2 is that of one particle with spin 1/2; "
            "say which with spin_orbit_on, or use l and j"
        )

    def feels_core_spin(self, order: Order, place: int, l: int) -> bool:
        """Whether its forces at this l depend on the spin of the particle not at `place`."""
        entry = self.entry
        if entry.tensor is not None or entry.tensor_isospin is not None:
            return True
        if not selects(entry.l, np.array(l)) or (self.waves and l not in dict(self.waves)):
            return False
        if (entry.spin_orbit_on or self.waves) and self.orbiting(order) != place:
            return True
        return (
            not self.functions.keys() <= {"central", "spin_orbit"}
            or (entry.spin_orbit is not None and entry.spin_orbit_on is None)
            or not (entry.s is entry.j is None)
            or bool(entry.kernel and not self.waves and {"s", "j"} & words(entry))
            or (callable(entry.kernel) and not self.waves)
            or bool(self.potential and self.potential.particles != "any")
        )

    def converted(self, force: AnyForce) -> AnyForce:
        with naming(f"{self.field}.potential"):
            return force.scaled(
                *units.conversion(self.potential.units, self.particles.problem.units)
            )


def _in_waves(e: Elements, key: str, place: int, waves: list[tuple[int, float]]) -> Array:
    """The operator of central or spin_orbit, in some waves of the particle at `place`."""
    parts = [
        projector(e, place, l, j) * (spin_orbit_in(l, j) if key == "spin_orbit" else 1)
        for l, j in waves
    ]
    return np.asarray(sum(parts))


def _times_diagonal(kernel: Kernel, operator: Callable[[Elements], Array], e: Elements) -> Array:
    """An operator on the spins, in the l in which a kernel acts."""
    return np.asarray(operator(e) * kernel.strengths(replace(e, s_out=e.s)))


def _term(
    name: str, function: Callable[[Array], Any], operator: Callable[[Elements], Array]
) -> Force:
    return Force(name, lambda r: [function(r)], lambda e: [operator(e)], vanishes=False)
