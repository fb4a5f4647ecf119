"""One eigenstate, and everything that can be asked of it."""

from __future__ import annotations

import itertools
import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property, partial
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from threebody.building.shapes import as_function
from threebody.building.singularities import steps
from threebody.common.arrays import Array
from threebody.common.errors import InputError
from threebody.hyperspherical.basis.discretisation import Discretisation, rho_points
from threebody.hyperspherical.bound.history import History
from threebody.hyperspherical.observables import wave_function, weights
from threebody.hyperspherical.observables.extrapolation import limit_of_observable
from threebody.hyperspherical.observables.pairs import PairDensities, count
from threebody.hyperspherical.operators.hamiltonian import DiscreteHamiltonian
from threebody.hyperspherical.terms.kinetic import Kinetic
from threebody.model.kinematics import FIRST, jacobi_vectors
from threebody.model.model import Model
from threebody.model.multipole import E2, M1
from threebody.numerics.quadrature import gauss_legendre, refined
from threebody.potentials.force import Force, finite
from threebody.symmetry.coupling import half_integer

from . import moments, radii

Function = str | Callable[[Array], Any]
_NAME = "the function"


class Extrapolated(NamedTuple):
    value: Any
    error: Any


@dataclass(frozen=True, eq=False)
class State:
    """An eigenstate. Energies and lengths are in the units of the problem.

    Attributes
    ----------
    energy
        The variational energy in the final basis: an upper bound.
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
        return State(energy, None, None, kinetic, self.threshold, c, self._model, discretisation)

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
    def _pairs(self) -> PairDensities:
        return PairDensities(
            self._discretisation.frames, self._discretisation.radial, self.coefficients
        )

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

    def quadrupole_moment(self) -> float:
        """⟨Σ Z (3z² - r²)⟩ of point charges at M = J, in e × length². It is zero for J < 1."""
        return moments.moment(E2, self._discretisation, self.coefficients) or 0.0

    def magnetic_moment(self) -> float | None:
        """⟨Σ (g_l l_z + g_s s_z)⟩ at M = J, in the problem's magnetons.

        None if a particle with spin has no `magnetic_moment` under [species].
        """
        return moments.moment(M1, self._discretisation, self.coefficients)

    def distance(self, between: Sequence[str] | None = None, *, power: float = 2) -> float:
        """⟨r^power⟩^(1/power) of a pair such as ("n", "p"), or averaged over all pairs."""
        if not power >= -2 or power == 0:
            raise InputError(f"power must be at least -2 and not 0, but is {power}")
        kinds = self._pairs.between(between)
        if power == 2:
            return math.sqrt(sum(kind.squares for kind in kinds) / count(kinds))
        total = self.pair_expectation(lambda r: r**power, between)
        return float((total / count(kinds)) ** (1 / power))

    def pair_expectation(self, function: Function, between: Sequence[str] | None = None) -> float:
        """⟨Σ f(r_ij)⟩ over all pairs, or those `between` two names. f may be a formula in r."""
        f, kinds = as_function(_NAME, function, ["r"], {}), self._pairs.between(between)
        force = Force(_NAME, lambda r: [f(r)], steps=steps(_NAME, f, "r"))
        return float(refined(partial(self._pairs.expectation, kinds, force), 2, 8, "the pair")[1])

    def hyperradial_expectation(self, function: Function) -> float:
        """⟨f(ρ)⟩. f may be a formula in rho."""
        f, radial = as_function(_NAME, function, ["rho"], {}), self._discretisation.radial
        kinks = steps(_NAME, f, "rho")

        def value(points: int) -> Array:
            rho, grid = radial.grid(points, kinks)
            return np.asarray(((self.coefficients @ grid) ** 2).sum(0) @ finite(_NAME, f, rho=rho))

        return float(refined(value, rho_points(radial.size, 1), 1600, "the hyperradius")[1])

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
            by_wave: dict[Any, float] = defaultdict(float)
            for (l, s, j, _, _), weight in self._pairs.wave_weights(
                self._pairs.between(between)
            ).items():
                by_wave[l, Fraction(s), Fraction(j)] += weight
            return dict(sorted(by_wave.items()))
        if by not in ("K", "L", "S", "T", "symmetry") or between is not None:
            raise InputError(
                f"weights go by K, L, S, T, symmetry or wave (only that takes a pair), not {by!r}"
            )
        if (by == "T" and system.isospin is None) or (by == "symmetry" and not system.identical):
            raise InputError(
                f"these particles have no {by}: it needs "
                + ("three nucleons" if by == "T" else "identical ones")
            )
        return weights.weights(self._discretisation.frames.basis, self._by_harmonic, by)

    @cached_property
    def _by_harmonic(self) -> Array:
        return np.asarray((self.coefficients**2).sum(1))

    def probabilities(self) -> dict[str, float]:
        """The weights that are usually quoted: S, P, D, ... for L = 0, 1, 2, ...

        For three identical particles with spin, "S'" is the part of L = 0 with mixed spatial
        symmetry and "S" is the rest. Three nucleons also have "T=3/2".
        """
        return weights.usual_weights(self._discretisation.frames.basis, self._by_harmonic)

    def wave_function(self, positions: ArrayLike, M: Any = None) -> Array:
        """ψ at `positions` [..., particle, xyz], with the particles as listed, normalised in d³r12
        d³r13.

        The complex result has the shape [..., m1, m2, m3], each spin projection falling from its
        largest value. Three nucleons have three more axes, for (proton, neutron). M is J by
        default.
        """
        model, (frames, radial) = self._model, self._discretisation[:2]
        J, frame = model.space.J, frames.of(FIRST)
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
        vectors = jacobi_vectors(
            array.reshape(-1, 3, 3)[:, np.argsort(model.listed)], frame.system.masses
        )
        psi = wave_function.values(frame, radial, self.coefficients, M, *vectors)
        psi = psi.transpose(
            0, *(first + n for first in range(1, psi.ndim, 3) for n in model.listed)
        )
        return np.asarray(
            (frame.mass * frame.outer_mass) ** 0.75 * psi.reshape(*array.shape[:-2], *psi.shape[1:])
        )

    def density(self, x: ArrayLike, y: ArrayLike, between: Sequence[str] | None = None) -> Array:
        """The density P(x, y) with ∫ P dx dy = 1, in the Jacobi set of a pair. x and y broadcast.

        x is the distance within the pair, and y that of the third particle from the pair's centre
        of mass. Without `between`, it is the mean over all pairs.
        """
        first, second = np.broadcast_arrays(np.asarray(x, dtype=float), np.asarray(y, dtype=float))
        if not (np.isfinite(first + second) & (first >= 0) & (second >= 0)).all():
            raise InputError("distances must be finite and not negative")
        return self._pairs.density(
            self._pairs.between(between), first.ravel(), second.ravel()
        ).reshape(first.shape)

    def pair_distribution(self, r: ArrayLike, between: Sequence[str] | None = None) -> Array:
        """The distribution P(r) of a pair's distance, with ∫ P dr = 1; otherwise as `density`."""
        radial, kinds = self._discretisation.radial, self._pairs.between(between)
        reach = radial.extent / math.sqrt(min(kind.frame.outer_mass for kind in kinds))
        nodes, weights = gauss_legendre(
            2 * (radial.size + self._discretisation.frames.basis.k_top) + 40
        )
        density = self.density(np.asarray(r, dtype=float)[..., None], reach * nodes**2, between)
        return np.asarray(density @ (2 * reach * nodes * weights))
