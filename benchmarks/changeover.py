"""What the automatic choice of method costs, beside the better method alone."""

from __future__ import annotations

import math
import time

import threebody
from threebody import Problem
from threebody.common.driver import running

from .systems import bosons, example, two_electrons
from .timing import heading, row

_MOST = 2  # times the better method
_UNITARY = 2.684005  # the depth at which exp(-r²) binds a pair with ħ²/2μ = 1


def cases() -> dict[str, Problem]:
    fermions = Problem(
        units="natural",
        particles=["H", "H", "l"],
        species={"H": {"mass": 30, "exchange": "antisymmetric"}, "l": {"mass": 1}},
        state={"J": 1, "parity": "-", "count": 3},
        pair=[{"between": ["H", "l"], "central": f"-{_UNITARY * (1 + 1 / 30) / 2}*exp(-r^2)"}],
    )
    neon = bosons({"central": "4*35.6*((2.749/r)^12 - (2.749/r)^6)"}, hbar2_over_m=48.5087 / 19.99)
    charges = {"P": {"mass": 1836.152701, "charge": 1}, "m": {"mass": 1, "charge": -1}}
    ion = Problem(units="atomic", particles=["P", "P", "m"], species=charges, state={"J": 0})
    found = {
        "Helium, three ¹S states": two_electrons(2).replace({"state.count": 3}),
        "Li⁺, two ³S states": two_electrons(3, S=1).replace({"state.count": 2}),
        "Three Efimov states of bosons": example("efimov_states").replace({"state.count": 3}),
        "Three Efimov states of fermions": fermions,
        "Helium trimer, LM2M2": example("helium_trimer_lm2m2"),
        "Neon trimer": neon,
        "H₂⁺": ion,
    }
    return {name: problem.replace({"basis": {}, "solver": {}}) for name, problem in found.items()}


def _timed(problem: Problem, **solver: object) -> tuple[float, str]:
    """The processor time, infinite if it falls short, and the method that gave the result."""
    start = time.process_time()
    with running():  # which keeps the warnings in the result
        solution = threebody.solve(problem.replace({"solver": solver}))
    return time.process_time() - start if solution.converged else math.inf, solution.method


def compared(name: str, problem: Problem) -> bool:
    start, faddeev = time.monotonic(), _timed(problem, method="faddeev")[0]
    harmonics = _timed(problem, method="harmonics", time_limit=time.monotonic() - start)[0]
    chosen, method = _timed(problem)
    ratio = chosen / min(faddeev, harmonics)
    times = (f"{t:.1f}" if t < math.inf else "longer" for t in (harmonics, faddeev, chosen))
    row(name, *times, method, f"{ratio:.1f}" + " SHORT" * (not ratio <= _MOST))
    return ratio <= _MOST


def run() -> bool:
    heading("Seconds", "Harmonics", "Faddeev", "Automatic", "It ends with", "Over the better")
    return all([compared(*case) for case in cases().items()])
