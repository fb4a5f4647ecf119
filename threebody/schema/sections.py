"""Every key of a problem file, as frozen pydantic models."""

from __future__ import annotations

import itertools
from collections.abc import Mapping
from fractions import Fraction
from typing import Annotated, Any, Literal

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    ValidationInfo,
    field_validator,
    model_validator,
)

from threebody.common.errors import InputError
from threebody.potentials.catalogue import canonical_name
from threebody.potentials.named_sets import NAMED_SETS, canonical_set

from .fields import (
    Frozen,
    HalfInteger,
    KeyProblem,
    Lower,
    Name,
    Number,
    Numeric,
    Parameters,
    Parity,
    Positive,
    Section,
    WaveName,
    Waves,
    Whole,
    as_list,
    wave_numbers,
    where_it_belongs,
)
from .kernels import KernelShape, KernelSource, SeparableTerm
from .shapes import PairPotential, Shape, Table
from .table_units import in_problem
from .units import ProblemUnits

MAX_SPIN = 8
Many = BeforeValidator(as_list)
CatalogueName = Annotated[str, AfterValidator(canonical_name)]


def _exactly(count: int) -> BeforeValidator:
    def check(value: Any) -> Any:
        if not isinstance(value, list | tuple) or len(value) != count:
            raise InputError(f"must be a list of {count} names, such as {['n', 'n', 'p'][-count:]}")
        return value

    return BeforeValidator(check)


class Constants(Section):
    """Values that replace those of CODATA, to follow a paper's conventions."""

    place = "under [constants]"

    hbar2_over_m: Positive | None = None
    """ħ²/m. Masses are then multiples of m, and the built-in n and p count as 1."""
    e2: Annotated[Number, Field(ge=0)] | None = None
    """e² of Coulomb's law, as energy × length."""
    dielectric: Positive | None = None
    """Divides Coulomb's law."""


class Species(Section):
    """A kind of particle."""

    place = "in a particle's entry under [species]"

    mass: Annotated[float, Field(gt=0), Numeric]
    """inf is a fixed centre."""
    spin: HalfInteger = Fraction(0)
    """Unless exchange is given, a half-integer makes fermions, and a whole number bosons."""
    charge: Number = 0.0
    """In units of e."""
    exchange: Annotated[Literal["symmetric", "antisymmetric"], Lower] | None = None
    """Of the state in space and spin, when two such particles change places."""
    radius: Annotated[Number, Field(ge=0)] | None = None
    """Its own rms radius, for the matter and charge radii of a state. Left out, it is a point."""
    charge_radius: Annotated[Number, Field(ge=0)] | None = None
    """The rms radius of its charge, if that differs from radius."""
    magnetic_moment: Number | None = None
    """Of a particle with spin. In nuclear magnetons if lengths are in fm or 1/GeV, in eħ/2m with
    natural units, and otherwise in Bohr magnetons."""

    @model_validator(mode="after")
    def _check(self) -> Species:
        if self.spin > MAX_SPIN:
            raise KeyProblem("spin", f"the limit is {MAX_SPIN}")
        if self.magnetic_moment and not self.spin:
            raise KeyProblem("magnetic_moment", "this needs a spin; add one, or leave it out")
        if self.charge_radius and not self.charge:
            raise KeyProblem("charge_radius", "this needs a charge; add one, or leave it out")
        return self


class Target(Section):
    """The states to look for."""

    place = "under [state]"

    J: HalfInteger
    """Total angular momentum."""
    parity: Parity = "+"
    """Of the orbital motion."""
    count: Annotated[int, Field(ge=1, le=200), Numeric] = 1
    """How many of the lowest states."""
    L: Whole | None = None
    """Keep only this total orbital momentum."""
    S: HalfInteger | None = None
    """Keep only this total spin."""
    T: HalfInteger | None = None
    """Keep only this total isospin of three nucleons."""


class BasisChoice(Section):
    """The basis, or the accuracy that it must give."""

    place = "under [basis]"

    k_max: Whole | None = None
    """The largest hypermomentum. Beside a tolerance, it is the budget."""
    tolerance: Positive | None = None
    """The error allowed to the extrapolated energies. With neither key, 1e-4 of each energy."""
    radial_size: Annotated[int, Field(ge=1, le=1000), Numeric] | None = None
    """The number of hyperradial functions."""
    radial_scale: Annotated[float, Field(ge=1e-12, le=1e12), Numeric] | None = None
    """Their γ, an inverse length."""


class Solver(Section):
    """The method, and limits on the effort."""

    place = "under [solver]"

    method: Annotated[Literal["harmonics", "faddeev"], Lower] | None = None
    """Left out, it is the harmonics, unless only Faddeev components can reach the tolerance."""
    max_iterations: Annotated[int, Field(ge=1), Numeric] = 500
    """Of the eigensolver, in each basis."""
    time_limit: Positive = 600.0
    """Seconds after which a search for a tolerance ends."""


class Coulomb(Section):
    """The form of a pair's Coulomb force."""

    place = "in a pair's coulomb = { ... }"

    distribution: Annotated[Literal["point", "gaussian", "uniform"], Lower] = "point"
    """1/r, or erf(r / radius) / r, or a point charge in a uniform sphere of that radius."""
    radius: Positive | None = None
    """For an extended distribution."""

    @model_validator(mode="after")
    def _check(self) -> Coulomb:
        if (self.radius is None) != (self.distribution == "point"):
            raise InputError(
                'give a radius with the distribution "gaussian" or "uniform", and none with "point"'
            )
        return self


class Forbidden(Section):
    """Pauli-forbidden states of a pair, to remove."""

    place = "in a pair's forbidden = [{ ... }]"

    l: Annotated[int, Field(ge=0, le=12), Numeric] | None = None
    """Their orbital momentum."""
    j: HalfInteger | None = None
    """Their total momentum; left out, every j."""
    count: Annotated[int, Field(ge=1, le=6), Numeric] = 1
    """How many of the lowest states of that wave."""
    before_scale: bool = False
    """Transform the forces as if every scale were 1, and apply this entry's scale afterwards."""
    wave: WaveName | None = None
    """In place of l and j: those of the particle with spin 1/2 alone, such as "p3/2"."""
    method: Annotated[Literal["supersymmetry", "projection"], Lower] = "supersymmetry"
    """Replace the force by its partner without these states, or project them out."""
    oscillator: Positive | None = None
    """Project out the states of an oscillator with this length, and not the potential's own."""
    cutoff: Annotated[float, Field(ge=1e-12, le=0.5), Numeric] | None = None
    """Three-body states with less weight than this in projected states are allowed."""

    @model_validator(mode="after")
    def _check(self) -> Forbidden:
        for key in ("oscillator", "cutoff"):
            if getattr(self, key) and self.method != "projection":
                raise KeyProblem(key, 'this needs method = "projection"')
        if (self.l is None) == (self.wave is None) or (self.wave and self.j is not None):
            raise InputError('give either l, with or without j, or a wave such as "p3/2"')
        return self

    @property
    def numbers(self) -> tuple[int, Fraction | None]:
        """l and j, however they were given."""
        return wave_numbers(self.wave) if self.wave else (self.l or 0, self.j)


class Pair(Section):
    """Forces between two particles. Entries for one pair add up."""

    place = "under [[pair]]"

    between: Annotated[tuple[Name, Name], _exactly(2)] | None = None
    """The two particles; left out, every pair."""
    potential: PairPotential | None = None
    """A name from the catalogue, or in Python a Potential."""
    parameters: Parameters = Field(default_factory=dict, validate_default=True)
    """Values for the names in this entry's formulas, or for its potential."""
    central: Shape | None = None
    """V(r). It and the six shapes that follow may also depend on l, s, j, t and tz."""
    spin_spin: Shape | None = None
    """Multiplies σ1·σ2, where σ is twice the spin."""
    isospin: Shape | None = None
    """Multiplies τ1·τ2."""
    spin_isospin: Shape | None = None
    """Multiplies σ1·σ2 τ1·τ2."""
    tensor: Shape | None = None
    """Multiplies S12."""
    tensor_isospin: Shape | None = None
    """Multiplies S12 τ1·τ2."""
    spin_orbit: Shape | None = None
    """Multiplies L·S, with the pair's orbital momentum and spin."""
    spin_orbit_on: Name | None = None
    """Take the spin of this particle alone in spin_orbit and wave."""
    kernel: KernelShape | None = None
    """A nonlocal force V(kp, k): a formula, or { table = ..., format = ... }."""
    separable: (
        Annotated[tuple[SeparableTerm, ...], Many, Field(min_length=1, max_length=40)] | None
    ) = None
    """The terms of a separable force."""
    srg: Positive | None = None
    """Evolve the sum of all forces of this pair to this momentum Λ, an inverse length."""
    l: Waves | None = None
    """Act only in these orbital waves."""
    s: Waves | None = None
    """Act only at these spins of the pair."""
    j: Waves | None = None
    """Act only at these total momenta of the pair."""
    wave: Annotated[tuple[WaveName, ...], Many, Field(min_length=1)] | None = None
    """Act only in these waves of the particle with spin 1/2, such as "p3/2"."""
    scale: Number = 1.0
    """Multiplies this entry's forces, except electromagnetic ones."""
    coulomb: Coulomb | None = None
    """The form of this pair's Coulomb force. It replaces a potential's electromagnetic part."""
    forbidden: Annotated[tuple[Forbidden, ...], Many] | None = None
    """States to remove from the sum of all forces of this pair."""

    @classmethod
    def _complete(cls, data: dict[str, Any], info: ValidationInfo) -> dict[str, Any]:
        if isinstance(data.get("coulomb"), bool):
            raise KeyProblem("coulomb", f"as true or false, it belongs {Statement.place}")
        return data


class Triple(Section):
    """Three-body forces. Entries add up."""

    place = "under [[triple]]"

    potential: CatalogueName | None = None
    """A name from the catalogue."""
    parameters: Parameters = Field(default_factory=dict, validate_default=True)
    """Values for the names in this entry's formulas, or for its potential."""
    hyperradial: Shape | None = None
    """W(rho)."""
    scalar: Shape | None = None
    """W(r12, r13, r23), numbered as in particles. It must treat identical particles alike."""
    scale: Number = 1.0
    """Multiplies this entry's forces."""


class Statement(Section):
    """The keys of a problem, each valid by itself. `Problem` checks that they fit together."""

    place = "at the top of the file (above the first [table])"

    title: Annotated[str, Field(max_length=200)] = ""
    """Shown in reports and plots."""
    units: ProblemUnits = "nuclear"
    """A table of energy, length and mass, or a name. nuclear: MeV, fm, MeV/c². atomic: hartree,
    bohr, electron masses. kelvin: K, bohr, u. natural: ħ = m = e = 1."""
    particles: Annotated[tuple[Name, Name, Name], _exactly(3)]
    """Equal names are identical particles, and so are any three nucleons."""
    forces: Annotated[str, AfterValidator(canonical_set)] | None = None
    """A Hamiltonian for three nucleons by its name, in place of [[pair]] and [[triple]]."""
    coulomb: bool = True
    """false switches off every electromagnetic force."""
    mass_difference: bool = False
    """Give the neutrons and protons among three nucleons their own masses."""
    constants: Constants = Field(default_factory=Constants)
    species: Annotated[dict[Name, Species], Frozen] = Field(
        default_factory=dict, validate_default=True
    )
    """Particles that are not built in."""
    parameters: Parameters = Field(default_factory=dict, validate_default=True)
    """Values for the names in any formula."""
    state: Target
    basis: BasisChoice = Field(default_factory=BasisChoice)
    solver: Solver = Field(default_factory=Solver)
    pair: Annotated[tuple[Pair, ...], Many] = Field((), validate_default=True)
    triple: Annotated[tuple[Triple, ...], Many] = Field((), validate_default=True)

    @classmethod
    def _complete(cls, data: dict[str, Any], info: ValidationInfo) -> dict[str, Any]:
        """[species] and [parameters] take any name, and so also a key that strays under them."""
        strays = {"species": str | list | int | float, "parameters": list | bool}
        for table, kinds in strays.items():
            for key, value in data[table].items() if isinstance(data.get(table), Mapping) else ():
                if isinstance(value, kinds) and (remedy := where_it_belongs(key)):
                    raise KeyProblem(f"{table}.{key}", f"not expected here; {remedy}")
        if data.get("forces") is not None and (data.get("pair") or data.get("triple")):
            raise KeyProblem("forces", "this replaces [[pair]] and [[triple]]; keep it or them")
        for kind in ("pair", "triple"):  # an operator stands for its entries
            given: Any = data.get(kind)
            given = given if isinstance(given, list | tuple) else [given]
            if any(hasattr(x, "_as_entries") for x in given):
                parts = (x._as_entries(kind) if hasattr(x, "_as_entries") else [x] for x in given)
                data[kind] = list(itertools.chain(*parts))
        return data

    @field_validator("pair", "triple", mode="before")
    @classmethod
    def _of_named_set(cls, entries: Any, info: ValidationInfo) -> Any:
        name = info.data.get("forces")
        return NAMED_SETS[name][info.field_name or ""] if name else entries

    @field_validator("pair", "triple")
    @classmethod
    def _units_of_headers(cls, entries: tuple[Section, ...], info: ValidationInfo) -> Any:
        units, constants = info.data.get("units"), info.data.get("constants")
        given = constants.hbar2_over_m if constants else None

        def settled(table: Table | KernelSource) -> Section:
            return table.model_copy(update={"units": in_problem(table.units, units, given)})

        return tuple(
            entry.model_copy(update={key: settled(x) for key, x in tables_of(entry).items()})
            for entry in entries
        )


def tables_of(entry: Section) -> dict[str, Table | KernelSource]:
    return {key: x for key, x in entry if isinstance(x, Table | KernelSource)}


def entries_of(problem: Statement) -> list[tuple[str, int, Pair | Triple]]:
    """Each [[pair]] and [[triple]] entry, after that word and its number."""
    return [(key, n, x) for key in ("pair", "triple") for n, x in enumerate(getattr(problem, key))]
