"""Start vectors in the wells that no state occupies."""

from __future__ import annotations

import numpy as np

from threebody.common.arrays import Array
from threebody.hyperspherical.basis.discretisation import Discretisation
from threebody.hyperspherical.basis.frame import Frames

from .eigenstates import Eigenstates
from .wells import Well

OCCUPIED = 0.1  # the weight from which a well needs no seed: more costs iterations in vain
_MARGIN = 0.1  # of its radii: a state so far outside a well still occupies it


def _mixture(well: Well, states: Eigenstates, frames: Frames) -> Array | None:
    """Of the low harmonics, or of those in the well's wave. None if it is occupied."""
    K, random = frames.basis.K, np.random.default_rng(0)
    if well.wave is None:
        # A spare state may be a free one that only passes through.
        weights = states.weights((1 - _MARGIN) * well.inner, (1 + _MARGIN) * well.outer)
        empty = weights[: states.watched].sum() < OCCUPIED
        return random.uniform(0.5, 1, len(K)) / (1 + K - K[0]) ** 3 if empty else None
    frame = frames.of(well.wave.order)
    blocks = [block for block in frame.orbital_blocks if block.l1 == well.wave.l]
    squares = (frame.to_pair(vector) ** 2 for vector in states.vectors)
    if any(sum(square[block.rows].sum() for block in blocks) > OCCUPIED for square in squares):
        return None
    pair = np.zeros((frame.size, 1))
    for block in blocks:
        pair[block.rows][:: block.depth] = random.uniform(0.5, 1, (len(block.components), 1))
    return frame.from_pair(pair)


def seeds(states: Eigenstates, wells: list[Well], target: Discretisation) -> list[Array]:
    found = [
        np.outer(mixture, packet)
        for well in wells
        if (mixture := _mixture(well, states, target.frames)) is not None
        for packet in well.packets(target.radial)
    ]
    return [seed / norm for seed in found if (norm := np.linalg.norm(seed)) > 1e-12]
