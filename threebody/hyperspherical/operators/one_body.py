"""One-body tensors between two bases of harmonics, as reduced matrix elements.

If a neutron beside a cluster turns into a proton, its mass changes, and the same y belongs to a ξ2
that is κ times as long. The initial state is then needed at ρ times a factor between 1 and κ, which
depends on θ. It is interpolated between a few such `stretches`.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple, Protocol, cast

import numpy as np

from threebody.common.arrays import Array
from threebody.hyperspherical.basis.discretisation import theta_points
from threebody.hyperspherical.basis.frame import Frame, Frames, theta_grid
from threebody.hyperspherical.terms.sampling import sampled
from threebody.model.one_body import OneBody, angular_matrices, sites
from threebody.numerics.quadrature import gauss_laguerre, gauss_legendre, root_rule
from threebody.numerics.radial_basis import RadialBasis

_STRETCHES = 6  # the error is the sixth power of the change of mass, times that of ρ d/dρ
SPARE_POINTS = 40  # in ρ, beyond the functions of both bases, for the operator and their tails


def power_elements(final: RadialBasis, initial: RadialBasis, power: int) -> Array:
    """⟨final n|ρ^power|initial n'⟩, exactly."""
    x, weights = gauss_laguerre((final.size + initial.size + power) // 2 + 1, final.alpha)
    mean = (final.scale + initial.scale) / 2
    rho = x / mean
    return np.asarray(final.reduced(rho) * (weights / mean * rho**power) @ initial.reduced(rho).T)


class _Part(NamedTuple):
    """What one kind of particle adds."""

    final: Frame
    initial: Frame
    lever: float  # r over the final ξ2
    matrices: dict[tuple[int, int], Array]


# From the coefficients [component, K, column] of an initial block to those of a final one, by their
# places, or with the flag back.
_InK = Callable[[int, int, Array, bool], Array]


class Map(Protocol):
    def __call__(self, values: Array, /, back: bool = False) -> Array:
        """`back` applies the transpose."""


class OneBodyMap:
    """Of tensors that share f(r) Y_l. It acts on arrays whose rows are the initial harmonics."""

    def __init__(self, final: Frames, initial: Frames, tensors: Sequence[OneBody]) -> None:
        self._sizes = len(final.basis), len(initial.basis)
        self.radial, self._l = tensors[0].radial, tensors[0].l
        self._parts, self._kappa = [], 1.0
        for site in sites(final.basis.system, initial.basis.system, tensors[0].change):
            f, i = final.of(site.final), initial.of(site.initial)
            blocks = f.orbital_blocks, i.orbital_blocks
            if matrices := angular_matrices(f.space, i.space, site, tensors, blocks):
                self._parts.append(_Part(f, i, site.share / math.sqrt(f.outer_mass), matrices))
                self._kappa = math.sqrt(i.outer_mass / f.outer_mass) if tensors[0].change else 1.0
        nodes = gauss_legendre(_STRETCHES)[0] if abs(self._kappa - 1) > 1e-12 else np.zeros(1)
        self.stretches: list[float] = (1 + (self._kappa - 1) * nodes).tolist()
        self._k_top = max(final.basis.k_top, initial.basis.k_top)
        self._powers: dict[float, Map] = {}

    @property
    def kinks(self) -> list[float]:
        """As `Model.kinks`."""
        steps = () if isinstance(self.radial, int) else self.radial.steps
        return sorted({r / part.lever for part in self._parts if part.lever for r in steps})

    def _tables(self, part: _Part, points: int, stretch: float) -> tuple[list[Array], list[Array]]:
        """The final and the initial functions [K, θ]. The latter hold the measure."""
        theta, weights = theta_grid(points)
        sin, cos = np.sin(theta), np.cos(theta)
        g = np.hypot(sin, self._kappa * cos)
        weights = weights * (sin * cos) ** 2 * self._kappa**1.5 / g**2.5
        for other in set(self.stretches) - {stretch}:
            weights = weights * (g - other) / (stretch - other)
        sources = part.initial.functions(np.arctan2(sin, self._kappa * cos))
        targets = sources if part.final is part.initial else part.final.functions(theta)
        return targets, [table * weights for table in sources]

    def _summed(self, in_k: Callable[[_Part], _InK]) -> Map:
        prepared = list(map(in_k, self._parts))

        def apply(values: Array, back: bool = False) -> Array:
            columns = values.shape[1]
            total = np.zeros((self._sizes[back], columns))
            for part, across in zip(self._parts, prepared, strict=True):
                target, source = (part.initial, part.final) if back else (part.final, part.initial)
                pair, out = source.to_pair(values), np.zeros((target.size, columns))
                for (m, n), matrix in part.matrices.items():
                    to, of, mixing = (n, m, matrix.T) if back else (m, n, matrix)
                    block = pair[source.orbital_blocks[of].rows]
                    block = across(m, n, block.reshape(mixing.shape[1], -1, columns), back)
                    block = mixing.dot(block.reshape(len(block), -1))
                    out[target.orbital_blocks[to].rows] += block.reshape(-1, columns)
                total += target.from_pair(out)
            return total

        return apply

    def of_power(self, stretch: float = 1.0) -> Map:
        """If f is a power of r: the operator without that power of ρ, on any columns."""
        power = cast(int, self.radial)

        def in_k(part: _Part) -> _InK:
            if not (power or self._l) and part.final is part.initial:
                return lambda m, n, c, back: c
            points = theta_points(self._k_top + power)
            targets, sources = self._tables(part, points, stretch)
            r = (part.lever * np.cos(theta_grid(points)[0])) ** power
            between = {(m, n): targets[m] * r @ sources[n].T for m, n in part.matrices}
            return lambda m, n, c, back: (between[m, n].T if back else between[m, n]) @ c

        if stretch not in self._powers:
            self._powers[stretch] = self._summed(in_k)
        return self._powers[stretch]

    def at(self, rho: Array, fineness: float, stretch: float = 1.0) -> Map:
        """On arrays [harmonic, ρ] of the initial state at `stretch` × ρ. One ρ serves any
        columns."""
        if isinstance(f := self.radial, int):
            return lambda values, back=False: self.of_power(stretch)(values, back) * rho**f
        points = theta_points(self._k_top, fineness)

        def in_k(part: _Part) -> _InK:
            targets, sources = self._tables(part, points, stretch)
            on_grid = sampled([f], part.lever * rho, points, strict=True)[
                0, ::-1
            ]  # r goes as cos θ

            def across(m: int, n: int, c: Array, back: bool) -> Array:
                to, of = (sources[n], targets[m]) if back else (targets[m], sources[n])
                return np.asarray(to @ (on_grid * (of.T @ c)))

            return across

        return self._summed(in_k)

    def between(self, final: RadialBasis, initial: RadialBasis, fineness: float = 1) -> Map:
        """From coefficients in one radial basis to those in another."""
        parts = []
        for g in self.stretches:
            if isinstance(self.radial, int):
                stretched = replace(initial, scale=initial.scale * g)
                radial = power_elements(final, stretched, self.radial).T / math.sqrt(g)
                parts.append((radial, self.of_power(g), np.eye(final.size)))
            else:
                points = round(fineness * (final.size + initial.size + SPARE_POINTS))
                rho, weights = root_rule(min(final.extent, initial.extent), self.kinks, points)
                out = (final.reduced(rho) * weights).T
                parts.append((initial.reduced(g * rho), self.at(rho, fineness, g), out))

        def apply(c: Array, back: bool = False) -> Array:
            if back:
                return np.asarray(sum(on(c @ out.T, True) @ into.T for into, on, out in parts))
            return np.asarray(sum(on(c @ into) @ out for into, on, out in parts))

        return apply
