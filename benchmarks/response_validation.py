"""The E1 strength in seeded random systems.

Complex scaling, which shares nothing with it, is good to about a per cent, and so finds only gross
faults. The bars are judged by a run in which every setting of the method itself is far finer.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from unittest.mock import patch

import numpy as np

import threebody
from threebody import Problem
from threebody.common.arrays import Array
from threebody.hyperspherical.continuum import layout, response, strength

from . import dipole_scaling
from .complex_scaling import Gaussians
from .figures import Comparison, Fault, Finding, Study
from .resonance_validation import gaussian_problem

_HEIGHTS = np.array([0.7, 1.1, 1.7, 2.6, 4.0])  # above the threshold, in binding energies
_SCALED_EVERY = 5  # seeds, since it takes longer than all the rest
_OF_PEAK = 0.01  # by which complex scaling may be off, beyond its own estimate


def trial(seed: int) -> tuple[tuple[float, Gaussians, Gaussians], Problem, Array]:
    """The mass and the forces, their problem, and energies. Every fourth binds a pair."""
    for attempt in itertools.count():
        u = np.random.default_rng([seed, attempt]).uniform
        mass, V, W = u(1.5, 9), [(-u(1.2, 2.6), 1.0), (u(0, 3), 0.6)], [(-u(0, 4), u(1.2, 2.2))]
        if paired := seed % 4 == 3:
            V, W = [(-u(2.6, 3.4), 1.0)], [(u(-1, 2), u(1.2, 2.2))]
        problem = gaussian_problem(mass, V, W).replace({"species.b.charge": 1})
        state = threebody.solve(problem.replace({"basis.k_max": 16})).states[0]
        assert state.threshold is not None
        binding = state.threshold - state.energy
        if 0.15 < binding < 1.5 and paired == (state.threshold < 0):
            break
    return (mass, V, W), problem, state.threshold + binding * _HEIGHTS


def _curve(problem: Problem, energies: Array) -> tuple[Array, Array, int]:
    found = threebody.response(problem, energies=energies)
    bars = [np.inf if bar is None else bar for bar in found.strength_error]
    return np.array(found.strength), np.array(bars), found.k_max


def _finer(problem: Problem, energies: Array, k_max: int) -> tuple[Array, Array, int]:
    with (
        patch.multiple(response, _DEGREE=8, _CURVE_NOISE=1e-6, _NEARLY=np.inf),
        patch.multiple(strength, _RESIDUAL=5e-4, _ANCHOR=1e-6),
        patch.object(response, "lay_out", lambda *given: layout.lay_out(*given).enlarged(1.3, 1.5)),
    ):
        return _curve(problem.replace({"basis.k_max": k_max + 36}), energies)


def compared(seed: int) -> Iterator[Finding]:
    system, problem, energies = trial(seed)
    ours, bars, k_max = _curve(problem, energies)
    reference, own, _ = _finer(problem, energies, k_max)
    yield from map(Comparison, itertools.repeat("E1 strength"), bars, abs(ours - reference), own)
    if seed % _SCALED_EVERY == 0:
        reference, own = dipole_scaling.strength(*system, energies)
        if (abs(ours - reference) > bars + 2 * own + _OF_PEAK * reference.max()).any():
            yield Fault("the strength differs from that of complex scaling")


STUDY = Study(compared, range(2000, 2012))
