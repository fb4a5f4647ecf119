"""One [[pair]] entry: checked against the particles, and turned into forces."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import TypeVar

import numpy as np

from threebody.common.arrays import Array
from threebody.common.errors import InputError
from threebody.model.waves import Wave, elements_between, wave_families, waves_with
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
from .particles import ParticlePair, Particles
from .shapes import as_function, from_catalogue, naming, words
from .singularities import steps
from .wave_shapes import SAMPLED_L, WaveShape, wave_numbers_in

TERMS: dict[str, Callable[[Elements], Array]] = {
    "central": lambda e: e.one,
    "spin_spin": lambda e: e.spin_spin,
    "isospin": lambda e: e.one * e.isospin,
    "spin_isospin": lambda e: e.spin_spin * e.isospin,
    "tensor": lambda e: e.tensor,
    "tensor_isospin": lambda e: e.tensor * e.isospin,
    "spin_orbit": lambda e: e.spin_orbit,
}


_HIGHEST_NONLOCAL_L = 60  # each listed wave costs matrices, and no real force needs more
_SCANNED_L = 12  # a kernel that lists no waves is taken to weaken with l beyond this one
_LOW_L = 6  # and to begin in a wave below this one
_LISTED_L = 2000  # far above any K_max: a listed l or j must lie below it
_LIMIT_IT = "limit the entry with between = [...]"
AnyForce = TypeVar("AnyForce", Force, Kernel)


def selects(waves: tuple[Fraction, ...] | str | None, values: Array) -> Array:
    if waves is None or isinstance(waves, str):
        return np.asarray((waves is None) | (values % 2 == (waves == "odd")))
    return np.isin(values, [float(value) for value in waves])


class PairEntry:
    """One [[pair]] entry, checked against the particles."""

    def __init__(self, field: str, entry: Pair, particles: Particles, probe: bool) -> None:
        self.field, self.entry, self.particles = field, entry, particles
        self.waves = [(l, float(j)) for l, j in map(wave_numbers, dict.fromkeys(entry.wave or ()))]
        self.partners = [p for p in particles.pairs if particles.are(entry.between, p.names)]
        if entry.between and not self.partners:
            pairs = " or ".join(str(list(p.names)) for p in particles.pairs)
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
        parameters = particles.problem.parameters | entry.parameters
        self._parameters, self._probe = parameters, probe
        self._numbers = {
            k: used for k, x in shapes.items() if (used := wave_numbers_in(x, parameters))
        }
        self._keys = list(shapes)
        self.functions = {  # of r alone
            key: as_function(f"{field}.{key}", shape, ["r"], parameters, particles.problem.units)
            for key, shape in shapes.items()
            if key not in self._numbers
        }
        self._kernels = list(self._stated_kernels(parameters))
        self.steps = {k: steps(f"{field}.{k}", f, "r") for k, f in self.functions.items() if probe}
        for pair in self.partners:
            for key, reason, remedy in self._misfits(pair):
                names = "-".join(pair.names)
                raise InputError(f"{field}.{key}: {reason}, unlike the pair {names}; {remedy}")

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
        used: list[str] = []
        if isinstance(shape, KernelSource) and shape.format:
            kernels = list(table_kernels(field, shape, self.particles.problem.units))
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

    def _misfits(self, pair: ParticlePair) -> Iterator[tuple[str, str, str]]:
        """The keys that do not suit these particles, each with the reason and a remedy."""
        entry, (s1, s2) = self.entry, pair.spins
        layout = entry.kernel.format if isinstance(entry.kernel, KernelSource) else None
        if layout not in (None, "plain") and not pair.nucleons:
            yield "kernel", f"the format {layout} is for two nucleons", _LIMIT_IT
        kind = self.potential.particles if self.potential else "any"
        if kind == "nucleons" and not pair.nucleons:
            yield "potential", f"{self.potential.name} is for two nucleons, n or p", _LIMIT_IT
        if kind != "any" and tuple(sorted(pair.spins)) != SPINS[kind]:
            spins = " and ".join(str(Fraction(s)) for s in SPINS[kind])
            yield "potential", f"{self.potential.name} is for the spins {spins}", _LIMIT_IT

        for key, used in self._numbers.items():
            remedy = "if it is a parameter, give it a value"
            if {"t", "tz"} & {*used} and not pair.nucleons:
                yield key, "the isospin t or tz needs two nucleons, n or p", remedy
            if "s" in used and not s1 + s2:
                yield key, "the spin s needs a particle with spin", remedy
            if self.waves and {"s", "j"} & {*used}:
                yield key, "beside wave, s and j need an entry of their own", "use l and j there"
        for key in self._keys:
            if "isospin" in key and not pair.nucleons:
                yield key, "this needs two nucleons, n or p", _LIMIT_IT
            if key.startswith(("spin_spin", "tensor")) and not s1 * s2:
                yield key, "this needs two particles with spin", _LIMIT_IT
            if key == "spin_orbit" and not s1 + s2:
                yield key, "this needs a particle with spin", _LIMIT_IT
        yield from self._misfit_waves(pair)

    def _misfit_waves(self, pair: ParticlePair) -> Iterator[tuple[str, str, str]]:
        entry = self.entry
        named = self.waves or any(item.wave for item in entry.forbidden or ())
        if entry.spin_orbit_on is not None:
            name = self.particles.canonical(entry.spin_orbit_on)
            singled_out = pair.names.count(name) == 1 and pair.tz is None
            if not (singled_out and (entry.spin_orbit is not None or named)):
                reason = f"this needs spin_orbit or a wave, and {name} with a different particle"
                yield "spin_orbit_on", reason, "leave it out to use the pair's spin"

        l, s = np.arange(_LISTED_L), np.array(couplings(*pair.spins))
        for key, possible in {"l": l, "s": s, "j": l + s[0] % 1}.items():
            waves = getattr(entry, key)
            listed = max(len(set(waves)), 1) if isinstance(waves, tuple) else 1
            if selects(waves, possible).sum() < listed:
                yield key, "this needs particles that have all these waves", "correct the list"

        if named and pair.spins[self.orbiting(pair.order)] != 0.5:
            yield "wave", "this needs a particle with spin 1/2", "use l and j"
        if self.waves and all(pair.spins) and (self.potential or self._has_pair_spin):
            raise InputError(
                f"{self.field}.wave: beside a core with spin, this takes only central, and "
                "spin_orbit with spin_orbit_on; put other forces in an entry with l and j"
            )

    @property
    def _has_pair_spin(self) -> bool:
        """Whether any of its operators acts on the spins of both particles."""
        of_one = {"central", "spin_orbit"} if self.entry.spin_orbit_on else {"central"}
        return not set(self._keys) <= of_one or any(
            {"s", "j"} & {*x} for x in self._numbers.values()
        )

    def forces(self, order: Order) -> list[Force | Kernel]:
        """On one pair, without the scale and without electromagnetism."""
        found: list[Force | Kernel] = []
        if self.potential:
            force = self.converted(self.potential.strong)
            if self.waves:
                # Its core has no spin, so the wave's j is the pair's.
                force = force.restricted(
                    lambda e: np.any([(e.l == l) & (e.j == j) for l, j in self.waves], axis=0)
                )
            local = isinstance(force, Force)
            found.append(self._selected(force) if local else self._bounded(force, order))
        found += [self._selected(self._term(key, order)) for key in self._keys]
        return [*found, *self.own_kernels(order)]

    def _term(self, key: str, order: Order) -> Force:
        name, operator = f"{self.field}.{key}", self._operator(key, order)
        if function := self.functions.get(key):
            steps = self.steps.get(key, ())
            return Force(name, lambda r: [function(r)], lambda e: [operator(e)], False, steps)
        shape = WaveShape(
            name, getattr(self.entry, key), self._parameters, partial(self._sampled, order)
        )

        def operators(e: Elements) -> list[Array]:
            return shape.operators(operator(e) * self._keeps(e) * self._exist(order, e), e)

        return Force(name, shape.radial, operators, False, shape.steps if self._probe else (), True)

    def _exist(self, order: Order, e: Elements) -> Array:
        """Whether both waves of each element are possible for the entry's particles."""
        system, charges = self.particles.system, [p.tz for p in self.partners if p.tz is not None]
        allowed = [
            system.allows(order, int(l), s, t) for l, s, t in np.transpose([e.l, e.s, e.t]).tolist()
        ]
        return np.asarray(allowed & (np.isin(e.tz, charges) | (not charges)))

    def _sampled(self, order: Order) -> Iterator[Wave]:
        """Waves in which the entry acts, from the lowest to the highest."""
        system, listed = self.particles.system, self._orbitals
        if isinstance(self.entry.j, tuple) and not listed:
            listed = list(range(int(max(self.entry.j) + sum(system.spins(order)[:2])) + 1))
        waves = [wave for l in listed or SAMPLED_L for wave in waves_with(system, order, l)]
        e = elements_between(system.spins(order), [(wave, wave) for wave in waves])
        return itertools.compress(waves, self._keeps(e) & self._exist(order, e))

    def own_kernels(self, order: Order) -> list[Kernel]:
        """Those that are not from the catalogue."""
        found = []
        for kernel in self._kernels:
            if self.waves:
                in_waves = self._operator("central", order)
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
        if isinstance(j := self.entry.j, tuple):
            bounds.append(int(float(max(j)) + sum(self.particles.system.spins(order)[:2])))
        l_max = min((bound for bound in bounds if bound is not None), default=None)
        if (l_max or 0) > _HIGHEST_NONLOCAL_L:
            raise InputError(f"{kernel.name}: l can be listed only up to {_HIGHEST_NONLOCAL_L}")
        return replace(self._selected(kernel), l_max=l_max)

    def lowest_elements(self, kernel: Kernel, order: Order, every: bool = False) -> list[Element]:
        """Those of the three lowest l in which a kernel acts, or `every` one up to a high l."""
        system, highest = self.particles.system, _SCANNED_L if every else _LOW_L
        families = wave_families(system, order, highest if kernel.l_max is None else kernel.l_max)
        pairs = [(a, b) for waves in families for a in waves for b in waves if a <= b]
        elements = elements_between(system.spins(order), pairs)
        acting = list(itertools.compress(each_of(elements), kernel.strengths(elements)))
        lowest = sorted({e.l_out for e in acting})[:3]
        return [e for e in acting if every or e.l_out in lowest]

    def _keeps(self, e: Elements) -> Array:
        l, s, j = self.entry.l, self.entry.s, self.entry.j
        tests = [(l, e.l), (l, e.l_out), (s, e.s), (s, e.s_out), (j, e.j)]
        return np.asarray(np.all([selects(*test) for test in tests], axis=0))

    def _selected(self, force: AnyForce) -> AnyForce:
        entry = self.entry
        return force if entry.l is entry.s is entry.j is None else force.restricted(self._keeps)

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

    def acts_in(self, l: int) -> bool:
        in_waves = not self.waves or l in dict(self.waves)
        return in_waves and bool(selects(self.entry.l, np.array(l)))

    def feels_core_spin(self, order: Order, place: int, l: int) -> bool:
        """Whether its forces at this l depend on the spin of the particle not at `place`."""
        entry = self.entry
        if entry.tensor is not None or entry.tensor_isospin is not None:
            return True
        if not self.acts_in(l):
            return False
        if (entry.spin_orbit_on or self.waves) and self.orbiting(order) != place:
            return True
        return (
            self._has_pair_spin
            or not (entry.s is entry.j is None)
            or bool(entry.kernel and not self.waves and {"s", "j"} & words(entry))
            or (callable(entry.kernel) and not self.waves)
            or bool(self.potential and self.potential.particles != "any")
        )

    def converted(self, force: AnyForce) -> AnyForce:
        with naming(f"{self.field}.potential"):
            factors = units.conversion(self.potential.units, self.particles.problem.units)
        return force.scaled(*factors)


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
