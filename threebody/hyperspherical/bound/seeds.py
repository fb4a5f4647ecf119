"""Start vectors for states that an iteration would not find from those that it has.

Such a state lives in a distant well, or in a pair wave that the forces hardly couple to the others.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from threebody.common.arrays import Array
from threebody.hyperspherical.basis.discretisation import Discretisation
from threebody.twobody.profiles import PairProfile

from .eigenstates import Eigenstates
from .wells import Well

_OCCUPIED = 0.1  # the weight from which a well or a wave needs no seed


def _in_wells(states: Eigenstates, wells: list[Well], target: Discretisation) -> Iterator[Array]:
    rho, densities = states.radial_densities()
    K = target.frames.basis.K
    mixture = np.random.default_rng(0).uniform(0.5, 1, len(K)) / (1 + K - K[0]) ** 3
    for well in wells:
        inside = (rho > 0.9 * well.inner) & (rho < 1.1 * well.outer)
        # A spare state may be a free one that only passes through.
        if densities[: states.watched, inside].sum() < _OCCUPIED:
            yield from (np.outer(mixture, shape) for shape in well.packets(target.radial))


def _in_waves(
    states: Eigenstates, waves: list[PairProfile], target: Discretisation
) -> Iterator[Array]:
    for profile in waves:
        frame = target.frames.of(profile.order)
        blocks = [block for block in frame.orbital_blocks if block.l1 == profile.l]
        weights = [(frame.to_pair(vector) ** 2).sum(1) for vector in states.vectors]
        if not blocks or max(sum(w[b.rows].sum() for b in blocks) for w in weights) > _OCCUPIED:
            continue
        assert profile.orbit
        pair, random = np.zeros((frame.size, 1)), np.random.default_rng(0)
        for _, _, depth, rows, components in blocks:
            pair[rows][::depth] = random.uniform(0.5, 1, (len(components), 1))
        r = np.sqrt(2 * profile.mass) * profile.orbit[0]
        yield frame.from_pair(pair) * Well(0, 2 * r, r, 0, False).packets(target.radial)[0]


def seeds(
    states: Eigenstates, wells: list[Well], waves: list[PairProfile], target: Discretisation
) -> list[Array]:
    """For each of the wells and waves that none of the `states` occupies."""
    found = [*_in_wells(states, wells, target), *_in_waves(states, waves, target)]
    return [seed / np.linalg.norm(seed) for seed in found if np.linalg.norm(seed) > 1e-12]
