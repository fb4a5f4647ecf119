"""The lowest state of a pair in a set of coupled partial waves."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from threebody.common.arrays import Array
from threebody.common.cache import cached
from threebody.common.errors import InputError
from threebody.model.kinematics import reduced_masses
from threebody.model.model import ALL_LENGTHS, Model
from threebody.model.waves import Wave, elements_between
from threebody.numerics.quadrature import panels
from threebody.numerics.radial_basis import RadialBasis
from threebody.potentials.force import Force, operator_table, radial_table
from threebody.symmetry.coupling import couplings
from threebody.symmetry.spin_isospin import Order


class PairProblem(NamedTuple):
    """Waves that the forces couple to each other and to no others."""

    waves: list[Wave]
    forces: Sequence[Force]
    strengths: Array  # [term, wave, wave]
    kinetic: float  # ħ²/2μ

    def floor(self, radial: Array) -> Array:
        """On ALL_LENGTHS, a function whose minimum bounds every energy (Hardy, Gershgorin)."""
        V = np.tensordot(self.strengths, radial, (0, 0))
        diagonal = np.einsum("iir->ir", V)
        barrier = (
            self.kinetic * np.array([[(wave.l + 0.5) ** 2] for wave in self.waves]) / ALL_LENGTHS**2
        )
        others = (np.abs(V) * (1 - np.eye(len(V)))[:, :, None]).sum(1)
        return np.asarray(np.nan_to_num((diagonal + barrier - others).min(0), nan=np.inf))


class PairState(NamedTuple):
    energy: float
    radial: RadialBasis
    coefficients: Array  # [wave, radial function]


def pair_problems(
    model: Model, order: Order, forces: Sequence[Force], l_max: int
) -> list[PairProblem]:
    """All waves of a pair up to l_max, sorted into sets that do not couple."""
    system = model.space.system
    spins = system.spins(order)
    families: dict[tuple[float, ...], list[Wave]] = {}
    for l, s, t in itertools.product(
        range(l_max + 1), couplings(*spins[:2]), (0, 1) if system.isospin is not None else (0,)
    ):
        if system.allows(order, l, s, t):
            for j, charges in itertools.product(
                couplings(l, s), system.charge_states(order, l, s, t)
            ):
                families.setdefault((j, l % 2, *charges), []).append(Wave(l, s, j, *charges))
    pairs = [(out, wave) for waves in families.values() for out in waves for wave in waves]
    table = operator_table(forces, elements_between(spins, pairs))

    problems, start = [], 0
    for waves in families.values():
        n = len(waves)
        strengths = table[:, start : start + n * n].reshape(len(table), n, n)
        start += n * n
        joined = np.linalg.matrix_power(strengths.any(0) | np.eye(n, dtype=bool), n)
        kinetic = model.hbar2_over_m / (2 * reduced_masses(system.masses, order)[0])
        kinetic *= 1 + model.mass_asymmetry * waves[0].tz
        for members in sorted({tuple(np.flatnonzero(row)) for row in joined}):
            kept = list(members)
            problems.append(
                PairProblem(
                    [waves[i] for i in kept], forces, strengths[:, kept][:, :, kept], kinetic
                )
            )
    return problems


@cached
def _grid(size: int, alpha: int, steps: tuple[float, ...]) -> tuple[Array, Array]:
    """A quadrature that also resolves a potential much shorter than the functions, at γ = 1."""
    basis = RadialBasis(size, 1.0, alpha)
    even = np.linspace(0, 1, size // 2 + 8)[1:]
    edges = basis.extent * np.concatenate([[0], even[0] * 0.6 ** np.arange(8, 0, -1), even]) ** 2
    edges = np.sort([*edges, *(x for x in steps if x < basis.extent)])
    x, weights = (part.ravel() for part in panels(edges, 16))
    return x, basis.reduced(x) * np.sqrt(weights)


def _hamiltonian(problem: PairProblem, radial: RadialBasis) -> Array:
    steps = tuple(radial.scale * radius for force in problem.forces for radius in force.steps)
    x, values = _grid(radial.size, radial.alpha, steps)
    V = np.tensordot(problem.strengths, radial_table(problem.forces, x / radial.scale), (0, 0))
    blocks = [[values * element @ values.T for element in row] for row in V]
    laplacian, inverse_square, _ = radial.matrices()
    lowest = radial.alpha // 2 - 1  # the functions start as r^lowest, which takes up that barrier
    for n, wave in enumerate(problem.waves):
        barrier = wave.l * (wave.l + 1) - lowest * (lowest + 1)
        blocks[n][n] += problem.kinetic * (laplacian + barrier * inverse_square)
    return np.block(blocks)


def lowest_state(
    problem: PairProblem, floor: Array, limit: float, below: float, start: int | None = None
) -> PairState | None:
    """The lowest state, if it lies `below` an energy.

    `floor` is `PairProblem.floor`, `limit` the potential at infinity, and `start` the power of r at
    the origin, by default the lowest l.
    """
    deepest = int(floor.argmin())
    if floor[deepest] >= below:
        return None
    if deepest == 0:
        if len(problem.waves) == 1:
            names = ", ".join(dict.fromkeys(force.name for force in problem.forces))
            raise InputError(
                f"{names}: the attraction at r = 0 is too singular to have a ground state; "
                "soften it"
            )
        deepest = int((floor * ALL_LENGTHS**2)[1:].argmin())
    alpha = 2 * (min(wave.l for wave in problem.waves) if start is None else start) + 2

    # The basis gives upper bounds, so its best scale is that of the lowest energy. It need not
    # reach farther than a state at the energy to beat.
    decay = math.sqrt((limit - below) / problem.kinetic) if math.isfinite(limit) else 0.0
    energy, scale = math.inf, 90 / ALL_LENGTHS[deepest]
    for _ in range(10):
        trial = float(
            np.linalg.eigvalsh(_hamiltonian(problem, RadialBasis(40, scale / 3, alpha)))[0]
        )
        if trial >= energy:
            break
        energy, scale = trial, scale / 3
        if scale < 20 * decay:
            break
    if energy - below > 0.5 * (limit - below) > 0:
        return None
    for size in (80, 160, 320):
        radial = RadialBasis(size, scale, alpha)
        values, vectors = np.linalg.eigh(_hamiltonian(problem, radial))
        change, energy = abs(values[0] - energy), float(values[0])
        if change < 1e-5 * abs(energy):
            break
    return PairState(energy, radial, vectors[:, 0].reshape(-1, size)) if energy < below else None
