"""The similarity renormalisation group among three particles, in an oscillator basis.

H flows as dH/ds = [[T, H], H], as a pair's does. The three-body force is what H then has beyond T
and the pair forces, each evolved by itself with the third particle looking on. Those flows are
made in the same finite basis, so that the effects of its edge cancel as a particle leaves. What
remains has a short range, and can be carried to another ħω.
"""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from threebody.common.arrays import Array
from threebody.common.driver import checkpoint
from threebody.hyperspherical.basis.frame import Channel, Frame, Frames
from threebody.hyperspherical.basis.hyperangular import Basis, block_size, lowest_k
from threebody.hyperspherical.basis.oscillators import Oscillators, product_states
from threebody.model.model import Model
from threebody.model.system import Space
from threebody.model.waves import Wave, elements_between
from threebody.numerics.flow import double_bracket_flow
from threebody.symmetry.spin_isospin import Order

from .oscillator_matrices import OscillatorMatrices, kinetic_matrix
from .oscillator_triples import frequency_overlaps
from .pair_oscillators import relative_matrices

_TOLERANCE = 5e-8  # of a step of the flow: it leaves errors below 0.1 keV among nucleons
# The quanta of the evolved space for the lowest J: so many above those that are asked for, and at
# least so many. They fall with each unit of J, but keep a margin.
_ABOVE, _LEAST, _PER_J, _MARGIN = 16, 24, 3, 8
_MOST_STATES, _LEAST_MARGIN = 1800, 4  # a larger space, which takes minutes, shrinks to this margin
_TRIAL_QUANTA, _TRIAL_STEP, _TRIALS = 12, 1.15, 30  # of the search for ħω
MATRICES = 30  # of the evolved space, that a flow holds at once


class Evolution(NamedTuple):
    """To the momentum `cutoff`, among the states with up to `n_max` quanta of `hbar_omega`.

    `isoscalar` holds the forces of pp, np and nn, whose mean then acts in all three.
    """

    cutoff: float
    n_max: int
    hbar_omega: float
    isoscalar: tuple[Model, ...] = ()


def state_count(space: Space, n_max: int) -> int:
    """Of the oscillator states with up to so many quanta."""
    shells = range(space.odd, n_max + 1, 2)
    blocks = itertools.product(shells, space.sectors)
    return sum(block_size(space.system, K, x) * ((n_max - K) // 2 + 1) for K, x in blocks)


def chosen_size(space: Space, n_max: int) -> int:
    """The quanta of an evolved space that serves the states with up to `n_max`."""
    N = max(max(n_max + _ABOVE, _LEAST) - _PER_J * int(space.J), n_max + _MARGIN)
    N += (N + space.odd) % 2
    while n_max + _LEAST_MARGIN <= N - 2 and state_count(space, N) > _MOST_STATES:
        N -= 2
    return N


def chosen_frequency(model: Model, least: float) -> float:
    """The ħω from `least` up at which a small basis is best for the lowest J."""
    space = Space(model.space.system, model.space.J % 1, False)
    basis, model = Basis(space, lowest_k(space) + _TRIAL_QUANTA), replace(model, space=space)
    model = replace(model, three_body_forces=()) if any(f[0] for f in model.forces()) else model
    best, lowest = least, np.inf
    for hbar_omega in (least * _TRIAL_STEP ** np.arange(_TRIALS)).tolist():
        matrices = OscillatorMatrices(model, basis, hbar_omega)
        if (energy := np.linalg.eigvalsh(matrices.kinetic() + matrices.potential)[0]) > lowest:
            break
        best, lowest = hbar_omega, energy
    return least if best == least else float(f"{best:.2g}")


def _flowed(T: Array, V: Array, unit: float, cutoff: float) -> Array:
    """`unit` is ħ²/2μ of a pair."""
    checkpoint()
    squares, U = np.linalg.eigh(T / unit)
    v = double_bracket_flow(squares, U.T @ V @ U / unit, cutoff**-4, _TOLERANCE)
    return np.asarray(unit * U @ v @ U.T)


def _coupled_sets(frame: Frame) -> dict[tuple[int, tuple[Wave, ...]], list[list[Channel]]]:
    """The channels that a pair force joins, by l2 and their waves."""
    members: dict[tuple[float, ...], dict[Wave, Channel]] = defaultdict(dict)
    for n, block in enumerate(frame.orbital_blocks):
        for c, channel in enumerate(frame.channels[n].labels):
            members[block.l2, *channel.conserved][channel.wave] = n, c
    out = defaultdict(list)
    for (l2, *_), found in members.items():
        out[round(l2), tuple(found)].append(list(found.values()))
    return out


def _pair_forces(
    model: Model,
    order: Order,
    pairs: list[tuple[Wave, Wave]],
    states: Oscillators,
    mean: tuple[Model, ...],
) -> Array:
    """Between these waves; with `mean`, averaged over the charge states."""
    elements = elements_between(model.space.system.spins(order), pairs)
    parts = [
        relative_matrices(own, order, replace(elements, tz=tz * elements.t), states)
        for tz, own in zip((1, 0, -1), mean, strict=False)
    ]
    if not parts:
        return relative_matrices(model, order, elements, states)
    return np.where(elements.t[:, None, None], np.mean(parts, axis=0), parts[1])


def _pair_by_pair(
    model: Model, frame: Frame, matrices: OscillatorMatrices, evolution: Evolution
) -> Iterator[tuple[Array, Array, Array]]:
    """For each set of channels: the basis in its states (n1, n2), and V before and after."""
    sets, unit = _coupled_sets(frame), model.hbar2_over_m / (2 * frame.mass)
    pairs = list(dict.fromkeys((a, b) for _, waves in sets for a in waves for b in waves))
    forces = _pair_forces(model, frame.order, pairs, matrices.states, evolution.isoscalar)
    relative, size = dict(zip(pairs, forces, strict=True)), matrices.states.size
    harmonics = frame.to_pair(np.eye(len(frame.basis)))

    def embedding(channel: Channel, n1: Array, n2: Array) -> Array:
        l1, l2, depth, rows, components = frame.orbital_blocks[channel[0]]
        recoupling = frame.channels[channel[0]].matrix[channel[1]]
        amplitudes = np.tensordot(
            recoupling, harmonics[rows].reshape(len(components), depth, -1), 1
        )
        kappa = np.maximum(frame.basis.K[matrices.harmonic] - l1 - l2, 0) // 2
        brackets = product_states(l1, l2, size, depth)[n1 + n2, n1][:, kappa]
        same = (n1 + n2)[:, None] == kappa + matrices.nu
        return np.asarray(same * brackets * amplitudes[kappa, matrices.harmonic])

    known: dict[bytes, Array] = {}
    for (l2, waves), copies in sets.items():
        quanta = 2 * np.add.outer(np.arange(size), np.arange(size)) + l2
        states = [np.nonzero(quanta + wave.l <= frame.k_top) for wave in waves]
        n1, n2 = np.concatenate(states, axis=1)
        wave = np.repeat(np.arange(len(waves)), [len(own) for own, _ in states])
        same_wave, same_n1, same_n2 = (x[:, None] == x for x in (wave, n1, n2))
        own = np.array([kinetic_matrix(size, a.l) for a in waves])[wave, n1][:, n1]
        third = kinetic_matrix(size, l2)[n2][:, n2]
        T = evolution.hbar_omega * same_wave * (own * same_n2 + third * same_n1)
        V = np.array([[relative[a, b] for b in waves] for a in waves])
        V = V[wave[:, None], wave, n1[:, None], n1] * same_n2
        if not V.any():
            continue
        if (key := T.tobytes() + V.tobytes()) not in known:
            known[key] = _flowed(T, V, unit, evolution.cutoff)
        for channels in copies:
            parts = [
                embedding(channel, *own) for channel, own in zip(channels, states, strict=True)
            ]
            yield np.vstack(parts), V, known[key]


def _three_body_force(model: Model, evolution: Evolution, target: OscillatorMatrices) -> Array:
    source = OscillatorMatrices(model, Basis(model.space, evolution.n_max), evolution.hbar_omega)
    frames, system = Frames(source.basis), model.space.system
    V = source.of_forces(replace(model, pair_forces={}, kernels={}))
    pairs = np.zeros_like(V)
    for order, count in system.pairs.items():
        parts = list(_pair_by_pair(model, frames.of(order), source, evolution))
        if parts:
            whole = count * np.vstack([C for C, _, _ in parts]).T
            V += whole @ np.vstack([before @ C for C, before, _ in parts])
            pairs += whole @ np.vstack([after @ C for C, _, after in parts])
    W = (
        _flowed(source.kinetic(), V, model.hbar2_over_m / system.masses[0], evolution.cutoff)
        - pairs
    )
    K = np.arange(model.space.odd, target.basis.k_top + 1, 2)
    overlaps = frequency_overlaps(K, target.states, source.states)
    C = overlaps[target.basis.K[target.harmonic] // 2, target.nu][:, source.nu]
    C *= target.harmonic[:, None] == source.harmonic
    W = C @ W @ C.T
    return np.asarray((W + W.T) / 2)


def evolved_triple(model: Model, evolution: Evolution, target: OscillatorMatrices) -> Array:
    """The whole three-body force between the states of `target`, and its last change.

    That change is from an evolved space with two quanta less. It is about the error, or more.
    """
    smaller = evolution._replace(n_max=evolution.n_max - 2)
    W = _three_body_force(model, evolution, target)
    exists = smaller.n_max >= lowest_k(model.space)
    return np.array([W, W - _three_body_force(model, smaller, target) if exists else W])
