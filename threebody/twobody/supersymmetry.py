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
from threebody.model.model import ALL_LENGTHS, Model
from threebody.model.waves import Wave
from threebody.numerics.quadrature import panels
from threebody.potentials.elements import Elements
from threebody.potentials.force import Force, radial_table
from threebody.potentials.table import interpolate
from threebody.symmetry.spin_isospin import Order

from .levels import PairState, lowest_state, pair_problems
from .thresholds import pair_limit


def _partner(state: PairState, wave: Wave, kinetic: float) -> Force:
    radial, coefficients = state.radial, state.coefficients[0]
    edges = radial.extent * np.linspace(0, 1, 2501) ** 3
    nodes, weights = panels(edges, 8)
    norm = np.cumsum(
        ((coefficients @ radial.reduced(nodes.ravel())).reshape(nodes.shape) ** 2 * weights).sum(1)
    )
    r = edges[1:]
    u, slope = coefficients @ radial.reduced(r), coefficients @ radial.reduced_slopes(r)
    # Times r² it is smooth, and finite at the origin.
    smooth = interpolate(r, -2 * kinetic * r**2 * (2 * u * slope / norm - (u**2 / norm) ** 2))

    def in_wave(e: Elements) -> list[Array]:
        return [e.one * np.equal(np.array([e.l, e.s, e.j, e.t, e.tz]).T, wave).all(1)]

    return Force("forbidden states", lambda r: [smooth(r) / r**2], in_wave)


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
    found = [
        (problem, wave)
        for problem in pair_problems(model, order, forces, l + 2)
        for wave in problem.waves
        if wave.l == l and j in (None, wave.j) and (not charges or wave.tz in charges)
    ]
    if not found:
        raise InputError(f"{field}: this pair has no wave with that l and j; correct the entry")
    for problem, wave in found:
        where = f"l = {l}, s = {Fraction(wave.s)}, j = {Fraction(wave.j)}"
        if len(problem.waves) > 1:
            raise InputError(
                f"{field}: the wave {where} is coupled to another; "
                "only single waves can be transformed"
            )
        for n in range(count):
            limit = pair_limit(problem)
            with np.errstate(all="ignore"):
                floor = problem.floor(radial_table(problem.forces, ALL_LENGTHS, strict=False))
            state = lowest_state(problem, floor, limit, limit, start=l + 2 * n)
            if state is None:
                raise InputError(
                    f"{field}: "
                    f"the wave {where} has {n} bound state(s), so {count} cannot be removed"
                )
            added.append(_partner(state, wave, problem.kinetic))
            strengths = np.concatenate([problem.strengths, np.ones((1, 1, 1))])
            problem = problem._replace(forces=[*problem.forces, added[-1]], strengths=strengths)
    return added
