"""The complete basis of harmonics with spin and isospin, up to a hypermomentum."""

from __future__ import annotations

import itertools
from fractions import Fraction
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from threebody import brackets
from threebody.brackets.indexing import channel_arrays, grid_shape
from threebody.common.arrays import Array
from threebody.common.cache import cached
from threebody.common.display import html_table
from threebody.common.errors import InputError
from threebody.common.memory import require_memory
from threebody.model.kinematics import FIRST
from threebody.model.system import Sector, Space, System
from threebody.symmetry.identical import allowed_states, numbered_kinds
from threebody.symmetry.spin_isospin import Order, internal_states

_SHOWN = 20  # rows of a basis in a notebook


class Label(NamedTuple):
    """The quantum numbers of a basis state; None where one does not apply.

    States of three identical particles have a spatial `symmetry`, and a `number` (from zero) among
    those that share all else. Other states have the `l1`, `l2` and pair spin `s` of particles 1, 2.
    """

    K: int
    L: int
    S: Fraction
    T: Fraction | None
    symmetry: str | None = None
    number: int | None = None
    l1: int | None = None
    l2: int | None = None
    s: Fraction | None = None


class Block(NamedTuple):
    K: int
    sector: Sector
    states: slice


@cached
def allowed(system: System, order: Order, K: int, sector: Sector) -> Array:
    """Which [channel, internal state] of a block respect the statistics of the first pair."""
    internal = internal_states(system.spins(order), sector.S, sector.T)
    by_parity = np.array([[system.allows(order, l, s, t) for s, t in internal] for l in (0, 1)])
    return np.asarray(by_parity[channel_arrays(K, sector.L)[0] % 2])


@lru_cache(4096)
def _kinds(system: System, K: int, sector: Sector) -> list[tuple[str, int]]:
    like = system.particles[0]
    return numbered_kinds(K, sector.L, like.spin, sector.S, sector.T, like.antisymmetric)


def block_size(system: System, K: int, sector: Sector) -> int:
    if system.identical == 3:
        return len(_kinds(system, K, sector))
    return int(allowed(system, FIRST, K, sector).sum())


def expansion(system: System, K: int, sector: Sector) -> Array:
    """The states of a block, as coefficients [channel, internal state, n]."""
    if system.identical == 3:
        like = system.particles[0]
        return allowed_states(K, sector.L, like.spin, sector.S, sector.T, like.antisymmetric)
    mask = allowed(system, FIRST, K, sector)
    out = np.zeros((*mask.shape, int(mask.sum())))
    out[*np.nonzero(mask), np.arange(out.shape[2])] = 1
    return out


def lowest_k(space: Space) -> int:
    """The smallest hypermomentum at which the space has a state."""
    K = min(sector.L for sector in space.sectors)
    K += (K + space.odd) % 2
    while not any(block_size(space.system, K, sector) for sector in space.sectors):
        K += 2
    return K


def storage(space: Space, k_max: int) -> tuple[float, float]:
    """Rough numbers of harmonics, and of floats in their maps and tables, found at once."""
    system, harmonics, floats = space.system, 0.0, 0.0
    share = {0: 1, 2: 1 / 2, 3: 1 / 6}[system.identical]
    K = min(k_max, 10**9)
    for L, S, T in space.sectors:
        width = grid_shape(K + (K + space.odd) % 2, L)[1]
        top = width * (max(K - L, 0) / 2 + 1) * len(internal_states(system.spins(), S, T))
        blocks = max(K - L, 0) / 2 + 1
        harmonics += share * top * blocks / 2
        floats += (len(system.pairs) + 1) * share * top**2 * blocks / 3 + 3 * top**2
        floats += 2 * width * blocks**2 * (K + 40) / len(space.sectors)
    return harmonics, floats


class Basis:
    """All states |K L S T ...; J⟩ of the right symmetry with K <= `k_max`, in rising K.

    It comes from `nucleon_basis`, `Hamiltonian.basis` or `Solution.basis`. Its public members are
    `k_max`, `particles`, `labels`, `expansion` and its length.
    """

    def __init__(self, space: Space, k_max: int) -> None:
        require_storage(space, k_max)
        if k_max < (first := lowest_k(space)):
            raise InputError(
                f"basis.k_max: no state of this J, parity and symmetry has K < {first}; raise k_max"
            )
        self.space, self.system, self.k_max = space, space.system, k_max
        self.k_top = k_max - (k_max + space.odd) % 2
        self.blocks: list[Block] = []
        hypermomenta: list[int] = []
        for K, sector in itertools.product(range(first, k_max + 1, 2), space.sectors):
            if size := block_size(self.system, K, sector):
                start = len(hypermomenta)
                self.blocks.append(Block(K, sector, slice(start, start + size)))
                hypermomenta += size * [K]
        self.K = np.array(hypermomenta)

    def __len__(self) -> int:
        return len(self.K)

    @property
    def particles(self) -> tuple[str, ...]:
        """The names of particles 1, 2 and 3: as listed, but two identical ones come first."""
        return tuple(particle.name for particle in self.system.particles)

    @cached_property
    def labels(self) -> tuple[Label, ...]:
        """One for each state."""
        labels: list[Label] = []
        for K, sector, _ in self.blocks:
            L, S, T = sector
            totals = K, L, Fraction(S), None if T is None else Fraction(T)
            if self.system.identical == 3:
                labels += [Label(*totals, *kind) for kind in _kinds(self.system, K, sector)]
            else:
                channels = brackets.channels(K, L)
                spins = [Fraction(s) for s, _ in internal_states(self.system.spins(), S, T)]
                pairs = np.argwhere(allowed(self.system, FIRST, K, sector)).tolist()
                labels += [Label(*totals, None, None, *channels[c], spins[i]) for c, i in pairs]
        return tuple(labels)

    def expansion(self, index: int) -> dict[tuple[int, int, Fraction, int | None], float]:
        """State `index` as {(l1, l2, s, t): coefficient} over |K l1 l2 L; s S; t T⟩."""
        index = range(len(self))[index]
        K, sector, states = next(block for block in self.blocks if index < block.states.stop)
        channels = brackets.channels(K, sector.L)
        internal = [
            (Fraction(s), None if sector.T is None else round(t))
            for s, t in internal_states(self.system.spins(), sector.S, sector.T)
        ]
        values = expansion(self.system, K, sector)[:, :, index - states.start]
        return {(*channels[c], *internal[i]): float(values[c, i]) for c, i in np.argwhere(values)}

    def places_in(self, larger: Basis) -> Array:
        """Of these states, in a basis with more sectors or shells."""
        places = {(K, sector): states for K, sector, states in larger.blocks}
        return np.concatenate([np.r_[places[K, sector]] for K, sector, _ in self.blocks])

    def __repr__(self) -> str:
        state = f"J = {Fraction(self.space.J)}{'-' if self.space.odd else '+'}"
        contents = f"{' '.join(self.particles)}, {state}, K <= {self.k_max}"
        return f"<Basis of {len(self)} harmonics: {contents}>"

    def _repr_html_(self) -> str:
        shown = [i for i, value in enumerate(self.labels[0]) if value is not None]
        rows = [[n, *(label[i] for i in shown)] for n, label in enumerate(self.labels[:_SHOWN])]
        caption = repr(self)[1:-1] + (f" (the first {_SHOWN})" if len(self) > _SHOWN else "")
        return html_table(caption, ["", *(Label._fields[i] for i in shown)], rows)


def require_storage(space: Space, k_max: int, floats_per_harmonic: float = 0) -> None:
    """Refuse a basis that would not fit in memory."""
    harmonics, floats = storage(space, k_max)
    require_memory(
        floats + harmonics * floats_per_harmonic,
        f"basis.k_max: a basis of about {harmonics:.3g} harmonics",
        "lower k_max, or fix L, S or T under [state]",
    )
