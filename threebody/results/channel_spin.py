"""Eigenphases and mixing angles in channel spin, as R. G. Seyler defines them (Nucl. Phys. A 124,
253)."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from threebody.common.arrays import Array
from threebody.model.channels import to_channel_spin
from threebody.symmetry.coupling import couplings, triangle
from threebody.twobody.channels import LETTERS

from .scattering import ChannelSpin, ScatteringPoint, SpinPhase

_GREEK = {(0, 1): "η", (0, 2): "ξ", (1, 2): "ε"}
_MOST = 6  # channels: for more, a list of angles says less than S itself


def _parameters(S: Array) -> Array:
    """The eigenphases, and the angles of U = ... R(2, 3) R(1, 3) R(1, 2), in degrees."""
    from scipy.optimize import linear_sum_assignment

    values, vectors = np.linalg.eig(S)
    places = linear_sum_assignment(np.abs(vectors) ** 2, maximize=True)[1]
    U = (vectors / np.sqrt((vectors**2).sum(0))).T[places]
    U *= np.where(U.diagonal().real < 0, -1, 1)[:, None]
    angles = []
    for a, b in itertools.combinations(range(len(S)), 2):
        angles.append(angle := np.arctan(U[a, b] / U[a, a]))
        U[:, [a, b]] = U[:, [a, b]] @ [
            [np.cos(angle), -np.sin(angle)],
            [np.sin(angle), np.cos(angle)],
        ]
    return np.asarray(np.append(np.log(values[places]) / 2j, angles) * 180 / math.pi)


def in_channel_spin(
    point: ScatteringPoint, spins: Sequence[tuple[float, float]], J: float
) -> ChannelSpin | None:
    """`spins` has the pair's and the particle's, for each channel. None unless one level is
    open."""
    if len({channel.fragments for channel in point.channels}) != 1 or len(spins) > _MOST:
        return None
    (j, s3), orbitals = spins[0], [channel.l for channel in point.channels]
    states = [
        (l, S) for l in dict.fromkeys(orbitals) for S in couplings(j, s3) if triangle(l, S, J)
    ]
    if len(states) != len(orbitals):  # a fixed L or S has left some out
        return None
    # An l that stands alone comes first.
    states.sort(
        key=lambda x: (orbitals.count(x[0]), -x[1] if orbitals.count(x[0]) == 1 else x[1], x[0])
    )
    turn = np.array(
        [
            [(c.l == l) * to_channel_spin(l, j, c.Lambda, s3, S, J) for c in point.channels]
            for l, S in states
        ]
    )
    values, error = _parameters(turn @ point.S @ turn.T), np.zeros(1)
    for a, b in itertools.combinations_with_replacement(range(len(turn)), 2):
        change = np.zeros(turn.shape)
        change[[a, b], [b, a]] = 0 if point.S_error is None else point.S_error[a, b]
        moved = _parameters(turn @ (point.S + change) @ turn.T) - values
        error = np.hypot(error, np.hypot((moved.real + 90) % 180 - 90, moved.imag))
    names = [f"{round(2 * S + 1)}{LETTERS[l : l + 1] or f'[{l}]'}{Fraction(J)}" for l, S in states]
    offset = int(len(states) == 2 and len(set(orbitals)) == 1)
    for a, b in itertools.combinations(range(len(states)), 2):
        letter = _GREEK[a + offset, b + offset] + " " if len(states) < 4 else ""
        names.append(f"{letter}{names[a]}-{names[b]}")
    found = [
        SpinPhase(name, x.real, x.imag * (point.K is None), None if point.S_error is None else bar)
        for name, x, bar in zip(names, values.tolist(), error.tolist(), strict=True)
    ]
    return ChannelSpin(tuple(found[: len(states)]), tuple(found[len(states) :]))
