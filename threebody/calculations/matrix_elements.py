"""Bases and matrix elements, for users with a solver of their own."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, cached_property, partial
from os import PathLike
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from threebody.building.model import build_model, build_request, notes
from threebody.common.arrays import Array
from threebody.common.errors import AccuracyWarning, InputError, real
from threebody.common.memory import require_memory
from threebody.hyperspherical.basis.discretisation import Discretisation
from threebody.hyperspherical.basis.frame import Frames
from threebody.hyperspherical.basis.hyperangular import Basis, Label, require_storage
from threebody.hyperspherical.bound.eigenstates import Eigenstates
from threebody.hyperspherical.bound.kernel_sizes import oscillators_for
from threebody.hyperspherical.bound.search import find_states
from threebody.hyperspherical.operators import adiabatic
from threebody.hyperspherical.operators.between import Common, Vectors, common, common_frames
from threebody.hyperspherical.operators.coupling import coupling, dense
from threebody.hyperspherical.operators.grids import Grids
from threebody.hyperspherical.operators.hamiltonian import DiscreteHamiltonian
from threebody.hyperspherical.operators.one_body import Map, OneBodyMap
from threebody.hyperspherical.terms import kernel_elements
from threebody.model.kinematics import pair_order
from threebody.model.model import Model
from threebody.model.one_body import OneBody, by_shape
from threebody.model.system import Space
from threebody.numerics.radial_basis import RadialBasis
from threebody.operators import Operator
from threebody.problem import Problem, as_problem, validated
from threebody.twobody.walls import require_finite_cores

from .operator_matrices import OperatorMatrices, Rows, built_between, fineness_for, settled

Part = Literal["T", "V", "H"]
# Of the exact elements of a nonlocal force. So many take about a minute to compute.
_MOST_KERNEL_FLOATS = 4.5e6


def require_part(part: Part) -> None:
    if part not in ("T", "V", "H"):
        raise InputError(f"the part must be 'T', 'V' or 'H', not {part!r}")


def warn_of_slips(problem: Problem) -> None:
    """Matrices have no report that could tell of them."""
    for text in notes(problem):
        warnings.warn(text, AccuracyWarning, stacklevel=3)


def _warn_if_inexact(H: DiscreteHamiltonian) -> None:
    if H.support.oscillators is not None:
        warnings.warn(
            "this basis is too large for exact elements of a nonlocal force: they are "
            "converged for the lowest states only; lower k_max or radial_size",
            AccuracyWarning,
            stacklevel=3,
        )


def _through(both: Common, V: DiscreteHamiltonian, c: Array, back: bool = False) -> Array:
    return both.out_of(back, V.potential(both.into(not back, c)))


def _linear_operator(apply: Callable[[Array, bool], Any], *shapes: tuple[int, int]) -> Any:
    """`apply` goes from the second shape to the first, or with its flag back."""
    from scipy.sparse.linalg import LinearOperator

    def times(back: bool, vector: Array) -> Array:
        if np.iscomplexobj(vector):
            return np.asarray(times(back, vector.real) + 1j * times(back, vector.imag))
        return np.ravel(apply(np.asarray(vector, dtype=float).reshape(shapes[not back]), back))

    return LinearOperator(
        list(map(math.prod, shapes)), partial(times, False), partial(times, True), dtype=float
    )


class ProblemBasis(Basis):
    """A `Basis` that knows its particles and units, and so can take operators."""

    def __init__(self, problem: Problem, space: Space, k_max: int) -> None:
        super().__init__(space, k_max)
        self._problem = problem

    def matrix_of(self, operator: Operator, rho: float, final: ProblemBasis | None = None) -> Array:
        """An operator between the harmonics at one hyperradius, as `Hamiltonian.matrix_of`."""
        final, radius = final or self, adiabatic.positive_radii([real("rho", rho)])
        if not isinstance(final, ProblemBasis):
            raise InputError("final must be a basis from nucleon_basis or Hamiltonian.basis")
        built = built_between(operator, (final._problem, final.space), (self._problem, self.space))
        require_memory(2 * len(final) * len(self), "this matrix", "lower k_max")
        out, own = np.zeros((len(final), len(self))), Frames(self)
        other = own if final is self else Frames(final)
        for tensors in by_shape(built.tensors):
            if len((tensor := OneBodyMap(other, own, tensors)).stretches) > 1:
                raise InputError(
                    "with the mass of one particle, the hyperradius changes too; use a Hamiltonian"
                )
            out += settled(lambda n, t=tensor: t.at(radius, n)(np.eye(len(self))))  # type: ignore[misc]
        out /= 1 if operator.rank else math.sqrt(2 * self.space.J + 1)
        for factor, model in built.models:
            adiabatic.require_local(model, "an operator at one hyperradius")
            frames, rows = common_frames(other, own)
            model = replace(model, space=frames.basis.space)
            V = coupling(model, frames, radius, Grids(model, frames.basis).theta(radius))
            out += factor * dense(V, len(frames.basis))[np.ix_(*rows)]
        return out


def nucleon_basis(
    J: Any,
    parity: Any,
    k_max: int,
    *,
    L: int | None = None,
    S: Any = None,
    T: Any = None,
    particles: Sequence[str] = ("n", "n", "p"),
) -> ProblemBasis:
    """The complete antisymmetric basis of three nucleons that the solver uses.

    L, S and T, if left out, take every value that J and parity allow. The `particles` give the
    charge, which the elements of an operator may depend on. Its `matrix_of` works in MeV and fm.
    """
    if not {*particles} <= {"n", "p"}:
        raise InputError(f"particles: each must be 'n' or 'p', unlike in {particles!r}")
    state = {"J": J, "parity": parity, "L": L, "S": S, "T": T}
    data = {"particles": list(particles), "state": state, "basis": {"k_max": k_max}}
    return Hamiltonian(validated(data, {})).basis


class Hamiltonian(OperatorMatrices):
    """The matrices of a `Problem`, or of the problem file at a path, which must state
    `basis.k_max`.

    Those of the full basis need hyperradial functions. Unless the problem states both their size
    and their scale, it is solved once to choose them.
    """

    def __init__(self, problem: Problem | str | PathLike[str]) -> None:
        self._problem = problem = as_problem(problem)
        if problem.basis.k_max is None:
            raise InputError("basis.k_max: matrices need a fixed basis; set it")
        self._model = build_model(problem)
        require_finite_cores(self._model)
        self._basis = ProblemBasis(problem, self._model.space, problem.basis.k_max)
        self._frames = Frames(self._basis)
        self._grids = Grids(self._model, self.basis)
        warn_of_slips(problem)

    @property
    def basis(self) -> ProblemBasis:
        """The harmonics: the rows of `coupling`."""
        return self._basis

    def coupling(self, rho: ArrayLike, pair: Sequence[int] | None = None) -> Array:
        """V(ρ) between the harmonics, as [*shape of rho, row, column].

        With `pair` = (1, 2), (1, 3) or (2, 3), numbered as in `basis.particles`, it is that pair's
        force alone. Otherwise it is the sum of all forces, three-body ones too.
        """
        model, share = (self._model, 1) if pair is None else self._one_pair(pair)
        adiabatic.require_local(model, "V at one hyperradius")
        radii, size = adiabatic.positive_radii(rho), len(self.basis)
        require_memory(
            (radii.size + 1) * size**2, f"{radii.size} matrices of {size} harmonics", "lower k_max"
        )
        out = np.empty((*radii.shape, size, size))
        for index, radius in np.ndenumerate(radii):
            V = coupling(model, self._frames, np.array([radius]), self._grids.theta(radius))
            out[index] = dense(V, size) / share
        return out

    def _one_pair(self, pair: Sequence[int]) -> tuple[Model, int]:
        """The model with the forces of one kind of pair alone, and the number of such pairs."""
        forces = self._model.pair_forces
        # Identical particles make a pair that is not listed equal to the last one that is.
        order = pair_order(pair) if pair_order(pair) in forces else list(forces)[-1]
        alone = replace(
            self._model,
            pair_forces={order: forces[order]},
            three_body_forces=(),
            kernels={order: self._model.kernels[order]},
            forbidden={order: self._model.forbidden.get(order, ())},
        )
        return alone, self._model.space.system.pairs[order]

    def adiabatic_potentials(self, rho: ArrayLike, count: int = 1) -> Array:
        """The lowest eigenvalues U_n(ρ) of V(ρ) + (ħ²/2m)(K(K+4) + 15/4)/ρ², as [*shape of rho, n].

        They are upper bounds. To follow a pair of size b out to ρ, K_max must be several times ρ/b.
        """
        return adiabatic.adiabatic_potentials(self._model, self._frames, rho, count)

    @cached_property
    def _radial(self) -> RadialBasis:
        choice = self._problem.basis
        if choice.radial_size is not None and choice.radial_scale is not None:
            require_storage(self._model.space, self.basis.k_max, 20 * choice.radial_size)
            return RadialBasis(choice.radial_size, choice.radial_scale)
        return self._solved.discretisation.radial

    @cached_property
    def _solved(self) -> Eigenstates:
        request = build_request(self._problem.replace({"basis.tolerance": None}))
        return find_states(self._model, request).eigenstates

    def _in_basis(self, model: Model, basis: Discretisation) -> DiscreteHamiltonian:
        """With every element right, or those of a costly nonlocal force for the lowest states."""
        (frames, radial), oscillators = basis[:2], None
        fineness = Grids(model, frames.basis).fineness(radial)
        costs = (
            kernel_elements.floats(frames.of(o), radial, x) for o, x in model.kernels.items() if x
        )
        if sum(costs) >= _MOST_KERNEL_FLOATS:
            solved = self._solved
            if model is self._model:
                _, _, (rho, theta), oscillators = solved.discretisation
                fineness = max(fineness[0], rho), max(fineness[1], theta)
            else:
                oscillators = oscillators_for(
                    model, Vectors(solved.discretisation, solved.vectors[: solved.watched])
                ).oscillators
        return DiscreteHamiltonian(model, Discretisation(frames, radial, fineness, oscillators))

    @cached_property
    def _discrete(self) -> DiscreteHamiltonian:
        return self._in_basis(self._model, Discretisation(self._frames, self._radial))

    @property
    def _rows(self) -> Rows:
        radial, count = self._radial, len(self.basis)
        harmonic = np.repeat(np.arange(count), radial.size)
        return Rows(
            self._frames,
            harmonic,
            lambda rho: np.tile(radial.reduced(rho), (count, 1)),
            radial.extent,
            radial.size,
        )

    def _of_forces(self, model: Model, final: Self) -> tuple[Common, DiscreteHamiltonian]:
        both = common(*(Discretisation(x._frames, x._radial) for x in (final, self)))
        return both, self._in_basis(replace(model, space=both.basis.frames.basis.space), both.basis)

    def _scalar_matrix(self, model: Model, final: Self) -> Array:
        both, V = self._of_forces(model, final)
        _warn_if_inexact(V)
        if final is self:
            return V.matrix(kinetic=False)
        size = len(self.basis) * self.radial_size
        units = (np.eye(1, size, n).reshape(len(self.basis), -1) for n in range(size))
        return np.transpose([both.out_of(0, V.potential(both.into(1, c))).ravel() for c in units])

    def _of_tensors(self, tensors: Sequence[OneBody], final: Self) -> Map:
        between = OneBodyMap(final._frames, self._frames, tensors).between
        on_grids = cache(partial(between, final._radial, self._radial))
        noise = np.random.default_rng(0).standard_normal((len(self.basis), self.radial_size))
        return on_grids(fineness_for(lambda fineness: on_grids(fineness)(noise)))

    def operator_of(self, operator: Operator, final: Self | None = None) -> Any:
        """As `matrix_of`, but as a matrix-free SciPy `LinearOperator`."""
        final, built = self._built(operator, final)
        parts: list[tuple[float, Map]] = []
        size = 1 if operator.rank else math.sqrt(2 * self._model.space.J + 1)
        for tensors in by_shape(built.tensors):
            parts.append((1 / size, self._of_tensors(tensors, final)))
        for factor, model in built.models:
            parts.append((factor, partial(_through, *self._of_forces(model, final))))
        shapes = [(len(x.basis), x.radial_size) for x in (final, self)]
        return _linear_operator(lambda c, back: sum(x * f(c, back) for x, f in parts), *shapes)

    @property
    def radial_size(self) -> int:
        return self._radial.size

    @property
    def radial_scale(self) -> float:
        return self._radial.scale

    @property
    def labels(self) -> list[tuple[Label, int]]:
        """For each row of `matrix` and `operator`: its harmonic, and its radial function n."""
        return [(label, n) for label in self.basis.labels for n in range(self.radial_size)]

    def _part(self, part: Part) -> Callable[[Array], Array]:
        require_part(part)
        H = self._discrete
        if part == "V":
            return (lambda c: H(c) - H.kinetic(c)) if H.projector else H.potential
        return H.kinetic if part == "T" else H

    def operator(self, part: Part = "H") -> Any:
        """T, V or H in the full orthonormal basis, as a matrix-free SciPy `LinearOperator`.

        In a basis too large for exact elements of a nonlocal force, that force is converged for the
        states which the problem asks for.
        """
        apply, shape = self._part(part), self._discrete.shape
        return _linear_operator(lambda c, _: apply(c), shape, shape)

    def _require_dense(self, functions: int) -> None:
        size = len(self.basis) * functions
        require_memory(
            1.2 * size**2, f"a dense matrix of size {size}", "use the operator, or lower k_max"
        )

    def matrix(self, part: Part = "H") -> Array:
        """T, V or H in the full orthonormal basis, as a dense array."""
        self._require_dense(self._problem.basis.radial_size or 16)  # before a solve chooses them
        self._require_dense(self.radial_size)
        require_part(part)
        if part != "T":
            _warn_if_inexact(self._discrete)
        return self._discrete.matrix(kinetic=part != "V", potential=part != "T")
