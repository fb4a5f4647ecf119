"""Removal of Pauli-forbidden pair states, by the phase-equivalent supersymmetric partner.

V → V - 2 (ħ²/2μ) d²/dr² ln ∫_0^r u² dr', with u the state to remove (D. Baye, 1987). The partner
has the same phase shifts and the same other bound states, and a core as if l were larger by two.
"""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from threebody.common.arrays import Array
from threebody.common.errors import InputError
from threebody.model.model import Model
from threebody.model.waves import Wave
from threebody.numerics.elements import interpolated, lobatto, running_integral
from threebody.potentials.force import Force
from threebody.symmetry.spin_isospin import Order

from .levels import Level, checked, levels
from .mesh import capped, start_slope
from .problems import pair_problems, wave_problems


def _partner(level: Level, wave: Wave, kinetic: float) -> Force:
    edges, r, u = level.mesh.edges, level.mesh.r, level.u[..., 0]
    slope = u @ lobatto(u.shape[1] - 1).derivative.T / np.diff(edges)[:, None]
    power = start_slope(capped(level.mesh))[0, 0] * edges[0]  # u ∝ r^power inside the first edge
    norm = u[0, 0] ** 2 * edges[0] / (2 * power + 1) + running_integral(edges, u**2)
    # Times r² it is smooth, and finite at the origin.
    smooth = -2 * kinetic * r**2 * (2 * u * slope / norm - (u**2 / norm) ** 2)

    def radial(r: Array) -> list[Array]:
        return [interpolated(edges, smooth, r) * (r < edges[-1]) / r**2]

    return Force("forbidden states", radial, lambda e: [wave.projector(e)])


def removal(
    model: Model,
    order: Order,
    forces: Sequence[Force],
    field: str,
    l: int,
    j: float | None,
    count: int,
    charges: Sequence[float],
) -> list[Force]:
    """The forces to add so that the lowest `count` states of each wave with this l (and j) vanish.

    Among three nucleons, only in the charge states tz of `charges`.
    """
    added: list[Force] = []
    for problem, wave in wave_problems(model, order, forces, field, l, j, charges):
        where = f"l = {l}, s = {Fraction(wave.s)}, j = {Fraction(wave.j)}"
        if problem.kernels:
            raise InputError(
                f"{field}: {problem.kernels[0][0].name} is nonlocal in the wave {where}, and has "
                'no supersymmetric partner; use method = "projection"'
            )
        if len(problem.waves) > 1:
            raise InputError(
                f"{field}: the wave {where} is coupled to another; "
                'only single waves can be transformed, so use method = "projection"'
            )
        for n in range(count):
            lowest = levels(problem, 1, relative=True)
            if not lowest:
                raise InputError(
                    f"{field}: "
                    f"the wave {where} has {n} bound state(s), so {count} cannot be removed"
                )
            added.append(_partner(checked(problem, lowest[0])[0], wave, problem.kinetic))
            remade = pair_problems(model, order, [*problem.survey.forces, added[-1]], l, l)
            problem = next(other for other in remade if other.waves == [wave])
    return added
