"""One eigenstate, and everything that can be asked of it."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from threebody.bars.observables import limit_of_observable
from threebody.building.operators import Built
from threebody.building.shapes import as_function
from threebody.building.singularities import steps
from threebody.common.arrays import Array
from threebody.common.errors import InputError, whole
from threebody.hyperspherical.basis.discretisation import Discretisation
from threebody.hyperspherical.bound.history import History
from threebody.hyperspherical.observables.expectations import HarmonicIntegrals
from threebody.hyperspherical.operators.hamiltonian import DiscreteHamiltonian
from threebody.hyperspherical.terms.kinetic import Kinetic
from threebody.model.kinematics import FIRST, jacobi_vectors, reduced_masses
from threebody.model.model import Model
from threebody.model.multipole import E2, M1, Multipole
from threebody.operators import Operator, checked_operator
from threebody.potentials.force import Force, finite
from threebody.problem import Problem
from threebody.symmetry.coupling import coefficient, half_integer
from threebody.symmetry.spin_isospin import Order

from . import elements, partial_waves, radii, structure
from .integrals import Between, Integrals
from .overlaps import Overlap, overlap_of
from .partial_waves import PartialWaves

Function = str | Callable[[Array], Any]
_NAME = "the function"


def _as_force(function: Function, variable: str) -> Force:
    f = as_function(_NAME, function, [variable], {})
    return Force(
        _NAME, lambda r: [finite(_NAME, f, **{variable: r})], steps=steps(_NAME, f, variable)
    )


def _distances(values: ArrayLike, what: str = "distances") -> Array:
    array = np.asarray(values, dtype=float)
    if not (np.isfinite(array) & (array >= 0)).all():
        raise InputError(f"{what} must be finite and not negative")
    return array


class Extrapolated(NamedTuple):
    value: Any
    error: Any


@dataclass(frozen=True, eq=False)
class State:
    """An eigenstate. Energies and lengths are in the units of the problem.

    Attributes
    ----------
    energy
        In the final basis. With the harmonics it is variational, and so an upper bound.
    extrapolated_energy, error_estimate
        The limit of infinite K_max, and the error bar of that limit. None if the steps so far show
        no limit.
    threshold
        The lowest break-up energy that these quantum numbers reach; None if the forces confine.
    coefficients
        The wave function as a read-only array [harmonic of `Solution.basis`, radial function].
    """

    energy: float
    extrapolated_energy: float | None
    error_estimate: float | None
    kinetic_energy: float
    threshold: float | None
    coefficients: Array = field(repr=False)
    _problem: Problem = field(repr=False)
    _model: Model = field(repr=False)
    _discretisation: Discretisation = field(repr=False)
    _terms: dict[str, float] = field(repr=False, default_factory=dict)
    _history: History | None = field(repr=False, default=None)
    _terms_of_others: Sequence[dict[str, float]] = field(repr=False, default=())

    def extrapolated(self, observable: Callable[[State], Any]) -> Extrapolated:
        """The limit of infinite K_max of any observable, and the error bar of that limit.

        `observable` takes a state and gives a number, an array or a dict of numbers, as in
        `state.extrapolated(lambda s: s.radius("p"))`. The value and the error have that form too.
        Both are None if the energy has no error bar, and in solutions saved by release 1.0.
        """
        if self._history is None or self.error_estimate is None:
            return Extrapolated(None, None)
        final, *others = (observable(state) for state in (self, *self._others))
        if any(value is None for value in (final, *others)):
            return Extrapolated(None, None)
        return Extrapolated(*limit_of_observable(final, others, *self._history[:3]))

    @cached_property
    def _others(self) -> list[State]:
        """The states that the error bars of observables are made from."""
        if self._history is None:
            return []
        vectors = self._history.compared_with(self.coefficients)
        earlier = itertools.zip_longest(vectors, self._history.energies, fillvalue=self.energy)
        others = list(itertools.starmap(self._with, earlier))
        for other, terms in zip(others, self._terms_of_others, strict=False):
            other._terms.update(terms)
        return others

    def _with(self, vector: Array, energy: float) -> State:
        """The state of other coefficients, in fewer harmonics or more radial functions."""
        frames, radial = self._discretisation[:2]
        radial = replace(radial, size=vector.shape[1])
        c = np.pad(vector, [(0, len(frames.basis) - len(vector)), (0, 0)])
        kinetic = float(np.vdot(c, Kinetic(self._model, frames, radial)(c)))
        discretisation = self._discretisation._replace(radial=radial)
        numbers = energy, None, None, kinetic, self.threshold
        return State(*numbers, c, self._problem, self._model, discretisation)

    @property
    def harmonic_weight(self) -> float:
        """How much of the state its `coefficients` hold: 1, unless they come from a projection."""
        return 1.0

    @property
    def _best(self) -> float:
        return self.energy if self.extrapolated_energy is None else self.extrapolated_energy

    @property
    def potential_energy(self) -> float:
        return self.energy - self.kinetic_energy

    @property
    def bound(self) -> bool:
        """Whether it lies below the threshold in this basis."""
        return self.threshold is None or self.energy < self.threshold

    def terms(self) -> dict[str, float]:
        """The expectation value of each term of H, by name. They add up to `energy`."""
        if not self._terms:
            model = self._model
            names, c = model.term_names, self.coefficients
            # The first term, as a rule the costliest, is what the others leave.
            others = {
                name: float(
                    np.vdot(
                        c, DiscreteHamiltonian(model.only(name), self._discretisation).potential(c)
                    )
                )
                for name in names[1:]
            }
            first = dict.fromkeys(names[:1], self.potential_energy - sum(others.values()))
            self._terms.update({"kinetic": self.kinetic_energy} | first | others)
        return dict(self._terms)

    @cached_property
    def _integrals(self) -> Integrals:
        return HarmonicIntegrals(self._discretisation, self.coefficients)

    def _pair(self, between: Between) -> Between:
        names = [particle.name for particle in self._model.space.system.particles]
        pairs = dict.fromkeys(tuple(sorted(pair)) for pair in itertools.combinations(names, 2))
        if between is not None and tuple(sorted(between)) not in pairs:
            choices = " or ".join(map(str, pairs))
            raise InputError(f"the system has no pair {between!r}; choose {choices}")
        return between

    def radius(self, particle: str | None = None) -> float:
        """The root-mean-square distance of point particles from the centre of mass.

        That of the particles of one name, such as "p", or else the mean over all that move,
        weighted by mass.
        """
        return radii.point_radius(self._model, self.distance, particle)

    def matter_radius(self) -> float:
        """As `radius()`, but with each particle spread over its own `radius`."""
        return radii.matter_radius(self._model, self.distance)

    def charge_radius(self) -> float | None:
        """The rms radius of the charge about the centre of mass, with the particles' own sizes.

        None if the system is neutral, or the mean square is negative.
        """
        return radii.charge_radius(self._model, self.distance)

    def _elements(self, built: Built) -> Array:
        return elements.in_harmonics([self], built, [self])

    def _at_highest_m(self, reduced: Array, rank: int) -> float:
        J = self._model.space.J
        return float(reduced[0, 0]) * coefficient(J, J, rank, 0, J) / math.sqrt(2 * J + 1)

    def expectation(self, operator: Operator) -> float:
        """Of one from `threebody.operators`. For a tensor it is that of its component 0, at M =
        J."""
        if not checked_operator(operator)._reaches(self._model.space, self._model.space):
            return 0.0
        return self._at_highest_m(self._elements(operator._built(self._problem)), operator.rank)

    def _moment(self, multipole: Multipole) -> float | None:
        space, rank = self._model.space, multipole.rank
        if multipole.why_forbidden(space, space.J, space.odd):
            return 0.0
        if multipole.lacking_moments(space.system):
            return None
        built = Built([], list(multipole.tensors(space.system, self._model.mass_asymmetry)))
        value = self._at_highest_m(elements.in_harmonics([self], built, [self]), rank)
        return rank * math.sqrt(4 * math.pi / (2 * rank + 1)) * value

    def quadrupole_moment(self) -> float | None:
        """⟨Σ Z (3z² - r²)⟩ of point charges at M = J, in e × length². It is zero for J < 1."""
        return self._moment(E2)

    def magnetic_moment(self) -> float | None:
        """⟨Σ (g_l l_z + g_s s_z)⟩ at M = J, in the problem's magnetons.

        None if a particle with spin has no `magnetic_moment` under [species].
        """
        return self._moment(M1)

    def _waves_of(self, order: Order) -> PartialWaves:
        key = self.coefficients.tobytes(), self._discretisation[:2], order
        return partial_waves.kept(
            key, lambda: partial_waves.of_harmonics(self._discretisation, self.coefficients, order)
        )

    def form_factor(self, q: ArrayLike, particle: str | None = None) -> Array:
        """⟨j0(qr)⟩ of the point particles of one name, with r from the centre of mass.

        Without a name it is that of the charge, with the particles' own sizes. It is 1 at q = 0.
        """
        q = _distances(q, "wave numbers")
        model, equal = self._model, replace(self._model, mass_asymmetry=0.0)

        def stretch(name: str) -> float:
            """With `mass_difference` this is exact for an unlike nucleon, and for the others in
            q²."""
            return (
                self.radius(name) / radii.point_radius(equal, self.distance, name)
                if model.mass_asymmetry
                else 1.0
            )

        return structure.form_factor(
            model.space.system, self._waves_of, q.ravel(), particle, stretch
        ).reshape(q.shape)

    def momentum_distribution(
        self, k: ArrayLike, between: Sequence[str] | None = None, *, particle: str | None = None
    ) -> Array:
        """The distribution n(k) of a pair's relative wave number, with ∫ n dk = 1.

        Without `between` it is the mean over all pairs. With `particle` it is that of the wave
        number of one such particle, in the centre-of-mass frame.
        """
        if between is not None and particle is not None:
            raise InputError("give a pair or a particle, and not both")
        k, system = _distances(k, "wave numbers"), self._model.space.system
        found = structure.momenta(system, self._waves_of, k.ravel(), self._pair(between), particle)
        return found.reshape(k.shape)

    def overlap(
        self, between: Sequence[str] | None = None, wave: str | None = None, level: int = 0
    ) -> Overlap:
        """With a bound pair: its functions, spectroscopic factors and asymptotic constants, with
        bars.

        The pair, its `wave` and the `level` are as `pair` lists them. By default it is the lowest.
        """
        return overlap_of(self, self._pair(between), wave, whole("level", level, 0, 50))

    def distance(self, between: Sequence[str] | None = None, *, power: float = 2) -> float:
        """⟨r^power⟩^(1/power) of a pair such as ("n", "p"), or averaged over all pairs."""
        if not power >= -2 or power == 0:
            raise InputError(f"power must be at least -2 and not 0, but is {power}")
        pairs = self._integrals.pair_count(self._pair(between))
        if power == 2:
            return math.sqrt(self._integrals.pair_squares(between) / pairs)
        return float((self.pair_expectation(lambda r: r**power, between) / pairs) ** (1 / power))

    def pair_expectation(self, function: Function, between: Sequence[str] | None = None) -> float:
        """⟨Σ f(r_ij)⟩ over all pairs, or those `between` two names. f may be a formula in r."""
        return self._integrals.pair_sum(_as_force(function, "r"), self._pair(between))

    def hyperradial_expectation(self, function: Function) -> float:
        """⟨f(ρ)⟩. f may be a formula in rho."""
        return self._integrals.hyperradial_mean(_as_force(function, "rho"))

    def weights(
        self,
        by: Literal["K", "L", "S", "T", "symmetry", "wave"],
        between: Sequence[str] | None = None,
    ) -> dict[Any, float]:
        """Probabilities that add up to one, by the values of a quantum number.

        "symmetry" is that of the spatial part under the exchange of the identical particles. "wave"
        has the keys (l, s, j) of a pair, averaged over all pairs or over those `between` two names.
        """
        system = self._discretisation.frames.basis.system
        if by == "wave":
            return self._integrals.wave_weights(self._pair(between))
        if by not in ("K", "L", "S", "T", "symmetry") or between is not None:
            raise InputError(
                f"weights go by K, L, S, T, symmetry or wave (only that takes a pair), not {by!r}"
            )
        if (by == "T" and system.isospin is None) or (by == "symmetry" and not system.identical):
            raise InputError(
                f"these particles have no {by}: it needs "
                + ("three nucleons" if by == "T" else "identical ones")
            )
        return self._integrals.weights(by)

    def probabilities(self) -> dict[str, float]:
        """The weights that are usually quoted: S, P, D, ... for L = 0, 1, 2, ...

        For three identical particles with spin, "S'" is the part of L = 0 with mixed spatial
        symmetry and "S" is the rest. Three nucleons also have "T=3/2".
        """
        system, weights, letters = self._model.space.system, self._integrals.weights, "SPDFGHI"
        out = {letters[L : L + 1] or f"L={L}": weight for L, weight in weights("L").items()}
        if "S" in out and system.identical == 3 and system.spins()[0]:
            mixed = weights("symmetry", 0).get("mixed", 0.0)
            out = {"S": out.pop("S") - mixed, "S'": mixed, **out}
        if system.isospin is not None:
            out["T=3/2"] = weights("T").get(Fraction(3, 2), 0.0)
        return out

    def wave_function(self, positions: ArrayLike, M: Any = None) -> Array:
        """ψ at `positions` [..., particle, xyz], with the particles as listed, normalised in d³r12
        d³r13.

        The complex result has the shape [..., m1, m2, m3], each spin projection falling from its
        largest value. Three nucleons have three more axes, for (proton, neutron). M is J by
        default.
        """
        model, J, masses = self._model, self._model.space.J, self._model.space.system.masses
        M = J if M is None else float(half_integer("M", M, signed=True))
        if abs(M) > J or (J - M) % 1:
            raise InputError(
                f"M must be one of -J, ..., J with J = {Fraction(J)}, not {Fraction(M)}"
            )
        array = np.asarray(positions, dtype=float)
        if array.shape[-2:] != (3, 3) or not np.isfinite(array).all():
            raise InputError(
                f"positions must be finite and have the shape (..., 3, 3), not {array.shape}"
            )
        vectors = jacobi_vectors(array.reshape(-1, 3, 3)[:, np.argsort(model.listed)], masses)
        psi = math.prod(reduced_masses(masses, FIRST)) ** 0.75 * self._integrals.values(M, *vectors)
        axes = (first + n for first in range(1, psi.ndim, 3) for n in model.listed)
        psi = psi.transpose(0, *axes)
        return np.asarray(psi.reshape(*array.shape[:-2], *psi.shape[1:]))

    def density(self, x: ArrayLike, y: ArrayLike, between: Sequence[str] | None = None) -> Array:
        """The density P(x, y) with ∫ P dx dy = 1, in the Jacobi set of a pair. x and y broadcast.

        x is the distance within the pair, and y that of the third particle from the pair's centre
        of mass. Without `between`, it is the mean over all pairs.
        """
        first, second = np.broadcast_arrays(_distances(x), _distances(y))
        flat = self._integrals.density(self._pair(between), first.ravel(), second.ravel())
        return flat.reshape(first.shape)

    def pair_distribution(self, r: ArrayLike, between: Sequence[str] | None = None) -> Array:
        """The distribution P(r) of a pair's distance, with ∫ P dr = 1; otherwise as `density`."""
        r = _distances(r)
        return self._integrals.pair_distribution(self._pair(between), r.ravel()).reshape(r.shape)
