"""A nonlocal force between two particles: V_l′l(k′, k), wave by wave.

It acts as ∫ k² dk V_l′l(k′, k) ψ_l(k). Waves carry no factor i^l, so a local force has the kernel
(2/π) ∫ r² dr j_l′(k′r) v_l′l(r) j_l(kr).
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import NamedTuple, Protocol

import numpy as np

from threebody.common.arrays import Array
from threebody.numerics.quadrature import panels

from .elements import Elements
from .momentum_mesh import Panels, Spline

_POINTS, _PHASE = 24, 40.0  # of a Gauss rule in k, and the radians that it is trusted with
_LAST_EDGE = 0.999  # of the top: an edge beyond it would cost a whole panel for nothing


class Element(NamedTuple):
    """One of `Elements`."""

    l_out: int
    s_out: float
    l: int
    s: float
    j: float
    t: float
    tz: float

    @property
    def transposed(self) -> Element:
        return Element(self.l, self.s, self.l_out, self.s_out, self.j, self.t, self.tz)


def each_of(e: Elements) -> list[Element]:
    rows = np.transpose([e.l_out, e.s_out, e.l, e.s, e.j, e.t, e.tz]).tolist()
    return [Element(round(l_out), s_out, round(l), *rest) for l_out, s_out, l, *rest in rows]


Matrices = Callable[[Element], Array]
Functions = Callable[[int], Array]  # for each l, an array [function, k]


class Source(Protocol):
    """Where the values of a kernel come from."""

    @property
    def edges(self) -> Array:
        """From zero to the momentum at which it ends. Between two of them it is smooth."""

    def between(self, k: Array, functions: Functions, rough: bool) -> Matrices:
        """F_l′ V F_lᵀ, for elements with l′ ≤ l."""


class Sampled(NamedTuple):
    """Known on a mesh, as arrays [k′, k]."""

    mesh: Panels | Spline
    values: Matrices

    @property
    def edges(self) -> Array:
        return self.mesh.edges

    def between(self, k: Array, functions: Functions, rough: bool) -> Matrices:
        interpolation, scale = self.mesh.interpolation(k, rough), self.edges[1]

        @cache
        def on_mesh(l: int) -> Array:
            # Interpolating V/k^l keeps the law at threshold. Higher powers would magnify rounding.
            there, here = (np.hypot(1, scale / x) ** min(l, 2) for x in (k, self.mesh.nodes))
            return np.asarray((functions(l) / there) @ interpolation * here)

        return lambda e: on_mesh(e.l_out) @ self.values(e) @ on_mesh(e.l).T


def same_spin(e: Elements) -> Array:
    """Every element that a force between two nucleons can have."""
    return np.asarray((e.s_out == e.s) & np.isin(e.l_out - e.l, (-2, 0, 2)), dtype=float)


@dataclass(frozen=True, eq=False)
class Kernel:
    """V = strengths(elements) × length³ × the source's values at (k′, k) × length.

    Attributes
    ----------
    l_max
        The highest wave in which it acts; None if there is no end to them.
    """

    name: str
    source: Source
    strengths: Callable[[Elements], Array] = same_spin
    l_max: int | None = None
    length: float = 1.0

    def restricted(self, keep: Callable[[Elements], Array]) -> Kernel:
        """The force in only those elements for which `keep` is true."""
        return replace(self, strengths=lambda e: self.strengths(e) * keep(e))

    def scaled(self, strength: float, length: float = 1.0) -> Kernel:
        """As `Force.scaled`."""
        if strength == length == 1:
            return self
        return replace(
            self, strengths=lambda e: strength * self.strengths(e), length=self.length * length
        )

    @property
    def edges(self) -> Array:
        return self.source.edges / self.length

    @property
    def extent(self) -> float:
        """About the longest distance over which it falls by a factor e."""
        return float(1 / self.edges[1])

    @property
    def sampled(self) -> bool:
        return isinstance(self.source, Sampled)

    def quadrature(
        self, top: float, reach: Callable[[Array], Array | float]
    ) -> tuple[Array, Array]:
        """Momenta up to `top` and their weights, for functions that vary as sin(k × reach(k))."""
        edges = self.edges
        edges = np.append(edges[edges < _LAST_EDGE * top], top) if top < edges[-1] else edges
        parts = np.ceil(np.diff(edges) * reach(edges[:-1]) / _PHASE).astype(int)
        starts = map(partial(np.linspace, endpoint=False), edges, edges[1:], parts)
        k, weights = panels(np.concatenate([*starts, edges[-1:]]), _POINTS)
        return k.ravel(), weights.ravel()

    def between(self, k: Array, functions: Functions, rough: bool = False) -> Matrices:
        """F_l′ V F_lᵀ, without the `strengths`. The functions hold any weights.

        With `rough`, a sampled kernel is interpolated differently, to show the error of its mesh.
        """
        matrices = cache(self.source.between(k * self.length, cache(functions), rough))
        volume = self.length**3

        def matrix(e: Element) -> Array:
            rising = (e.l_out, e.s_out) <= (e.l, e.s)
            values = matrices(e) if rising else matrices(e.transposed).T
            return values if volume == 1 else volume * values

        return matrix
