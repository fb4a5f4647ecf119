"""Local forces that stand in for nonlocal ones where a search only needs sizes and depths."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from threebody.common.arrays import Array
from threebody.model.model import Model
from threebody.model.waves import Wave, element_between
from threebody.numerics.polynomials import oscillator
from threebody.potentials.elements import Elements
from threebody.potentials.force import Force
from threebody.potentials.kernel import Kernel
from threebody.symmetry.spin_isospin import Order
from threebody.twobody.problems import pair_problems

_WAVES = 2  # values of l, from the lowest in which a kernel acts
_SHARE_OF_COUPLING = 0.5  # of a force between two waves, which counts as an attraction in both
_SLIGHT = 0.2  # an attraction below this share of the repulsion is passed over


def _gaussians(model: Model, order: Order, kernel: Kernel) -> dict[Wave, tuple[float, float]]:
    """The depth and the range of the Gaussian that acts alike where the kernel is strongest."""
    problems = pair_problems(
        replace(model, kernels={order: (kernel,)}), order, [], kernel.l_max or 6
    )
    problems = [problem for problem in problems if problem.kernels]
    k, dk = kernel.quadrature(math.inf, lambda _: 1e-300)
    b = np.geomspace(8 * kernel.extent, max(2 / k[-1], 1e-3 * kernel.extent), 40)[:, None]
    matrices = kernel.between(k, lambda l: oscillator(1, l + 0.5, k * b)[0] * np.sqrt(b) * k * dk)
    lowest, found = min((problem.l[0] for problem in problems), default=0), {}
    for problem in problems:
        for wave, row in zip(problem.waves, problem.kernels[0][1], strict=True):
            if wave.l >= lowest + _WAVES:
                continue
            V = np.zeros(len(b))
            for other, strength in zip(problem.waves, row, strict=True):
                if strength:
                    part = strength * matrices(element_between(wave, other)).diagonal()
                    V += part if other == wave else -_SHARE_OF_COUPLING * np.abs(part)
            power = V * b[:, 0] ** 2
            n = power.argmin() if -power.min() > _SLIGHT * power.max() else power.argmax()
            half = wave.l + 0.5
            found[wave] = V[n] * (1 + 1 / half) ** (half + 1), b[n, 0] * math.sqrt(half)
    return found


def _force(name: str, gaussians: dict[Wave, tuple[float, float]]) -> Force:
    def operators(e: Elements) -> list[Array]:
        waves = np.array([e.l, e.s, e.j, e.t, e.tz]).T
        return [e.one * (waves == wave).all(1) for wave in gaussians]

    return Force(
        name,
        lambda r: [depth * np.exp(-((r / a) ** 2)) for depth, a in gaussians.values()],
        operators,
        selective=max(wave.l for wave in gaussians) > 4,
    )


def with_stand_ins(model: Model) -> Model:
    """A local model of about the same sizes. Forbidden states stay in it."""
    forces, plain = dict(model.pair_forces), replace(model, kernels={}, forbidden={})
    for order, kernels in model.kernels.items():
        for kernel in kernels:
            if gaussians := _gaussians(plain, order, kernel):
                forces[order] += (_force(kernel.name, gaussians),)
    return replace(plain, pair_forces=forces)
