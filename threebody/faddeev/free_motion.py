"""One pair and its third particle without the exchange: their waves, and (E - T - V)⁻¹.

Beyond a real region, x and y turn into the complex plane, where every outgoing wave dies away. At a
threshold they stay real, and y ends on the slope of the wave that does not grow.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from threebody.common.arrays import Array
from threebody.common.cache import cached
from threebody.common.driver import checkpoint
from threebody.faddeev.forces import Pair
from threebody.model.waves import Wave
from threebody.numerics.bessel import spherical_bessel
from threebody.numerics.elements import ElementGrid
from threebody.numerics.single import Precisions
from threebody.symmetry.spin_isospin import Order
from threebody.twobody.coulomb_waves import zero_energy_waves

from .channels import CoupledSet, PairChannels
from .equations import on_nodes
from .forces import Forces
from .multipoles import Multipoles
from .polar import grouped

_TAIL = 1e-2  # of its peak: only where a level is larger does it count for its sign
_STABLE = 1e-3  # of its energy: a level with a larger imaginary part does not fit in the box
SAME_LEVEL = 2e-3  # relative: the pair's level on the grid must agree this well with the true one
NO_CHARGE = 1e-7  # a smaller limit of y W, over the kinetic constant and the size, is rounding


class Axis(NamedTuple):
    real: ElementGrid  # with an open end
    whole: ElementGrid  # which goes on from there


class Modes(NamedTuple):
    """`into` takes values on the real nodes, channel after channel, to amplitudes; `out` goes
    back."""

    energies: Array
    into: Array
    out: Array


class Fragments(NamedTuple):
    """A level of a pair, and the third particle in one partial wave."""

    order: Order
    wave: Wave  # the main one of the level
    level: int
    l2: int
    link: float  # Λ = j + l2
    energy: float  # of the level on the grid
    charge: float  # c of the force c/y between them, over the kinetic constant
    rows: slice  # its channels
    u: Array  # [channel, real node in x]


@cached
def _eigenvectors(matrix: bytes, size: int, dtype: type) -> tuple[Array, Array, Array]:
    """With their inverse. The blocks of all J share most of these."""
    from scipy.linalg import eig, eigh

    A: Array = np.frombuffer(matrix, dtype).reshape(size, size)
    if dtype is complex:
        values, vectors = eig(A, check_finite=False)
        return values, vectors, np.linalg.inv(vectors)
    vectors = eigh(A, driver="ev", check_finite=False)[1]
    return (vectors * (A @ vectors)).sum(0), vectors, vectors.T


def _modes(axis: Axis, matrix: Array) -> Modes:
    checkpoint()
    kind = complex if np.iscomplexobj(matrix) else float
    energies, vectors, inverse = _eigenvectors(matrix.tobytes(), len(matrix), kind)
    count, roots = len(axis.real.free_nodes), axis.whole.roots[:, None, None]

    def on_real_nodes(columns: Array, factor: Array) -> Array:
        values = columns.reshape(len(roots), -1, len(matrix)) * factor
        return np.asarray(values[:count].swapaxes(0, 1).reshape(-1, len(matrix)))

    return Modes(
        energies, on_real_nodes(inverse.T, roots).T.copy(), on_real_nodes(vectors, 1 / roots)
    )


def regular_wave(l: int, c: float, q: float, y: Array) -> Array:
    """Coulomb's F/√q, which has unit flux. At q = 0 it is the wave that begins as y."""
    if not q:
        return np.asarray(zero_energy_waves(l, c, y)[0][0, 0])
    if not c:
        return np.asarray(math.sqrt(q) * y * spherical_bessel(l, q * y))
    return np.asarray(_coulomb_wave(l, c / (2 * q), tuple((q * y).tolist())) / math.sqrt(q))


@cached
def _coulomb_wave(l: int, eta: float, rho: tuple[float, ...]) -> Array:
    import mpmath

    return np.array([float(mpmath.re(mpmath.coulombf(l, eta, x))) for x in rho])


def _falling_slope(l: int, c: float, y: float) -> float:
    """u′/u of the wave at zero energy that does not grow. Coulomb's own would underflow."""
    from scipy.special import kve

    z = math.sqrt(c * y)
    return float(-l - (c and z * kve(2 * l, 2 * z) / kve(2 * l + 1, 2 * z))) / y


class FreeMotion:
    """Its values are arrays [real node of the plane, channel]."""

    def __init__(
        self,
        forces: Forces,
        pair: Pair,
        channels: PairChannels,
        axes: tuple[Axis, Axis],
        orders: int,
    ) -> None:
        """The other pairs' tails are expanded in so many `orders`."""
        self.pair, self.channels, self.axes, self._kinetic = pair, channels, axes, forces.kinetic
        self.grouped, (x, y) = grouped(pair.order, channels), (axis.real for axis in axes)
        self.grids, self.shape = (x, y), (len(x.free_nodes), len(y.free_nodes))
        self.weights = np.outer(x.roots, y.roots).reshape(-1, 1) ** 2
        self.multipoles = Multipoles(forces, self.grouped, orders)
        charges = self.multipoles.charges / forces.kinetic
        charges *= abs(charges) * forces.largest > NO_CHARGE
        self.charges = [float(f"{charges[s.rows].mean():.9g}") for s in channels.sets]
        self._like = Precisions()
        self._whole, short = on_nodes(x, pair.radial), on_nodes(x, pair.short)
        alike = {coupled.key: coupled for coupled in channels.sets}
        self._nonlocal = {
            k: sum(s.nonlocal_matrices(x, pair.root).values()) for k, s in alike.items()
        }
        self._forces = {key: np.tensordot(s.strengths, short, (0, 0)) for key, s in alike.items()}
        in_x = {key: self._pair_modes(coupled) for key, coupled in alike.items()}
        in_y = cache(self._third_modes)
        self._keys = [coupled.key for coupled in channels.sets]
        self.modes = [
            (in_x[key], in_y(s.l2, max(c, 0)))
            for key, s, c in zip(self._keys, channels.sets, self.charges, strict=True)
        ]

    def _pair_modes(self, coupled: CoupledSet) -> Modes:
        (x, whole), count = self.axes[0], self.shape[0]
        tails = [tail.term for tail in self.pair.tails]
        # Beyond the real region only a tail is left, which goes on as 1/x.
        radial = np.zeros((len(self._whole), len(whole.free_nodes)), whole.edges.dtype)
        radial[:, :count] = self._whole
        radial[tails, count:] = self._whole[tails, -1:] * x.edges[-1] / whole.free_nodes[count:]
        matrix = whole.hamiltonian(
            np.tensordot(radial, coupled.strengths, (0, 0)), np.array(coupled.l1), self._kinetic
        )
        size = count * len(coupled.l1)
        matrix[:size, :size] += (
            np.reshape(self._nonlocal[coupled.key], (size, size)) if coupled.kernels else 0
        )
        return _modes(self.axes[0], matrix)

    def _third_modes(self, l: int, c: float) -> Modes:
        y = self.axes[1].whole
        matrix = y.hamiltonian((c / y.free_nodes)[:, None, None], l)
        if y.open_end:
            matrix[-1, -1] -= _falling_slope(l, c, y.edges[-1]) / y.weights[-1]
        return _modes(self.axes[1], self._kinetic * matrix)

    def fragments(self, below: float) -> Iterator[Fragments]:
        x = self.grids[0]
        for coupled, charge, (modes, _) in zip(
            self.channels.sets, self.charges, self.modes, strict=True
        ):
            E = modes.energies
            bound = np.flatnonzero((E.real < min(below, 0)) & (abs(E.imag) < -_STABLE * E.real))
            for n, place in enumerate(bound[np.argsort(E.real[bound])].tolist()):
                u = modes.out[:, place].reshape(len(coupled.l1), -1)
                u = (u / np.sqrt((u**2).sum(0) @ x.roots**2)).real
                main = int((u**2 @ x.roots**2).argmax())
                large = u[main] * (np.abs(u[main]) > _TAIL * np.abs(u).max())
                u = u * np.sign(large @ (x.free_nodes**4 * x.roots**2))
                (wave, link), energy = coupled.labels[main], float(E[place].real)
                labels = self.pair.order, wave, n, coupled.l2, link
                yield Fragments(*labels, energy, charge, coupled.rows, u)

    def incoming(self, channel: Fragments, q: float) -> Array:
        values = np.zeros((*self.shape, len(self.channels.matrix)), self.axes[1].whole.edges.dtype)
        wave = regular_wave(channel.l2, channel.charge, q, self.grids[1].free_nodes)
        values[..., channel.rows] = channel.u.T[:, None] * wave[:, None]
        return values.reshape(-1, values.shape[2])

    def resolvent(self, energy: float) -> Callable[[Array], Array]:
        """(E - T - V)⁻¹, with outgoing waves."""
        factors = [1 / (energy - np.add.outer(x.energies, y.energies)) for x, y in self.modes]

        def apply(values: Array) -> Array:
            out = values.T.copy()
            for coupled, (x, y), factor in zip(
                self.channels.sets, self.modes, factors, strict=True
            ):
                block = out[coupled.rows].reshape(-1, self.shape[1])
                x_out, x_in, y_in, inverse, y_out = (
                    self._like(m, out) for m in (x.out, x.into, y.into, factor, y.out)
                )
                np.matmul(x_out, x_in @ block @ y_in.T * inverse @ y_out.T, block)
            return np.ascontiguousarray(out.T)

        return apply

    def force_on(self, values: Array) -> Array:
        """The short-range force times them."""
        plane, roots = values.reshape(*self.shape, -1), self.grids[0].roots[:, None, None]
        out = np.zeros_like(plane)
        for columns, V in self._bands:
            out += plane.take(columns, axis=2) * self._like(V, values)
        for key, coupled in zip(self._keys, self.channels.sets, strict=True):
            if coupled.kernels:
                V = self._like(self._nonlocal[key], values)
                image = np.tensordot(
                    V, (roots * plane[..., coupled.rows]).astype(out.dtype), ((2, 3), (0, 2))
                )
                out[..., coupled.rows] += image.mT / roots
        return out.reshape(values.shape)

    @cached_property
    def _bands(self) -> list[tuple[Array, Array]]:
        """For the n-th channel of each set: its place, and its local force [x, 1, channel]."""
        sets, count, found = self.channels.sets, len(self.channels.matrix), []
        for n in range(max(len(coupled.l1) for coupled in sets)):
            columns, V = np.zeros(count, dtype=int), np.zeros((self.shape[0], 1, count))
            for key, coupled in zip(self._keys, sets, strict=True):
                if n < len(coupled.l1):
                    columns[coupled.rows], V[:, 0, coupled.rows] = (
                        coupled.rows.start + n,
                        self._forces[key][n].T,
                    )
            found.append((columns, V * (abs(V) > 1e-20 * abs(V).max())))
        return found
