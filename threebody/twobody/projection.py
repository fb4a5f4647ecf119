"""The forbidden states of a pair that are to be projected out: its own, or an oscillator's."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from threebody.common.arrays import Array
from threebody.common.errors import InputError
from threebody.model.forbidden import ForbiddenState, Part
from threebody.model.model import Model
from threebody.model.waves import Wave, elements_between
from threebody.numerics.elements import interpolated
from threebody.numerics.polynomials import oscillator
from threebody.potentials.kernel_functions import Reduced
from threebody.symmetry.coupling import couplings
from threebody.symmetry.spin_isospin import Order

from .core_spin import projector, without_core_spin
from .levels import Level, checked, levels
from .problems import PairProblem, pair_problems, wave_label, wave_problems

_NEGLIGIBLE = 1e-9  # of a state's largest value


def _oscillator_state(n: int, l: int, b: float) -> Reduced:
    return Reduced(
        lambda r: oscillator(n + 1, l + 0.5, r / b)[n] / math.sqrt(b),
        b * (math.sqrt(4 * n + 2 * l + 3) + 6),
    )


def _own_state(level: Level, waves: Sequence[Wave]) -> ForbiddenState:
    size = np.abs(level.u).max(-1)
    edges, reach = level.mesh.edges, float(level.mesh.r[size > _NEGLIGIBLE * size.max()].max())
    return tuple(
        Part(wave, Reduced(partial(interpolated, edges, level.u[..., n]), reach))
        for n, wave in enumerate(waves)
    )


def _own_states(problem: PairProblem, wave: Wave, count: int, field: str) -> list[ForbiddenState]:
    """The lowest that are mostly in this wave."""
    found = [
        level
        for level in levels(problem, count * len(problem.waves), relative=True)
        if problem.waves[int(level.weights.argmax())] == wave
    ]
    if len(found) < count:
        raise InputError(
            f"{field}: the wave {wave_label(wave)} has {len(found)} bound state(s), so {count} "
            "cannot be removed; lower count, or give an oscillator length"
        )
    return [_own_state(checked(problem, level)[0], problem.waves) for level in found[:count]]


def forbidden_states(
    model: Model,
    order: Order,
    field: str,
    l: int,
    j: float | None,
    count: int,
    charges: Sequence[float],
    b: float | None,
) -> list[ForbiddenState]:
    """The lowest `count` of each wave with this l (and j); of an oscillator, if it has a length b.

    Among three nucleons, only in the charge states tz of `charges`.
    """
    found = wave_problems(model, order, model.pair_forces[order], field, l, j, charges)
    if b is None:
        return [x for problem, wave in found for x in _own_states(problem, wave, count, field)]
    functions = [_oscillator_state(n, l, b) for n in range(count)]
    return [(Part(wave, u),) for _, wave in found for u in functions]


def forbidden_beside_core(
    model: Model,
    order: Order,
    place: int,
    field: str,
    l: int,
    j: float | None,
    count: int,
    b: float | None,
) -> list[ForbiddenState]:
    """As `forbidden_states`, with the j of the particle at `place`, for each state of the core."""
    spins, states = model.space.system.spins(order), []
    free = pair_problems(replace(model, kernels={}), order, [], l, l)
    waves = [wave for problem in free for wave in problem.waves]
    spinless = without_core_spin(model, order, place)
    for own_j in couplings(l, 0.5) if j is None else [j]:
        found = forbidden_states(spinless, order, field, l, own_j, count, [], b)
        for total in couplings(own_j, spins[1 - place]):
            mixed = [wave for wave in waves if wave.j == total]
            elements = elements_between(spins, [(a, b) for a in mixed for b in mixed])
            matrix: Array = projector(elements, place, l, own_j).reshape(len(mixed), -1)
            amplitudes = np.linalg.eigh(matrix)[1][:, -1].tolist()
            states += [
                tuple(Part(w, part.u, x) for w, x in zip(mixed, amplitudes, strict=True))
                for (part,) in found
            ]
    return states
