"""A pair's partial waves, sorted into sets that the forces do not couple to each other."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property, lru_cache

import numpy as np

from threebody.common.arrays import Array
from threebody.model.forbidden import ForbiddenState
from threebody.model.kinematics import reduced_masses
from threebody.model.model import Model
from threebody.model.waves import Wave, element_between, elements_between, wave_families
from threebody.potentials.force import Force, operator_table
from threebody.potentials.kernel import Kernel, Matrices
from threebody.symmetry.spin_isospin import Order

from .shape import FAR, limit_of
from .survey import Survey

_BIN, _MARGIN = 4, 1.1  # momenta in one step function, and a factor for what the steps miss
_REACH = 8  # of a forbidden state, in units of its size


@dataclass(frozen=True, eq=False)
class PairProblem:
    """Waves that the forces couple to each other and to no others, in order of l."""

    waves: list[Wave]
    survey: Survey
    strengths: Array  # [term, wave, wave]
    kinetic: float  # ħ²/2μ
    kernels: tuple[tuple[Kernel, Array], ...] = ()  # each with its strengths [wave, wave]
    forbidden: tuple[ForbiddenState, ...] = ()

    @property
    def is_local(self) -> bool:
        return not (self.kernels or self.forbidden)

    @property
    def acts(self) -> bool:
        """Whether the pair is anything but free in these waves."""
        return bool(self.strengths.any()) or not self.is_local

    @cached_property
    def l(self) -> Array:  # noqa: E743
        return np.array([wave.l for wave in self.waves])

    def _far(self, strengths: Array) -> float:
        """The limit of the terms with these strengths."""
        terms = zip(strengths, self.survey.asymptotes, strict=True)
        with np.errstate(all="ignore"):
            return limit_of(sum((x * term.far for x, term in terms if x), np.zeros(len(FAR))))

    @cached_property
    def limits(self) -> list[float]:
        """The potential of each wave at infinite distance; infinite where it confines."""
        return list(map(self._far, np.einsum("pii->ip", self.strengths)))

    @cached_property
    def limit(self) -> float:
        """Where the continuum begins."""
        if len(self.waves) == 1 or not np.isfinite(self.limits).all():
            return min(self.limits)
        far = [list(map(self._far, rows)) for rows in self.strengths.T]
        return float(np.linalg.eigvalsh(far)[0]) if np.isfinite(far).all() else min(self.limits)

    @property
    def extent(self) -> float:
        """The longest length of the kernels; zero if there are none."""
        return max((kernel.extent for kernel, _ in self.kernels), default=0.0)

    @property
    def nonlocal_lengths(self) -> list[float]:
        """Of each kernel, and then of each forbidden state."""
        sizes = [part.u.reach / _REACH for state in self.forbidden for part in state]
        return [kernel.extent for kernel, _ in self.kernels] + sizes

    def kernel_blocks(
        self, matrices_of: Callable[[Kernel], Matrices]
    ) -> Iterator[tuple[int, int, Array]]:
        """The places of two waves, and a kernel's V/(ħ²/2μ) between them in some basis."""
        for kernel, strengths in self.kernels:
            matrices = matrices_of(kernel)
            for a, b in np.argwhere(strengths).tolist():
                V = matrices(element_between(self.waves[a], self.waves[b]))
                yield a, b, strengths[a, b] / self.kinetic * V

    @property
    def origin(self) -> float:
        """The energy from which the radial equation counts."""
        return self.limit if math.isfinite(self.limit) else 0.0

    def potential(self, radial: Array) -> Array:
        """V [..., wave, wave], from the radial functions [term, ...]."""
        return np.tensordot(radial, self.strengths, (0, 0))

    def effective(self, r: Array, radial: Array | None = None) -> Array:
        """Q [..., wave, wave] of the radial equation -u″ + Q u = (E - origin)/(ħ²/2μ) u."""
        V = self.potential(self.survey.radial(r) if radial is None else radial)
        V -= self.origin * np.eye(len(self.waves))
        barrier = np.diag(self.l * (self.l + 1)) / r[..., None, None] ** 2
        return np.asarray(V / self.kinetic + barrier)

    @cached_property
    def floor(self) -> float:
        """No level lies lower (Hardy's inequality, and Gershgorin's circles)."""
        # The kernels take their share of the kinetic energy, and the local forces have the rest.
        lowest = [np.linalg.eigvalsh(weinberg_matrix(self, *each)[1])[0] for each in self.kernels]
        share = 1 + _MARGIN * np.minimum(lowest, 0).sum()
        if share <= 0:
            return -math.inf
        r, radial = self.survey.grid.samples, self.survey.values
        V = np.tensordot(self.strengths, radial.reshape(len(radial), r.size), (0, 0))
        others = (np.abs(V) * (1 - np.eye(len(V)))[:, :, None]).sum(1)
        barrier = share * self.kinetic * ((self.l[:, None] + 0.5) / r.ravel()) ** 2
        return float((np.einsum("iir->ir", V) + barrier - others).min())


@lru_cache(4)
def _in_bins(kernel: Kernel) -> tuple[Array, Matrices]:
    """Orthonormal step functions of k: their momenta, and V/(k′ k) between them."""
    k, dk = kernel.quadrature(math.inf, lambda _: 1e-300)
    bins = (np.arange(len(k)) // _BIN == np.arange(len(k) // _BIN)[:, None]) * dk
    widths = bins.sum(1)
    return bins @ k / widths, kernel.between(k, lambda _: bins / np.sqrt(widths[:, None]))


def weinberg_matrix(problem: PairProblem, kernel: Kernel, strengths: Array) -> tuple[Array, Array]:
    """Momenta, and T^(-1/2) V T^(-1/2) on them, wave after wave. An eigenvalue below -1 binds."""
    k, matrices = _in_bins(kernel)
    out = np.zeros(2 * (len(problem.l), len(k)))
    for a, b, V in replace(problem, kernels=((kernel, strengths),)).kernel_blocks(
        lambda _: matrices
    ):
        out[a, :, b] = V
    return k, out.reshape(len(problem.l) * len(k), -1)


def wave_label(wave: Wave) -> str:
    return f"l = {wave.l}" + (f", s = {Fraction(wave.s)}, j = {Fraction(wave.j)}" if wave.s else "")


def pair_problems(
    model: Model, order: Order, forces: Sequence[Force], l_max: int, l_min: int = 0
) -> list[PairProblem]:
    """Every set that has a wave with l from l_min to l_max.

    The local `forces` are given. Kernels and forbidden states are the model's.
    """
    system = model.space.system
    spins, families = system.spins(order), wave_families(system, order, l_max, l_min)
    pairs = [(out, wave) for waves in families for out in waves for wave in waves]
    if not pairs:
        return []
    elements, kernels = elements_between(spins, pairs), model.kernels.get(order, ())
    table = operator_table(forces, elements)
    kinetic = model.hbar2_over_m / (2 * reduced_masses(system.masses, order)[0])
    survey = Survey(forces, np.abs(table).max(1), kinetic)
    states = model.forbidden.get(order, ())
    mixed = {(a.wave, b.wave) for state in states for a in state for b in state}
    every = np.vstack(
        [table, *(k.strengths(elements) for k in kernels), [x in mixed for x in pairs]]
    )

    problems, start = [], 0
    for waves in families:
        n = len(waves)
        strengths = every[:, start : start + n * n].reshape(len(every), n, n)
        start += n * n
        joined = np.linalg.matrix_power(strengths.any(0) | np.eye(n, dtype=bool), n)
        own = kinetic * (1 + model.mass_asymmetry * waves[0].tz)
        for members in sorted({tuple(np.flatnonzero(row)) for row in joined}):
            kept = [waves[i] for i in members]
            if any(l_min <= wave.l <= l_max for wave in kept):
                local, others = np.split(strengths[:, members][:, :, members], [len(table)])
                acting = tuple(x for x in zip(kernels, others, strict=False) if x[1].any())
                forbidden = tuple(state for state in states if state[0].wave in kept)
                problems.append(PairProblem(kept, survey, local, own, acting, forbidden))
    return problems
