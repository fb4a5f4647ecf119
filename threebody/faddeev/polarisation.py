"""The force C/y⁴ by which a charge draws a neutral pair, beyond the box."""

from __future__ import annotations

import numpy as np

from threebody.common.arrays import Array
from threebody.common.errors import InputError

from .boxes import MIDDLE, window
from .free_motion import SAME_LEVEL, Fragments, FreeMotion

_TAIL_STEPS, _TAIL_PHASE = 30, 0.3  # steps in an e-fold of y, and radians in one
_TAIL_END = 2e4  # boxes


def polarisation(pair: FreeMotion, channel: Fragments) -> float:
    """C of the force C/y⁴ between neutral fragments."""
    far, x = pair.multipoles.far, pair.grids[0].free_nodes
    terms = pair.multipoles.on(x, np.array([far]), only=1)
    image = sum(
        (B[:, channel.rows] @ channel.u * W * far**2 for _, W, B in terms),
        np.zeros((len(pair.channels.matrix), len(x))),
    )
    parts, gaps = [np.zeros(0)], [np.zeros(0)]
    for coupled, (modes, _) in zip(pair.channels.sets, pair.modes, strict=True):
        dipole, weights = (
            image[coupled.rows].ravel(),
            np.tile(pair.grids[0].roots ** 2, len(coupled.l1)),
        )
        parts.append((dipole * weights @ modes.out) * (modes.into @ dipole))
        gaps.append(channel.energy - modes.energies)
    squares, steps = np.concatenate(parts), np.concatenate(gaps)
    apart = np.abs(steps) > -SAME_LEVEL * channel.energy
    if np.abs(squares[~apart]).sum() > 1e-8 * np.abs(squares).sum():
        raise InputError(
            "an open level has a dipole moment, so the force between the fragments "
            "falls off as 1/r²; lower the energy"
        )
    return float((squares[apart] / steps[apart]).sum().real)


def with_tail(T: Array, C: Array, l: Array, q: Array, box: float) -> Array:
    """With what the window cuts off of C/y⁴ in each channel, by the variable-phase method."""
    if not C.any():
        return T
    from scipy.special import spherical_jn, spherical_yn

    edges = [MIDDLE * box / 3]
    while edges[-1] < _TAIL_END * box and q.max() * edges[-1] < _TAIL_END / 20:
        edges.append(edges[-1] + min(edges[-1] / _TAIL_STEPS, _TAIL_PHASE / max(q.max(), 1e-300)))
    y, widths = (np.array(edges[1:]) + edges[:-1]) / 2, np.diff(edges)
    regular, irregular = np.outer(y, np.ones(len(l))), np.ones((len(y), len(l)))
    if q.any():
        z = np.outer(y, q)
        regular = z * spherical_jn(l, z) / np.sqrt(q)
        irregular = 1j * regular - z * spherical_yn(l, z) / np.sqrt(q)
    for F, H, V in zip(
        regular, irregular, np.outer(widths * (1 - window(y, box) ** 2) / y**4, C), strict=True
    ):
        u = np.diag(F) + H[:, None] * T
        u -= H[:, None] * (u.T * V @ u) / 2
        T = T - u.T * V @ u
    return T
