"""Three particles, and the quantum numbers that their states may have."""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

from threebody.common.errors import InputError
from threebody.symmetry.coupling import couplings, phase, projections
from threebody.symmetry.spin_isospin import Order, Spins, pair_spins

from .kinematics import FIRST, ORDERS


class Particle(NamedTuple):
    name: str
    mass: float  # in units of the reference mass
    spin: float
    tz: float | None = None  # +1/2 for a proton, -1/2 for a neutron
    symmetric: bool | None = None  # under exchange with its like; None if the spin decides
    charge: float = 0.0
    radius: float = 0.0  # its own rms matter radius
    charge_moment: float = 0.0  # its own ∫ r² ρ_charge d³r, which a neutron has too
    magnetic_moment: float | None = 0.0  # in the problem's magnetons; None if it is not known
    orbital_g: float = 0.0  # its charge over its mass, in the same unit

    @property
    def antisymmetric(self) -> bool:
        """Whether a state changes sign when two such particles change places."""
        return bool(self.spin % 1) if self.symmetric is None else not self.symmetric


class PairKind(NamedTuple):
    """One charge state of a pair."""

    order: Order
    tz: float
    names: tuple[str, ...]  # of the pair, and then of the third particle


@dataclass(frozen=True)
class System:
    """Particles 1, 2 and 3. If just two are identical, they are the first two."""

    particles: tuple[Particle, ...]

    @property
    def masses(self) -> tuple[float, ...]:
        return tuple(particle.mass for particle in self.particles)

    def spins(self, order: Order = FIRST) -> Spins:
        first, second, third = (self.particles[i].spin for i in order)
        return first, second, third

    @cached_property
    def isospin(self) -> float | None:
        """T_z of three nucleons, which count as identical; otherwise None."""
        values = [particle.tz for particle in self.particles if particle.tz is not None]
        return sum(values) if len(values) == 3 else None

    @cached_property
    def identical(self) -> int:
        """How many particles are identical: 0, 2 or 3."""
        kinds = len({particle.name for particle in self.particles})
        return 3 if self.isospin is not None else {1: 3, 2: 2, 3: 0}[kinds]

    @property
    def pairs(self) -> dict[Order, int]:
        """The particle order of each distinct pair, and how many pairs it stands for."""
        weights = {0: [1, 1, 1], 2: [1, 2], 3: [3]}[self.identical]
        return dict(zip(ORDERS.values(), weights, strict=False))

    def representative(self, order: Order) -> Order:
        """The one of `pairs` that stands for the first two particles of any order."""
        orders = list(self.pairs)
        return next((each for each in orders if each[2] == order[2]), orders[-1])

    @property
    def exchange_sign(self) -> int:
        """What a state gains when two of the identical particles change places."""
        return -1 if self.isospin is not None or self.particles[0].antisymmetric else 1

    def allows(self, order: Order, l: int, s: float, t: float) -> bool:
        """The Pauli principle, or its analogue for bosons, in a wave of a pair."""
        if self.isospin is not None:
            return (l + s + t) % 2 == 1
        first, second = (self.particles[i] for i in order[:2])
        changes_sign = bool(phase(l + 2 * first.spin - s) < 0)
        return first.name != second.name or changes_sign == first.antisymmetric

    @property
    def exchange_in_words(self) -> str:
        """Which particles are taken as identical, and how."""
        first = self.particles[0]
        if self.isospin is not None:
            return "three nucleons, antisymmetric in space, spin and isospin"
        if not self.identical:
            return "none"
        symmetry = "antisymmetric" if first.antisymmetric else "symmetric"
        reason = f"{'fermions' if first.antisymmetric else 'bosons'}, by their spin"
        return (
            f"{'two' if self.identical == 2 else 'three'} {first.name}, "
            f"{symmetry} in space{' and spin' if first.spin else ''} "
            f"({reason if first.symmetric is None else 'as exchange says'})"
        )

    def charge_states(self, order: Order, l: int, s: float, t: float) -> list[tuple[float, float]]:
        """The isospins (t, tz) that a force sees in a wave; (0, 0) unless both are nucleons."""
        if self.isospin is not None:
            return [(t, tz) for tz in projections(t) if abs(self.isospin - tz) == 0.5]
        first, second = (self.particles[i].tz for i in order[:2])
        return [(0, 0) if first is None or second is None else ((l + s + 1) % 2, first + second)]

    @property
    def kinds(self) -> list[PairKind]:
        """Of the `pairs`."""
        states = (
            (order, tz) for order in self.pairs for _, tz in self.charge_states(order, 0, 0, 1)
        )
        return [PairKind(order, tz, self.names(order, tz)) for order, tz in sorted(states)]

    def names(self, order: Order, tz: float) -> tuple[str, ...]:
        """Of the pair and then the third particle, given the pair's charge state."""
        if self.isospin is None:
            return tuple(self.particles[i].name for i in order)
        pair = {1: "pp", 0: "np", -1: "nn"}[round(tz)]
        return (*pair, "p" if self.isospin > tz else "n")


class Sector(NamedTuple):
    L: int
    S: float
    T: float | None


@dataclass(frozen=True)
class Space:
    """The states of a system with one J and parity, and perhaps one L, S or T."""

    system: System
    J: float
    odd: bool
    L: int | None = None
    S: float | None = None
    T: float | None = None

    @cached_property
    def sectors(self) -> tuple[Sector, ...]:
        """Every (L, S, T) in the space. Quantum numbers that allow none are an error."""
        s1, s2, s3 = spins = self.system.spins()
        totals = sorted({S for s in couplings(s1, s2) for S in couplings(s, s3)})
        described = f"the spins {_listed(spins)}"
        if (self.J - totals[0]) % 1:
            remedy = _listed([totals[0] % 1 + n for n in range(3)])
            raise InputError(
                f"state.J: {described} cannot give J = {Fraction(self.J)}; "
                f"choose from {remedy}, ..."
            )
        totals = _narrowed("S", self.S, totals, described)

        isospins: list[float | None] = [None]
        if (tz := self.system.isospin) is not None:
            isospins = [
                *_narrowed("T", self.T, couplings(1, 0.5)[math.floor(abs(tz)) :], "these nucleons")
            ]
        elif self.T is not None:
            raise InputError("state.T: only three nucleons have a total isospin here; leave it out")

        # Harmonics with L = 0 have l1 = l2, and so even parity.
        orbital = {L for S in totals for L in couplings(self.J, S) if L or not self.odd}
        if not orbital:
            raise InputError(
                "state.parity: only L = 0 gives this J, and it has positive parity; "
                "change J or parity"
            )
        kept = _narrowed(
            "L", self.L, sorted(orbital), f"J = {Fraction(self.J)}, this parity and {described}"
        )
        return tuple(
            Sector(round(L), S, T)
            for L in kept
            for S in totals
            for T in isospins
            if L in couplings(self.J, S) and pair_spins(spins, S)
        )


def _listed(values: list[float] | Spins) -> str:
    return ", ".join(str(Fraction(value)) for value in values)


def _narrowed(name: str, value: float | None, allowed: list[float], cause: str) -> list[float]:
    if value is not None and value not in allowed:
        raise InputError(
            f"state.{name}: {cause} cannot give {name} = {Fraction(value)}; "
            f"choose from {_listed(allowed)}"
        )
    return allowed if value is None else [value]
