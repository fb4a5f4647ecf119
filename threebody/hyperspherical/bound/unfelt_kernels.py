"""A warning for a kernel that acts at momenta which the basis has not reached.

Where a pair can leave, its threshold gives that away. Confining forces have none.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from threebody.model.model import Model
from threebody.twobody.thresholds import thresholds

from .eigensolver import Eigensolver
from .eigenstates import Eigenstates

_FELT = 1e-3  # of the pair's binding energy


def _kernels_alone(model: Model) -> Model:
    return replace(model, pair_forces=dict.fromkeys(model.pair_forces, ()), three_body_forces=())


def unfelt_kernels(solver: Eigensolver, states: Eigenstates) -> list[str]:
    """For a confined system."""
    if not any(solver.model.kernels.values()):
        return []
    level, vector = thresholds(_kernels_alone(solver.model)).lowest, states.vectors[0]
    V = solver.hamiltonian(states.discretisation).nonlocal_terms
    if level == 0 or V is None or abs(np.vdot(vector, V(vector))) > -_FELT * level:
        return []
    return [
        f"the nonlocal forces bind a pair at {level:.4g}, but state 0 hardly feels them, so a "
        "lower state may be missed; set a large basis.k_max and basis.radial_size"
    ]
