"""Bases and matrix elements, for users with a solver of their own."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from os import PathLike
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from threebody.building.kernel_hints import kernel_hints
from threebody.building.model import build_model, build_request
from threebody.building.particles import Particles
from threebody.common.arrays import Array
from threebody.common.errors import AccuracyWarning, InputError
from threebody.common.memory import require_memory
from threebody.hyperspherical.basis.discretisation import Discretisation
from threebody.hyperspherical.basis.frame import Frames
from threebody.hyperspherical.basis.hyperangular import Basis, Label, require_storage
from threebody.hyperspherical.bound.search import find_states
from threebody.hyperspherical.operators import adiabatic
from threebody.hyperspherical.operators.coupling import coupling, dense
from threebody.hyperspherical.operators.grids import Grids
from threebody.hyperspherical.operators.hamiltonian import DiscreteHamiltonian
from threebody.hyperspherical.terms import kernel_elements
from threebody.hyperspherical.terms.term import Operator
from threebody.model.kinematics import pair_order
from threebody.model.model import Model
from threebody.numerics.radial_basis import RadialBasis
from threebody.problem import Problem, as_problem, validated
from threebody.twobody.walls import require_finite_cores

Part = Literal["T", "V", "H"]
# Of the exact elements of a nonlocal force. So many take about a minute to compute.
_MOST_KERNEL_FLOATS = 4.5e6


def require_part(part: Part) -> None:
    if part not in ("T", "V", "H"):
        raise InputError(f"the part must be 'T', 'V' or 'H', not {part!r}")


def warn_of_slips(problem: Problem) -> None:
    """Matrices have no report that could tell of a flaw in a kernel's table."""
    for text in kernel_hints(Particles(problem)):
        warnings.warn(text, AccuracyWarning, stacklevel=3)


def nucleon_basis(
    J: Any, parity: Any, k_max: int, *, L: int | None = None, S: Any = None, T: Any = None
) -> Basis:
    """The complete antisymmetric basis of three nucleons that the solver uses.

    L, S and T, if left out, take every value that J and parity allow.
    """
    data = {
        "particles": ["n", "n", "p"],
        "constants": {"hbar2_over_m": 1},
        "state": {"J": J, "parity": parity, "L": L, "S": S, "T": T},
        "basis": {"k_max": k_max},
    }
    return Hamiltonian(validated(data, {})).basis


class Hamiltonian:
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
        self._frames = Frames(Basis(self._model.space, problem.basis.k_max))
        self._grids = Grids(self._model, self.basis)
        warn_of_slips(problem)

    @property
    def basis(self) -> Basis:
        """The harmonics: the rows of `coupling`."""
        return self._frames.basis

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
        return self._solved.radial

    @cached_property
    def _solved(self) -> Discretisation:
        request = build_request(self._problem.replace({"basis.tolerance": None}))
        return find_states(self._model, request).eigenstates.discretisation

    @cached_property
    def _exact(self) -> bool:
        """Whether every element of the nonlocal forces can be had in a short time."""
        return (
            sum(
                kernel_elements.floats(self._frames.of(order), self._radial, kernels)
                for order, kernels in self._model.kernels.items()
                if kernels
            )
            < _MOST_KERNEL_FLOATS
        )

    @cached_property
    def _discrete(self) -> DiscreteHamiltonian:
        fineness, oscillators = self._grids.fineness(self._radial), None
        if not self._exact:
            _, _, (rho, theta), oscillators = self._solved
            fineness = max(fineness[0], rho), max(fineness[1], theta)
        return DiscreteHamiltonian(
            self._model, Discretisation(self._frames, self._radial, fineness, oscillators)
        )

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

    def _part(self, part: Part) -> Operator:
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
        from scipy.sparse.linalg import LinearOperator

        apply, shape = self._part(part), self._discrete.shape

        def matvec(vector: Array) -> Array:
            if np.iscomplexobj(vector):
                return np.asarray(matvec(vector.real) + 1j * matvec(vector.imag))
            return apply(np.asarray(vector, dtype=float).reshape(shape)).ravel()

        return LinearOperator(2 * [shape[0] * shape[1]], matvec, matvec, dtype=float)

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
        if part != "T" and not self._exact:
            warnings.warn(
                "this basis is too large for exact elements of a nonlocal force: they are "
                "converged for the lowest states only; lower k_max or radial_size",
                AccuracyWarning,
                stacklevel=2,
            )
        return self._discrete.matrix(kinetic=part != "V", potential=part != "T")
