"""Local forces that stand in for nonlocal ones where a search only needs sizes and depths."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from threebody.common.arrays import Array
from threebody.model.model import Model
from threebody.model.waves import Wave
from threebody.potentials.elements import Elements
from threebody.potentials.force import Force
from threebody.potentials.kernel import Kernel
from threebody.symmetry.spin_isospin import Order
from threebody.twobody.problems import pair_problems, weinberg_matrix

_WAVES = 2  # values of l, from the lowest in which a kernel acts
_SLIGHT = 0.1  # of the strength that binds: a weaker attraction gives way to a stronger repulsion
_HARDEST = 10  # the same, for the strongest repulsion that is kept
_LOW_L, _HIGH_L = 6, 4  # the waves tried if none are listed, and those surveyed in any case


def _gaussians(model: Model, order: Order, kernel: Kernel) -> dict[Wave, tuple[float, float]]:
    """The depth and the range of a Gaussian that is as near to binding, at the same momenta."""
    alone = replace(model, kernels={order: (kernel,)})
    problems = [p for p in pair_problems(alone, order, [], kernel.l_max or _LOW_L) if p.kernels]
    lowest, found = min((problem.l[0] for problem in problems), default=0), {}
    for problem in (problem for problem in problems if problem.l[0] < lowest + _WAVES):
        k, matrix = weinberg_matrix(problem, *problem.kernels[0])
        values, vectors = np.linalg.eigh(matrix)
        n = 0 if -values[0] > min(_SLIGHT, values[-1]) else -1
        weights = vectors[:, n].reshape(-1, len(k)) ** 2
        wave = problem.waves[weights.sum(1).argmax()]
        median = np.interp(0.5, np.cumsum(weights.sum(0)), k)
        # Both are close fits to Gaussian wells with a level at zero energy.
        a, binding = (0.7 + wave.l) / median, math.e * (wave.l + 0.5) ** 2 + 4 * wave.l + 2
        found[wave] = min(values[n], _HARDEST) * binding * problem.kinetic / a**2, a
    return found


def _force(name: str, gaussians: dict[Wave, tuple[float, float]]) -> Force:
    def operators(e: Elements) -> list[Array]:
        waves = np.array([e.l, e.s, e.j, e.t, e.tz]).T
        return [e.one * (waves == wave).all(1) for wave in gaussians]

    def radial(r: Array) -> list[Array]:
        return [depth * np.exp(-((r / a) ** 2)) for depth, a in gaussians.values()]

    return Force(name, radial, operators, selective=max(wave.l for wave in gaussians) > _HIGH_L)


def with_stand_ins(model: Model) -> Model:
    """A local model of about the same sizes. Forbidden states stay in it."""
    forces, plain = dict(model.pair_forces), replace(model, kernels={}, forbidden={})
    for order, kernels in model.kernels.items():
        for kernel in kernels:
            if gaussians := _gaussians(plain, order, kernel):
                forces[order] += (_force(kernel.name, gaussians),)
    return replace(plain, pair_forces=forces)
