"""The shapes of all forces of a pair, and elements that resolve them at all lengths."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from threebody.common.arrays import Array, distinct
from threebody.numerics.elements import ElementGrid, lobatto, sample_points
from threebody.potentials.force import Force

from .shape import OCTAVES, Asymptote, Shape, shape_of

DEGREE = 12  # of the elements: a higher one needs fewer of them, and each costs more
MAX_ELEMENTS = 4000  # ends the refinement for a noisy or endlessly oscillating force
NARROWEST = 1e-13  # of an element, over its radius: rounding would merge the nodes of less
_LEFT_OUT = 1e-7  # of V, by an element's polynomial; a level errs by about its square
_TOO_WEAK = 1e-12  # a change of r u′/u for which no element is divided
_WALL = 1e4  # V/(ħ²/2μ) times an element's width squared, from which no wave gets through


def roughness(values: Array, low: Array, high: Array) -> Array:
    """Above 1 where an element does not resolve one of the functions V/(ħ²/2μ) [·, element, node].

    What its polynomial leaves out must be small beside V, or too weak to move a wave function.
    """
    rest = np.abs(values @ lobatto(DEGREE).coefficients[-2:].T).max(-1)
    allowed = np.maximum(_LEFT_OUT * np.abs(values).max(-1), _TOO_WEAK / ((high - low) * high))
    return np.asarray((rest / allowed).max(0, initial=0) * (high - low > 2 * NARROWEST * high))


@dataclass(frozen=True, eq=False)
class Survey:
    """What the waves of a pair share. A term is one radial function of one of the forces."""

    forces: Sequence[Force]
    scales: Array  # the largest operator of each term
    kinetic: float  # ħ²/2μ

    @cached_property
    def shapes(self) -> list[Shape]:
        return list(map(shape_of, self.forces))

    @property
    def names(self) -> list[str]:
        """Of each term's force."""
        return [name for shape in self.shapes for name in shape.names]

    @property
    def steps(self) -> list[float]:
        return [radius for force in self.forces for radius in force.steps]

    @property
    def cores(self) -> Array:
        return np.array([power for shape in self.shapes for power in shape.cores])

    @cached_property
    def asymptotes(self) -> list[Asymptote]:
        return [each for shape in self.shapes for each in shape.asymptotes]

    def radial(self, r: Array) -> Array:
        """The radial functions [term, *shape of r], all finite."""
        return np.concatenate([np.zeros((0, *r.shape)), *(s.radial(r) for s in self.shapes)])

    @property
    def grid(self) -> ElementGrid:
        return self._resolved[0]

    @property
    def values(self) -> Array:
        """The radial functions [term, element, node] on the `grid`."""
        return self._resolved[1]

    def edges_between(self, low: float, high: float) -> Array:
        edges = self.grid.edges
        return np.asarray(edges[(edges > low) & (edges < high)])

    @cached_property
    def _resolved(self) -> tuple[ElementGrid, Array]:
        edges = distinct(OCTAVES, *(shape.features(self.kinetic) for shape in self.shapes))
        edges = edges[np.append(True, np.diff(edges) > NARROWEST * edges[1:])]
        low, high, count = edges[:-1], edges[1:], len(edges)
        starts, values = [], []
        while len(low):
            radial = self.radial(sample_points(low, high, DEGREE))
            scaled = radial * (self.scales / self.kinetic)[:, None, None]
            # A wall is left to those waves that enter it.
            wall = np.abs(scaled).min(-1) * (high - low) ** 2 > _WALL
            rough = roughness(scaled * ~wall[..., None], low, high) > 1
            count += int(rough.sum())
            rough &= count <= MAX_ELEMENTS / 2
            starts.append(low[~rough])
            values.append(radial[:, ~rough])
            middle = (low + high)[rough] / 2
            low, high = np.append(low[rough], middle), np.append(middle, high[rough])
        low = np.concatenate(starts)
        grid = ElementGrid(np.append(np.sort(low), edges[-1]), DEGREE)
        return grid, np.concatenate(values, axis=1)[:, np.argsort(low)]
