"""The Faddeev equations on given grids, as H = D + C.

    (T + V_a + tails of the other pairs + W - E) ψ_a = -V_a(short) Σ_{b≠a} ψ_b

T + V_a separates in the pair's own lengths, and is the diagonal D in the product of their
eigenvectors. C is the rest. The equations are those of Faddeev with Merkuriev's splitting.
"""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from threebody.common.arrays import Array
from threebody.common.driver import checkpoint
from threebody.model.channels import components
from threebody.numerics.elements import ElementGrid
from threebody.symmetry.spin_isospin import Order

from .channels import CoupledSet, PairChannels, pair_channels
from .exchange import Exchange
from .forces import Forces, Pair
from .planes import Layout, Values
from .tails import Background
from .three_body import ThreeBodyTerm

Grids = Mapping[Order, tuple[ElementGrid, ElementGrid]]
# The QR algorithm is slower, but keeps the small eigenvalues of a matrix that spans such a range.
_GRADED = 1e7
_ANGLES_A_WAVE = 1.4  # fewer points in γ would mix the highest waves
_SAMPLER_FLOATS = 40  # for each point: the polynomials, the places and the temporary arrays
_ROUGHNESS = 0.3  # of the noise, beside its smooth envelope: more would delay the convergence


class Resolution(NamedTuple):
    grids: Grids
    l_max: int  # of the third particle against the pair
    force_error: float  # allowed to each element, as a change of the pair's ξ u′/u
    weakest: float  # the exchange is left out where |V| ξ² over the kinetic constant is smaller

    @property
    def name(self) -> str:
        return f"l_max = {self.l_max}, degree {self.degree}"

    @property
    def degree(self) -> int:
        return next(iter(self.grids.values()))[0].degree

    @property
    def angles(self) -> int:
        """Points in γ. They grow with the degree, so that a step in it shows their error too."""
        return round(_ANGLES_A_WAVE * self.l_max) + 2 * self.degree


class Modes(NamedTuple):
    energies: Array
    vectors: Array  # values times the root of their weight, as columns


def on_nodes(grid: ElementGrid, radial: Callable[[Array], Array]) -> Array:
    """Radial functions as [term, free node]."""
    return grid.averaged(np.moveaxis(radial(grid.samples), 0, -1)).T


def radial_modes(
    grid: ElementGrid, V: Array, l: Array | int, kinetic: float, others: Array | float = 0
) -> Modes:
    """All solutions in the grid's box, for V [free node, wave, wave]. Waves are the slow index."""
    from scipy.linalg import eigh

    matrix = grid.hamiltonian(V, l, kinetic)
    matrix += np.reshape(others, matrix.shape) if np.ndim(others) else 0
    driver = "ev" if matrix[0, 0] > _GRADED * abs(matrix[-1, -1]) else "evd"
    energies, vectors = eigh(matrix, driver=driver, check_finite=False)
    # Rayleigh quotients: the rounding of a mode is then that of the elements in which it lives.
    energies = (vectors * (matrix @ vectors)).sum(0)
    by_wave = vectors.reshape(*V.shape[:2], -1).swapaxes(0, 1).reshape(vectors.shape)
    return Modes(energies, np.ascontiguousarray(by_wave))


class PairEquation:
    """That of one component. Its unknowns are, for each coupled set, an array [mode x, mode y]."""

    def __init__(self, forces: Forces, pair: Pair, channels: PairChannels, at: Resolution) -> None:
        self.pair, self.channels, self._kinetic = pair, channels, forces.kinetic
        x, y = at.grids[pair.order]
        self.layout = Layout(pair.order, channels.parts, x, y)
        self.roots = np.sqrt(np.outer(x.weights[x.free], y.weights[y.free]))
        self.background = None
        if forces.has_tails or forces.hyperradial:
            self.background = Background(forces, self.layout, at.angles)
        self._whole, self.short = on_nodes(x, pair.radial), on_nodes(x, pair.short)
        self._known: dict[object, Modes] = {}
        alike = {coupled.key: coupled for coupled in channels.sets}
        by_key = {key: coupled.nonlocal_matrices(x, pair.root) for key, coupled in alike.items()}
        self.nonlocal_matrices = [by_key[coupled.key] for coupled in channels.sets]
        self.modes = [
            (self._pair_modes(s, V), self._spectator_modes(s.l2))
            for s, V in zip(channels.sets, self.nonlocal_matrices, strict=True)
        ]
        self.diagonal = np.concatenate(
            [np.add.outer(a.energies, b.energies).ravel() for a, b in self.modes]
        )
        potentials = [np.tensordot(s.strengths, self.short, (0, 0)) for s in channels.sets]
        strength = np.max([np.abs(V).max((0, 1)) for V in potentials], axis=0)
        for V in (V for matrices in by_key.values() for V in matrices.values()):
            strength = np.maximum(strength, np.abs(V).max((1, 2, 3)))
        felt = np.flatnonzero(strength * x.free_nodes**2 > at.weakest * forces.kinetic)
        self.rows = slice(felt.max(initial=0) + 1)  # those in x where the pair feels the others
        self._potentials = [V[..., self.rows] for V in potentials]

    def _pair_modes(self, coupled: CoupledSet, others: Mapping[str, Array]) -> Modes:
        if (key := coupled.key) not in self._known:
            V = np.tensordot(self._whole, coupled.strengths, (0, 0))
            self._known[key] = radial_modes(
                self.layout.x, V, np.array(coupled.l1), self._kinetic, sum(others.values())
            )
        return self._known[key]

    def _spectator_modes(self, l: int) -> Modes:
        if l not in self._known:
            V = self.background.spectator if self.background else 0 * self.layout.y.free_nodes
            self._known[l] = radial_modes(self.layout.y, V[:, None, None], l, self._kinetic)
        return self._known[l]

    def on_grid(self, unknowns: Array) -> Array:
        """As [channel, free node in x, free node in y]."""
        out = unknowns.reshape(-1, *self.roots.shape).copy()
        for coupled, (x, y) in zip(self.channels.sets, self.modes, strict=True):
            block = out[coupled.rows].reshape(len(x.energies), -1)
            np.matmul(x.vectors @ block, y.vectors.T, block)
        out /= self.roots
        return out

    def in_modes(self, values: Array) -> Array:
        """The inverse of `on_grid`."""
        out = values * self.roots
        for coupled, (x, y) in zip(self.channels.sets, self.modes, strict=True):
            block = out[coupled.rows].reshape(len(x.energies), -1)
            np.matmul(x.vectors.T @ block, y.vectors, block)
        return np.ravel(out)

    def as_parts(self, channels: Array) -> Array:
        """From `on_grid` to the values of the `layout`."""
        values = np.zeros(self.layout.shape)
        values[:, self.layout.x.free, self.layout.y.free] = np.tensordot(
            self.channels.matrix.T, channels, 1
        )
        return values

    def as_channels(self, parts: Array) -> Array:
        return np.tensordot(self.channels.matrix, parts, 1)

    def force_on(self, channels: Array) -> Array:
        """V(short) times values [channel, row, y]."""
        products = [
            np.einsum("abx,bxy->axy", V, channels[coupled.rows])
            for coupled, V in zip(self.channels.sets, self._potentials, strict=True)
        ]
        out = np.concatenate(products)
        for _, rows, image in self.nonlocal_images(channels):
            out[rows] += image
        return out

    def nonlocal_images(self, channels: Array) -> Iterator[tuple[str, slice, Array]]:
        """The name of each nonlocal force, the channels of a set, and its image of values in
        them."""
        roots = self.layout.x.roots[self.rows, None]
        for coupled, matrices in zip(self.channels.sets, self.nonlocal_matrices, strict=True):
            for name, V in matrices.items():
                image = np.tensordot(
                    V[self.rows, :, self.rows], roots * channels[coupled.rows], ((3, 2), (0, 1))
                )
                yield name, coupled.rows, image.swapaxes(0, 1) / roots


def _channels(forces: Forces, l_max: int) -> dict[Order, PairChannels]:
    found = {
        pair.order: pair_channels(forces.space, pair, l_max, forces.reach_all_waves)
        for pair in forces.with_component
    }
    return {order: channels for order, channels in found.items() if channels.sets}


def floats_needed(forces: Forces, at: Resolution, vectors: int) -> float:
    """Roughly, for the equations and so many vectors."""
    floats, width = 0.0, 1 + max(sector.L for sector in forces.space.sectors)
    for order, channels in _channels(forces, at.l_max).items():
        x, y = (len(grid.nodes) for grid in at.grids[order])
        harmonics = len({(part.component.sector.L, part.l1, part.l2) for part in channels.parts})
        for_each_point = width * (harmonics + 4 * len(components(forces.space, order)))
        points = x * y * at.angles * (1 if forces.space.system.identical == 3 else 2)
        floats += vectors * x * y * len(channels.matrix) + points * (
            for_each_point + _SAMPLER_FLOATS
        )
    return floats


class Equations:
    def __init__(self, forces: Forces, at: Resolution) -> None:
        self.forces, self.resolution = forces, at
        self.pairs = {
            order: PairEquation(forces, forces.pairs[order], channels, at)
            for order, channels in _channels(forces, at.l_max).items()
        }
        self.layouts = {order: own.layout for order, own in self.pairs.items()}
        self._exchanges = {
            order: Exchange(forces.space, own.layout, own.rows, self.layouts, at.angles)
            for order, own in self.pairs.items()
        }
        self._three_body = None
        if forces.three_body:
            parts = {order: own.layout.parts for order, own in self.pairs.items()}
            self._three_body = ThreeBodyTerm(forces, parts, at.grids, at.l_max)
        self.diagonal = np.concatenate(
            [np.zeros(0), *(own.diagonal for own in self.pairs.values())]
        )
        ends = np.cumsum([0, *(len(own.diagonal) for own in self.pairs.values())]).tolist()
        self.spans = dict(
            zip(self.pairs, itertools.starmap(slice, itertools.pairwise(ends)), strict=True)
        )

    def _on_grids(self, vector: Array) -> tuple[Values, Values]:
        """In channels, and in parts."""
        channels = {
            order: own.on_grid(vector[self.spans[order]]) for order, own in self.pairs.items()
        }
        return channels, {order: own.as_parts(channels[order]) for order, own in self.pairs.items()}

    def values(self, vector: Array) -> Values:
        return self._on_grids(vector)[1]

    def _inner(self, values: Values) -> Values:
        """As [free node of the plane, part]."""
        return {
            order: values[order][:, x.free, y.free].reshape(len(parts), -1).T
            for order, (_, parts, x, y) in self.layouts.items()
        }

    def __call__(self, vector: Array) -> Array:
        """C times a vector."""
        checkpoint()
        (channels, values), out = self._on_grids(vector), []
        shares = self._three_body and self._three_body(self._inner(values))
        for order, own in self.pairs.items():
            product = np.zeros(channels[order].shape)
            if own.background:
                inner = values[order][:, own.layout.x.free, own.layout.y.free]
                product = own.as_channels(own.background(inner))
            if shares:
                product += own.as_channels(shares[order].T.reshape(-1, *own.roots.shape))
            product[:, own.rows] += own.force_on(own.as_channels(self._exchanges[order](values)))
            out.append(own.in_modes(product))
        return np.concatenate(out)

    def adopted(self, layouts: Mapping[Order, Layout], values: Values) -> Array:
        """The vector of components on other grids, or with other parts."""
        out = []
        for order, own in self.pairs.items():
            parts = np.zeros((len(own.layout.parts), *own.roots.shape))
            if old := layouts.get(order):
                x, y = (
                    before.interpolation(now.free_nodes)
                    for before, now in zip(old.grids, own.layout.grids, strict=True)
                )
                known = dict(zip(old.parts, x @ values[order] @ y.T, strict=True))
                parts = np.array([known.get(part, parts[0]) for part in own.layout.parts])
            out.append(own.in_modes(own.as_channels(parts)))
        return np.concatenate(out)

    def noise(self, random: np.random.Generator) -> Array:
        """A vector with something of every channel and every length, where the forces act."""
        out = []
        for own in self.pairs.values():
            x, y = (grid.free_nodes for grid in own.layout.grids)
            l = np.array([coupled.l2 + l1 for coupled in own.channels.sets for l1 in coupled.l1])
            envelope = np.outer(
                x / (1 + (x / own.pair.size) ** 4), y / (1 + (y / own.pair.size) ** 2)
            )
            weights = random.uniform(0.5, 1, len(l)) * random.choice([-1, 1], len(l)) / (1 + l) ** 2
            values = (1 + _ROUGHNESS * random.standard_normal((len(l), len(x), len(y)))) * envelope
            out.append(own.in_modes(weights[:, None, None] * values))
        return np.concatenate(out)

    def inside_forces(self, vector: Array) -> tuple[dict[str, float], float]:
        """⟨Ψ|V|Ψ⟩ by name for the terms without a tail, and |Ψ| / |ψ_a| where the forces act."""
        (channels, values), system = self._on_grids(vector), self.forces.space.system
        terms, whole, own_part = defaultdict[str, float](float), 0.0, 0.0
        for order, own in self.pairs.items():
            roots, psi = own.roots[own.rows], channels[order][:, own.rows]
            Psi = roots * (psi + own.as_channels(self._exchanges[order](values)))
            whole, own_part = whole + (Psi**2).sum(), own_part + ((roots * psi) ** 2).sum()
            sums = np.zeros(len(own.short))
            for coupled in own.channels.sets:
                overlaps = np.einsum("axy,bxy->abx", Psi[coupled.rows], Psi[coupled.rows])
                sums += np.einsum(
                    "pab,abx,px->p", coupled.strengths, overlaps, own.short[:, own.rows]
                )
            sums[[tail.term for tail in own.pair.tails]] = 0
            for name, value in zip(own.pair.survey.names, sums.tolist(), strict=True):
                terms[name] += system.pairs[order] * value
            for name, rows, image in own.nonlocal_images(Psi / roots):
                terms[name] += system.pairs[order] * float(np.vdot(Psi[rows], roots * image))
        if self._three_body:
            terms.update(self._three_body.expectations(self._inner(values)))
        return dict(terms), float(np.sqrt(whole / own_part))
