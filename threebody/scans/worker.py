"""One point of a scan, as a worker solves it."""

from __future__ import annotations

import threading
from collections.abc import Mapping
from concurrent.futures import Future
from typing import Any

from threebody.building.model import build_request
from threebody.calculations.solution import Solution
from threebody.calculations.solving import WarmStart, solve_from
from threebody.common.driver import is_over, running, time_limit
from threebody.common.errors import InputError
from threebody.common.progress import silent
from threebody.problem import Problem, as_if_set

from .rows import Row, failure
from .tasks import Task

# Each thread of each worker keeps its last solution, for the next point to start from.
_memory = threading.local()
_OVERGROWN = 1.5  # times a cold start's radial basis: an inherited one only grows, so it is dropped


def _radial_size(start: WarmStart) -> int:
    return max((s.discretisation.radial.size for s in start.eigenstates.values()), default=0)


def _solve(problem: Problem, scan: str) -> Solution:
    owner, start, cold_size = getattr(_memory, "last", (None, None, 0))
    _memory.last = None, None, 0
    if owner == scan and start:
        solution, following = solve_from(problem, start)
        if is_over():
            return solution
        if solution.converged and all(state.bound for state in solution.states):
            if _radial_size(following) < _OVERGROWN * cold_size:
                _memory.last = scan, following, cold_size
            return solution
    solution, following = solve_from(problem)
    if solution.converged and all(state.bound for state in solution.states):
        _memory.last = scan, following, _radial_size(following)
    return solution


def solve_point(
    base: Problem, changes: Mapping[str, Any], scan: str, task: Task | None = None
) -> list[Row]:
    """One row for each state, or one for a failure. Only points of one `scan` share a start."""
    try:
        problem = as_if_set(base, changes)
        with running(show=silent), time_limit(problem.solver.time_limit) as run:
            if task:
                return task.rows(problem)
            solution = _solve(problem, scan)
        if run.interrupted:
            raise KeyboardInterrupt
    except Exception as error:
        return [failure(str(error) if isinstance(error, InputError) else repr(error))]
    # With a fixed basis most points skip the smaller ones, on which an extrapolation rests.
    fixed = build_request(problem).fixed
    return [
        {
            "state": n,
            "count": len(solution.states),
            "energy": state.energy,
            "extrapolated_energy": None if fixed else state.extrapolated_energy,
            "error_estimate": None if fixed else state.error_estimate,
            "threshold": state.threshold,
            "bound": state.bound,
            "kinetic_energy": state.kinetic_energy,
            "radius": state.radius(),
            "k_max": solution.basis.k_max,
            "status": "ok" if solution.converged else "not converged",
            "message": "; ".join(solution.warnings),
        }
        for n, state in enumerate(solution.states)
    ]


def rows_of(future: Future[list[Row]]) -> list[Row]:
    try:
        return future.result()
    except Exception as error:
        return [failure(f"the worker was lost, perhaps for lack of memory, or refused: {error!r}")]
