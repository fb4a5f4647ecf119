"""A check that the states have kept out of the walls that were levelled for them.

A finite K_max lets a state into a wall, but the energy that it has there is part of what a larger
K_max gains. A state that has much more has climbed on top, and belongs to another Hamiltonian.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from threebody.bars.sequences import Estimate
from threebody.hyperspherical.operators.hamiltonian import DiscreteHamiltonian
from threebody.model.model import Model
from threebody.twobody.walls import Wall, tops_alone

from .eigenstates import Eigenstates

_MARGIN = 10


def breaches(
    model: Model, walls: list[Wall], states: Eigenstates, limits: Sequence[Estimate | None]
) -> list[str]:
    if not (walls and any(limits)):
        return []
    H = DiscreteHamiltonian(
        tops_alone(model, walls), states.discretisation._replace(oscillators=())
    )
    for n, limit in enumerate(limits):
        if limit is None:
            continue
        on_top = np.vdot(states.vectors[n], H.potential(states.vectors[n]))
        if on_top > _MARGIN * (states.energies[n] - limit.value + limit.error):
            return [
                f"state {n} has entered a repulsive wall that was levelled off, so its energy is "
                "too low; set basis.k_max and no tolerance, which leaves the force as written"
            ]
    return []
