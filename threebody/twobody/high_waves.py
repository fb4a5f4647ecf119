"""Which high partial waves could hold a pair's lowest level.

The barrier grows with l, so only a force that depends on l can favour a high wave: one restricted
to it, or a strong spin-orbit force far out.
"""

from __future__ import annotations

import itertools

import numpy as np

from threebody.common.arrays import Array
from threebody.model.model import Model
from threebody.model.waves import waves_with
from threebody.potentials.elements import Elements
from threebody.potentials.force import operator_table
from threebody.symmetry.coupling import couplings
from threebody.symmetry.spin_isospin import Order

from .problems import PairProblem

LOW_L = 12  # waves up to it are always examined, and higher ones only if their floor asks for it
L_LIMIT = 2000  # problem files can name no higher wave
_FELT = 1e-6  # r²V over ħ²/2μ: where all terms are weaker, the barrier is all there is


def _operators(model: Model, order: Order, low: PairProblem, l: Array) -> list[Array]:
    """For each kind of wave, its diagonal operators above the sizes of its couplings [term, l]."""
    system, forces, found = model.space.system, low.survey.forces, []
    first, second, _ = system.spins(order)
    for wave in waves_with(system, order, int(l[-1])):
        s, shift = wave.s, wave.j - wave.l
        others = itertools.product((-2, 0, 2), couplings(first, second))
        outs = [(0, s)] + [o for o in others if o != (0, s) and abs(shift - o[0]) <= o[1]]
        steps, s_out = np.array(outs, dtype=float).T[:, :, None]
        columns = np.broadcast_arrays(l + steps, s_out, l, s, l + shift, wave.t, wave.tz)
        elements = Elements((first, second), *(c.ravel().astype(float) for c in columns))
        table = operator_table(forces, elements).reshape(-1, len(outs), len(l))
        found.append(np.concatenate([table[:, 0], np.abs(table[:, 1:]).sum(1)]))
    return found


def high_wave_floors(
    model: Model, order: Order, low: list[PairProblem], l_min: int
) -> list[tuple[float, int]]:
    """Lower bounds on the levels of each l ≥ l_min that needs a look, in rising order."""
    survey, highest = low[0].survey, [p for p in low if p.l.max() >= l_min - 2]
    plain = all(force.vanishes and not force.selective for force in survey.forces)
    if plain and all(problem.floor >= problem.limit for problem in highest):
        return []  # a potential of the catalogue that has run out of attraction
    r = survey.grid.samples.ravel()
    radial = survey.values.reshape(-1, len(r))
    felt = (np.abs(radial) * r**2).max(0) > _FELT * low[0].kinetic
    functions = np.concatenate([radial[:, felt], -np.abs(radial[:, felt])])
    barrier = min(problem.kinetic for problem in low) / r[felt] ** 2

    floors: dict[int, float] = {}
    for first in (l_min - 2, l_min - 1):
        l = np.arange(first, L_LIMIT, 2)
        for table in _operators(model, order, low[0], l):
            # A wave with the forces of the one two below it lies higher than that.
            for n in 1 + np.flatnonzero(np.diff(table).any(0)):
                curve = table[:, n] @ functions + (l[n] + 0.5) ** 2 * barrier
                floors[int(l[n])] = curve.min(initial=floors.get(int(l[n]), np.inf))
    return sorted((floor, l) for l, floor in floors.items())
