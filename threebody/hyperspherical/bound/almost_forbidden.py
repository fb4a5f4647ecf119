"""Three-body states that are barely forbidden, and on whose removal the result hangs."""

from __future__ import annotations

from dataclasses import replace

from threebody.twobody.thresholds import Thresholds

from .accuracy import magnitude
from .eigensolver import Eigensolver
from .eigenstates import Eigenstates

# States with less than this weight in forbidden pair states are let in for the comparison. Where
# the result is sound, that moves it by less than 1e-7.
LENIENT_CUTOFF = 0.03
_DECISIVE = 1e-3  # relative change of an energy


def almost_forbidden(solver: Eigensolver, states: Eigenstates, limits: Thresholds) -> list[str]:
    """A warning, if letting them in changes an energy that was asked for."""
    model, count = solver.model, solver.goals.request.count
    if not any(model.forbidden.values()) or model.forbidden_cutoff >= LENIENT_CUTOFF:
        return []
    lenient = replace(solver, model=replace(model, forbidden_cutoff=LENIENT_CUTOFF))
    other = lenient.solve(states, stir=True)
    strict, lowered = states.energies[:count], other.energies[:count]
    moved = strict - lowered > _DECISIVE * magnitude(strict, states.kinetic[:count])
    if not (moved := moved & (lowered < limits.lowest)).any():
        return []
    n, projector = moved.argmax(), lenient.hamiltonian(states.discretisation).projector
    assert projector
    return [
        f"almost forbidden states decide this result: with cutoff = {LENIENT_CUTOFF} under "
        f"forbidden, state {n} lies at {lowered[n]:.6g} and not at {strict[n]:.6g}, with a "
        f"weight of only {projector.leak(other.vectors[n]):.0e} in forbidden states. Oscillator "
        "forbidden states avoid this"
    ]
