"""Every key of a problem file, as frozen pydantic models."""

from __future__ import annotations

from fractions import Fraction
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from threebody.common.errors import InputError
from threebody.potentials.catalogue import canonical_name

from .fields import (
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
    Shape,
    Waves,
    Whole,
    as_list,
)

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

    hbar2_over_m: Positive | None = None
    """ħ²/m. Masses are then multiples of m, and the built-in n and p count as 1."""
    e2: Annotated[Number, Field(ge=0)] | None = None
    """e² of Coulomb's law, as energy × length."""


class Species(Section):
    """A kind of particle."""

    mass: Annotated[float, Field(gt=0), Numeric]
    """inf is a fixed centre."""
    spin: HalfInteger = Fraction(0)
    """Identical particles are fermions if it is a half-integer, and bosons otherwise."""
    charge: Number = 0.0
    """In units of e."""

    @model_validator(mode="after")
    def _check(self) -> Species:
        if self.spin > MAX_SPIN:
            raise KeyProblem("spin", f"the limit is {MAX_SPIN}")
        return self


class Target(Section):
    """The states to look for."""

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

    k_max: Whole | None = None
    """The largest hypermomentum. Beside a tolerance, it is the budget."""
    tolerance: Positive | None = None
    """The error allowed to the extrapolated energies. With neither key, 1e-4 of each energy."""
    radial_size: Annotated[int, Field(ge=1, le=1000), Numeric] | None = None
    """The number of hyperradial functions."""
    radial_scale: Annotated[float, Field(ge=1e-12, le=1e12), Numeric] | None = None
    """Their γ, an inverse length."""


class Solver(Section):
    """Limits on the effort."""

    max_iterations: Annotated[int, Field(ge=1), Numeric] = 500
    """Of the eigensolver, in each basis."""
    time_limit: Positive = 600.0
    """Seconds after which K_max is not raised further in search of a tolerance."""


class Coulomb(Section):
    """The form of a pair's Coulomb force."""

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
    """Pauli-forbidden states of a pair, to remove by the supersymmetric transformation."""

    l: Annotated[int, Field(ge=0, le=12), Numeric]
    """Their orbital momentum."""
    j: HalfInteger | None = None
    """Their total momentum; left out, every j."""
    count: Annotated[int, Field(ge=1, le=6), Numeric] = 1
    """How many of the lowest states of that wave."""
    before_scale: bool = False
    """Transform the forces as if every scale were 1, and apply this entry's scale afterwards."""


class Pair(Section):
    """Forces between two particles. Entries for one pair add up."""

    between: Annotated[tuple[Name, Name], _exactly(2)] | None = None
    """The two particles; left out, every pair."""
    potential: CatalogueName | None = None
    """A name from the catalogue."""
    parameters: Parameters = Field(default_factory=dict)
    """Values for the names in this entry's formulas, or for its potential."""
    central: Shape | None = None
    """V(r)."""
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
    """Take the spin of this particle alone in spin_orbit."""
    l: Waves | None = None
    """Act only in these orbital waves."""
    s: Waves | None = None
    """Act only at these spins of the pair."""
    j: Waves | None = None
    """Act only at these total momenta of the pair."""
    scale: Number = 1.0
    """Multiplies this entry's forces, except electromagnetic ones."""
    coulomb: Coulomb | None = None
    """The form of this pair's Coulomb force. It replaces a potential's electromagnetic part."""
    forbidden: Annotated[tuple[Forbidden, ...], Many] | None = None
    """States to remove from the sum of all forces of this pair."""


class Triple(Section):
    """Three-body forces. Entries add up."""

    potential: CatalogueName | None = None
    """A name from the catalogue."""
    parameters: Parameters = Field(default_factory=dict)
    """Values for the names in this entry's formulas, or for its potential."""
    hyperradial: Shape | None = None
    """W(rho)."""
    scalar: Shape | None = None
    """W(r12, r13, r23), numbered as in particles. It must treat identical particles alike."""
    scale: Number = 1.0
    """Multiplies this entry's forces."""


class Statement(Section):
    """The keys of a problem, each valid by itself. `Problem` checks that they fit together."""

    title: Annotated[str, Field(max_length=200)] = ""
    """Shown in reports and plots."""
    units: Annotated[Literal["nuclear", "atomic", "kelvin"], Lower] = "nuclear"
    """nuclear: MeV, fm, MeV/c². atomic: hartree, bohr, electron masses. kelvin: K, bohr, u."""
    particles: Annotated[tuple[Name, Name, Name], _exactly(3)]
    """Equal names are identical particles, and so are any three nucleons."""
    coulomb: bool = True
    """false switches off every electromagnetic force."""
    mass_difference: bool = False
    """Give the neutrons and protons among three nucleons their own masses."""
    constants: Constants = Field(default_factory=Constants)
    species: dict[Name, Species] = Field(default_factory=dict)
    """Particles that are not built in."""
    parameters: Parameters = Field(default_factory=dict)
    """Values for the names in any formula."""
    state: Target
    basis: BasisChoice = Field(default_factory=BasisChoice)
    solver: Solver = Field(default_factory=Solver)
    pair: Annotated[tuple[Pair, ...], Many] = ()
    triple: Annotated[tuple[Triple, ...], Many] = ()
