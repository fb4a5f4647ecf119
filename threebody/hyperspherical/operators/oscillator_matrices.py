"""T and V between the oscillator states |K ν⟩ with 2ν + K <= N_max, each element exact."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cached_property

import numpy as np

from threebody.common.arrays import Array
from threebody.hyperspherical.basis.batches import batches
from threebody.hyperspherical.basis.frame import Frame, Frames
from threebody.hyperspherical.basis.hyperangular import Basis
from threebody.hyperspherical.basis.oscillators import Oscillators, hyperradial_oscillators
from threebody.hyperspherical.terms.kernel import OscillatorOperator, PairMatrices, pair_matrices
from threebody.hyperspherical.terms.term import Operator, Term
from threebody.model.kinematics import FIRST
from threebody.model.model import Model
from threebody.model.waves import Wave
from threebody.numerics.polynomials import oscillator
from threebody.numerics.quadrature import gauss_legendre, panels, refined
from threebody.potentials.kernel import each_of
from threebody.symmetry.spin_isospin import Order

from .coupling import coupling, summed
from .grids import MOST_RHO_POINTS, Grids
from .oscillator_triples import ThreeNucleon, three_nucleon_matrix
from .projection import projected

_FORBIDDEN = 1e3  # times the highest oscillator energy: where forbidden states are put
_COLUMNS = 32  # of a matrix at a time: more would leave the processor's cache
_SPARE_RHO_POINTS = 40  # beyond N_max, from which the points are doubled
_TAIL, _FORBIDDEN_TAIL = 4.5, 6  # lengths past the turning point: longer grids need more points
_PANELS, _POINTS = 40, 24  # for the overlaps with a forbidden state, to rounding


def _kinetic(n: Array, alpha: Array) -> tuple[Array, Array]:
    """In units of ħω: the diagonal, and the element between n and n + 1."""
    return (2 * n + alpha + 1) / 2, np.sqrt((n + 1) * (n + alpha + 1)) / 2


def kinetic_matrix(size: int, l: int) -> Array:
    """Of one Jacobi vector, in units of ħω."""
    diagonal, step = _kinetic(np.arange(size), np.array(l + 0.5))
    return np.asarray(np.diag(diagonal) + np.diag(step[:-1], 1) + np.diag(step[:-1], -1))


class OscillatorMatrices:
    """The states stand in rising 2ν + K, and then in the order of the harmonics."""

    def __init__(self, model: Model, basis: Basis, hbar_omega: float) -> None:
        self._model, self.basis, self._frames = model, basis, Frames(basis)
        self._hbar_omega, self.length = hbar_omega, math.sqrt(model.hbar2_over_m / hbar_omega)
        self._size = basis.k_top // 2 + 1
        self.states = Oscillators(self._size, self.length)
        quanta = basis.K[:, None] + 2 * np.arange(self._size)
        harmonic, nu = np.nonzero(quanta <= basis.k_top)
        order = np.argsort(quanta[harmonic, nu], kind="stable")
        self.harmonic, self.nu = harmonic[order], nu[order]

    def __len__(self) -> int:
        return len(self.nu)

    def _of_pairs(self, orders: Iterable[Order], of: Callable[[Frame], PairMatrices]) -> Array:
        """The sum of operators that are given between the oscillator states of these pairs."""
        size, harmonics = self._size, len(self.basis)
        unit = np.broadcast_to(np.eye(size), (size, size, size))
        terms = [Term(OscillatorOperator(f, of(f), unit), f) for f in map(self._frames.of, orders)]
        apply, out = summed(terms), np.zeros((len(self), len(self)))
        for part in batches(len(self) * bool(terms), 1, _COLUMNS):
            columns = np.zeros((harmonics, part.stop - part.start, size))
            columns[self.harmonic[part], np.arange(columns.shape[1]), self.nu[part]] = 1
            images = apply(columns.reshape(harmonics, -1)).reshape(columns.shape)
            out[:, part] = images[self.harmonic, :, self.nu]
        return out

    def kinetic(self) -> Array:
        diagonal, step = _kinetic(self.nu, self.basis.K[self.harmonic] + 2)
        T = (self.harmonic[:, None] == self.harmonic) * (self.nu[:, None] == self.nu + 1) * step
        T = self._hbar_omega * (T + T.T + np.diag(diagonal))
        if not (asymmetry := self._model.mass_asymmetry):
            return np.asarray(T)
        # As in `Kinetic`, it is 2δ τ_3z (T - T_pair), and τ_3z alone is a third of the total.
        frame, Tz = self._frames.of(FIRST), self._model.space.system.isospin or 0.0
        matrices: list[Array | None] = []
        for e in each_of(frame.links.elements):
            pair = kinetic_matrix(self._size, e.l)
            same = (e.l_out, e.s_out) == (e.l, e.s)
            matrices.append(2 * (Tz - e.tz) * self._hbar_omega * pair if same else None)
        pairs = self._of_pairs([FIRST], lambda _: matrices)
        return np.asarray(T + 2 * asymmetry * (2 * Tz / 3 * T - pairs))

    def _grid(self, model: Model, points: int) -> tuple[Array, Array]:
        """Hyperradii, and the functions [K // 2, ν, ρ] with the roots of the weights."""
        end = self.length * (math.sqrt(2 * self.basis.k_top + 6) + _TAIL)
        edges = [0, *(kink for kink in model.kinks if kink < end), end]
        t, dt = gauss_legendre(points)
        starts, widths = np.array(edges[:-1])[:, None], np.diff(edges)[:, None]
        rho, weights = (starts + widths * t**2).ravel(), (2 * widths * t * dt).ravel()
        K = np.arange(self.basis.k_top % 2, self.basis.k_top + 1, 2)
        functions = hyperradial_oscillators(self._size, K, self.length, rho) * np.sqrt(weights)
        return rho, functions.swapaxes(0, 1)

    def _local(self, model: Model) -> Array:
        basis, shell = self.basis, self.basis.K // 2
        least = basis.k_top + _SPARE_RHO_POINTS
        theta = Grids(model, basis).theta(
            self._grid(model, least)[0][least // 4 : least * 7 // 8 : 4]
        )
        mixture = np.random.default_rng(0).standard_normal((len(basis), self._size))
        mixture *= basis.K[:, None] + 2 * np.arange(self._size) <= basis.k_top

        def images(points: int) -> tuple[Array, Operator]:
            rho, functions = self._grid(model, points)
            return functions[shell], coupling(model, self._frames, rho, theta)

        def probe(points: int) -> Array:
            functions, V = images(points)
            image = V(np.einsum("hn,hnr->hr", mixture, functions))
            return np.asarray(np.einsum("hnr,hr->hn", functions, image) * (mixture != 0))

        functions, V = images(refined(probe, least, MOST_RHO_POINTS, "the hyperradius")[0])
        rows, out = functions[self.harmonic, self.nu], np.empty((len(self), len(self)))
        for h in range(len(basis)):
            image = V(np.outer(np.eye(1, len(basis), h), np.ones(rows.shape[1])))
            own = self.harmonic == h
            out[:, own] = rows * image[self.harmonic] @ rows[own].T
        return out

    def _projectors(self, frame: Frame) -> PairMatrices:
        """The sum of a pair's forbidden states, times the number of such pairs."""
        b, overlaps = self.length / math.sqrt(frame.mass), []
        for state in self._model.forbidden[frame.order]:
            found = {}
            for wave, u, amplitude in state:
                end = min(u.reach, b * (math.sqrt(4 * self._size + 2 * wave.l) + _FORBIDDEN_TAIL))
                r, dr = map(np.ravel, panels(end * np.linspace(0, 1, _PANELS + 1) ** 2, _POINTS))
                functions = oscillator(self._size, wave.l + 0.5, r / b) / math.sqrt(b)
                found[wave] = amplitude * functions @ (dr * u.function(r))
            overlaps.append(found)
        matrices: list[Array | None] = []
        for e in each_of(frame.links.elements):
            out, wave = Wave(e.l_out, e.s_out, e.j, e.t, e.tz), Wave(e.l, e.s, e.j, e.t, e.tz)
            parts = [np.outer(x[out], x[wave]) for x in overlaps if out in x and wave in x]
            matrices.append(frame.system.pairs[frame.order] * np.sum(parts, 0) if parts else None)
        return matrices

    def of_forces(self, model: Model) -> Array:
        """The sum of the forces of any model in the same space, without a projection."""
        others = [force for force in model.three_body_forces if not isinstance(force, ThreeNucleon)]
        orders = filter(model.kernels.get, model.kernels)
        V = self._of_pairs(orders, lambda f: pair_matrices(f, model.kernels[f.order], self.states))
        if others or any(model.pair_forces.values()):
            V += self._local(replace(model, three_body_forces=tuple(others)))
        for force in model.three_body_forces:
            if isinstance(force, ThreeNucleon):
                frame = self._frames.of(FIRST)
                V += three_nucleon_matrix(force, frame, self.states, self.harmonic, self.nu)
        return np.asarray((V + V.T) / 2)

    @cached_property
    def potential(self) -> Array:
        """With forbidden states, what makes T + V equal to Π H Π + σ (1 - Π)."""
        V = self.of_forces(model := self._model)
        if model.forbidden:
            weights, vectors = np.linalg.eigh(self._of_pairs(model.forbidden, self._projectors))
            T, far = self.kinetic(), _FORBIDDEN * (self.basis.k_top + 3) * self._hbar_omega
            V = projected(V + T, vectors.T[weights > model.forbidden_cutoff], far) - T
            V = (V + V.T) / 2
        return V
