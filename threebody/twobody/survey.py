"""A pair's radial functions at all lengths, on elements that resolve them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from threebody.common.arrays import Array, distinct
from threebody.common.cache import cached
from threebody.numerics.elements import lobatto
from threebody.potentials.force import Force, evaluate, finite

DEGREE = 12  # of the elements: a higher one needs fewer of them, and each costs more
MAX_ELEMENTS = 4000  # ends the refinement for a noisy or endlessly oscillating force
FAR = np.geomspace(1e2, 1e15, 14)
_OCTAVES = 2.0 ** np.arange(-60, 71)
_WALL = 1e150  # stands for infinity, and can still be squared
_MAX_FEATURES = 200


def limit_of(values: Array) -> float:
    """A function's value at infinite distance, from its values on FAR as far as it is defined."""
    values = values[~np.isnan(values)]
    if len(values) < 2 or abs(values[-1]) < 0.9 * abs(values[-2]):
        return 0.0
    return float(values[-1]) if abs(values[-1]) / 1.001 <= abs(values[-2]) < math.inf else math.inf


def sample_points(low: Array, high: Array, degree: int = DEGREE) -> Array:
    """The nodes [element, node], with the ends just inside, on their own side of a step."""
    r = low[:, None] + (high - low)[:, None] * lobatto(degree).nodes
    r[:, 0], r[:, -1] = low * (1 + 2e-15), high * (1 - 2e-15)
    return np.asarray(r)


def roughness(values: Array, low: Array, high: Array) -> Array:
    """Above 1 where an element does not resolve one of the functions V/(ħ²/2μ) [·, element, node].

    What its polynomial leaves out must be small beside V, or too weak to move a wave function.
    """
    rest = np.abs(values @ lobatto(DEGREE).coefficients[-2:].T).max(-1)
    allowed = np.maximum(1e-7 * np.abs(values).max(-1), 1e-12 / ((high - low) * high))
    return np.asarray((rest / allowed).max(0, initial=0) * (high - low > 2e-13 * high))


@cached
def _fine_radii() -> Array:
    """2e-4 of r apart. A finer grid would see thinner shells, and take longer."""
    return np.geomspace(1e-11, 1e11, 2**18)


def _features(force: Force, kinetic: float) -> Array:
    """Radii inside the spikes, shells and steps that are narrow enough to fall between nodes."""
    r, found = _fine_radii(), []
    for values in evaluate(force.name, force.radial, r):
        with np.errstate(all="ignore"):
            bend = np.abs(np.diff(values, 2))
            sharp = 2 + np.flatnonzero(
                (bend[1:-1] > bend[:-2])
                & (bend[1:-1] >= bend[2:])
                & (bend[1:-1] > 1e-6 * np.abs(values[2:-2]))
            )
            weight = bend[sharp - 1] * r[sharp] ** 2 / kinetic
        strongest = np.argsort(-weight)[:_MAX_FEATURES]
        found.append(r[sharp[strongest][weight[strongest] > 1e-12]])
    return np.concatenate(found)


class Survey:
    """What the waves of a pair share. `scales` holds the largest operator of each term."""

    def __init__(self, forces: Sequence[Force], scales: Array, kinetic: float) -> None:
        self.forces, self._scales, self._kinetic = forces, scales, kinetic

    def of(self, forces: Sequence[Force]) -> Survey:
        """The survey of other forces with the same terms."""
        return Survey(forces, self._scales, self._kinetic)

    @cached_property
    def _domains(self) -> list[tuple[float, float]]:
        """Where each force is defined. Formulas overflow at extreme r, to inf/inf or 0 × inf."""
        domains = []
        for force in self.forces:
            values = evaluate(force.name, force.radial, _OCTAVES)
            defined = np.flatnonzero(~np.isnan(values).any(0))
            if not len(defined):
                finite(force.name, force.radial, r=np.ones(1))
            first, last = defined[0], defined[-1]
            settled = np.abs(values[:, last] - values[:, last - 1]).max() <= 1e-3 * np.abs(
                values[:, defined]
            ).max(initial=0) if last < len(_OCTAVES) - 1 else False  # fmt: skip
            small = first > 0 and _OCTAVES[first] < 1e-4
            domains.append((_OCTAVES[first] * small, _OCTAVES[last] if settled else math.inf))
        return domains

    def radial(self, r: Array) -> Array:
        """The radial functions [term, *shape of r], all finite."""
        parts = [np.zeros((0, *r.shape))]
        for force, (first, last) in zip(self.forces, self._domains, strict=True):
            inside = np.clip(r, first, last)
            values = evaluate(force.name, force.radial, inside)
            if (undefined := np.isnan(values).any(0)).any():
                finite(force.name, force.radial, r=inside[undefined])
            if math.isfinite(last):
                values = np.where((r > last) & (np.abs(values) < 1e-30), 0, values)
            parts.append(np.clip(values, -_WALL, _WALL))
        return np.concatenate(parts)

    @cached_property
    def far(self) -> Array:
        """The radial functions on FAR, and zero for forces that are known to vanish."""
        with np.errstate(invalid="ignore"):
            parts = [
                np.nan_to_num(values, nan=0, posinf=0) * 0 if force.vanishes else values
                for force in self.forces
                for values in evaluate(force.name, force.radial, FAR)
            ]
        return np.reshape(parts, (-1, len(FAR)))

    @cached_property
    def elements(self) -> tuple[Array, Array, Array]:
        """The edges, the nodes, and the radial functions [term, element, node]."""
        special = [np.array(force.steps) for force in self.forces]
        special += [_features(f, self._kinetic) for f in self.forces if not f.vanishes]
        edges = distinct(_OCTAVES, *special)
        edges = edges[np.append(True, np.diff(edges) > 1e-13 * edges[1:])]
        low, high, count = edges[:-1], edges[1:], len(edges)
        done: list[tuple[Array, Array]] = []
        while len(low):
            radial = self.radial(sample_points(low, high))
            scaled = radial * (self._scales / self._kinetic)[:, None, None]
            # A wall is left to those waves that enter it.
            wall = np.abs(scaled).min(-1) * (high - low) ** 2 > 1e4
            rough = roughness(scaled * ~wall[..., None], low, high) > 1
            count += int(rough.sum())
            if count > MAX_ELEMENTS / 2:
                rough[:] = False
            done.append((low[~rough], radial[:, ~rough]))
            middle = (low + high)[rough] / 2
            low, high = np.append(low[rough], middle), np.append(middle, high[rough])
        low = np.concatenate([part[0] for part in done])
        radial = np.concatenate([part[1] for part in done], axis=1)[:, np.argsort(low)]
        edges = np.append(np.sort(low), edges[-1])
        return edges, sample_points(edges[:-1], edges[1:]), radial
