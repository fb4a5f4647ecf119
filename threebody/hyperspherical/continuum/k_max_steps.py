"""The values of K_max that a calculation with outgoing waves goes through."""

from __future__ import annotations

from threebody.hyperspherical.basis.frame import Frames
from threebody.hyperspherical.basis.hyperangular import Basis, block_size
from threebody.hyperspherical.bound.k_max_steps import planned_steps
from threebody.model.request import Request
from threebody.model.system import Space

from .layout import Layout


def distinct_steps(space: Space, request: Request) -> list[int]:
    """Those of a solve, without any that adds no harmonic and so would feign convergence."""
    steps: list[int] = []
    for K in planned_steps(space, request):
        added = (k for k in range(steps[-1] + 1 if steps else 0, K + 1) if k % 2 == space.odd)
        if any(block_size(space.system, k, sector) for k in added for sector in space.sectors):
            steps.append(K)
    return steps


def first_open_step(layout: Layout, steps: list[int], shift: int = 0) -> int:
    """The index of the first K_max + `shift` that is worth the work. It leaves four steps."""
    last = max(len(steps) - 4, 0)
    bases = (Frames(Basis(layout.model.space, K + shift)) for K in steps[:last])
    return next((n for n, frames in enumerate(bases) if layout.resolves(frames)), last)
