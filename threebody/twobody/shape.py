"""The shape of one force: where it is defined, its core, its narrow features and its tail.

It is surveyed once for each force, and every decision about a force is taken from it.
"""

from __future__ import annotations

import math
from functools import cached_property, lru_cache, partial
from typing import NamedTuple

import numpy as np

from threebody.common.arrays import Array
from threebody.common.cache import cached
from threebody.potentials.force import Force, evaluate, finite

OCTAVES = 2.0 ** np.arange(-60, 71)  # every length that a problem may have, and far beyond
FAR = np.geomspace(1e2, 1e15, 14)  # further out, common formulas overflow
INFINITE = 1e150  # stands for infinity, and can still be squared
INFINITE_CORE = 2.98  # the power of 1/r from which an s wave's elements diverge: 3, less rounding
_FALLING, _STEADY = 0.9, 1.001  # growth in a decade: below the first a limit is 0, above the last ∞
_SMALL_RADIUS = 1e-4  # a formula that fails only below it overflows; further out it is at fault
_SETTLED = 1e-3  # the last change of a function that overflows far out, for it to keep that value
_CORE_RADII = 2.0**-30, 2.0**-40  # a core shows at both; a short range or rounding only at one
_DECADE = slice(10, 12)  # of FAR, for a tail's power: beyond any range, and before overflow
_SHARP = 1e-6  # a bend on the fine grid, over the value, that is more than rounding
_MAX_FEATURES = 200  # of a term; each costs an element
_WEAKEST_FEATURE = 1e-12  # its bend times r², over ħ²/2μ: a weaker one moves no wave function


def limit_of(values: Array) -> float:
    """A function's value at infinite distance, from its values on FAR as far as it is defined."""
    values = values[~np.isnan(values)]
    if len(values) < 2 or (last := abs(values[-1])) < _FALLING * abs(values[-2]):
        return 0.0
    return float(values[-1]) if last / _STEADY <= abs(values[-2]) < math.inf else math.inf


@cached
def _fine_radii() -> Array:
    """2e-4 of r apart. A finer grid would see thinner shells, and take longer."""
    return np.geomspace(1e-11, 1e11, 2**18)


class Asymptote(NamedTuple):
    """One radial function far out: `constant` + `charge`/r + a rest."""

    far: Array  # on FAR; zero if the force is known to vanish
    constant: float  # zero if it confines
    charge: float
    decay: float  # the n of 1/rⁿ; infinite for a short range


class Shape:
    """Lists and arrays have an entry for each radial function of the force."""

    def __init__(self, force: Force) -> None:
        self.force, self._values = force, partial(evaluate, force.name, force.radial)
        self._on_octaves = self._values(OCTAVES)
        self.names = [force.name] * len(self._on_octaves)

    @cached_property
    def _domain(self) -> tuple[float, float]:
        """Formulas overflow at extreme r, to inf/inf or 0 × inf."""
        values = self._on_octaves
        defined = np.flatnonzero(~np.isnan(values).any(0))
        if not len(defined):
            finite(self.force.name, self.force.radial, r=np.ones(1))
        first, last = defined[0], defined[-1]
        start = OCTAVES[first] if first and OCTAVES[first] < _SMALL_RADIUS else 0.0
        if last == len(OCTAVES) - 1:
            return start, math.inf
        change = np.abs(values[:, last] - values[:, last - 1]).max()
        settled = change <= _SETTLED * np.abs(values[:, defined]).max()
        return start, OCTAVES[last] if settled else math.inf

    def radial(self, r: Array) -> Array:
        """The radial functions [term, *shape of r], all finite."""
        first, last = self._domain
        values = self._values(inside := np.clip(r, first, last))
        if (undefined := np.isnan(values).any(0)).any():
            finite(self.force.name, self.force.radial, r=inside[undefined])
        if math.isfinite(last):
            values = np.where((r > last) & (np.abs(values) < 1e-30), 0, values)
        return np.clip(values, -INFINITE, INFINITE)

    @cached_property
    def cores(self) -> Array:
        """The n with which each rises as ±1/rⁿ at the origin, with that sign; 0 if it does not."""
        places = np.searchsorted(OCTAVES, _CORE_RADII)
        near, further = self._on_octaves[:, places], self._on_octaves[:, places + 1]
        with np.errstate(all="ignore"):
            powers = np.fmin.reduce(np.log2(near / further), axis=1)
            return np.where(powers > 0, powers * np.sign(near[:, 0]), 0)

    @cached_property
    def asymptotes(self) -> list[Asymptote]:
        values, found = self.radial(FAR), []
        raw = np.zeros(values.shape) if self.force.vanishes else self._values(FAR)
        for far, row, (at, beyond) in zip(raw, values, np.abs(values[:, _DECADE]), strict=True):
            constant, charge = limit_of(far), limit_of(row * FAR)
            charge = charge if math.isfinite(charge) and not constant else 0.0
            with np.errstate(divide="ignore"):
                decay = float(np.log10(at / beyond)) if beyond else math.inf
            found.append(Asymptote(far, constant if math.isfinite(constant) else 0, charge, decay))
        return found

    @cached_property
    def _bends(self) -> tuple[Array, Array]:
        """The radii of the sharpest bends, and their sizes times r²."""
        r, radii, sizes = _fine_radii(), [], []
        for values in self._values(r):
            with np.errstate(all="ignore"):
                bend = np.abs(np.diff(values, 2))
                peaks = (bend[1:-1] > bend[:-2]) & (bend[1:-1] >= bend[2:])
                sharp = 2 + np.flatnonzero(peaks & (bend[1:-1] > _SHARP * np.abs(values[2:-2])))
                size = bend[sharp - 1] * r[sharp] ** 2
            strongest = np.argsort(-size)[:_MAX_FEATURES]
            radii.append(r[sharp[strongest]])
            sizes.append(size[strongest])
        return np.concatenate(radii), np.concatenate(sizes)

    def features(self, kinetic: float) -> Array:
        """Its steps, and radii in the spikes and shells that could fall between nodes."""
        if self.force.vanishes:  # the forces of the catalogue have none but their stated steps
            return np.array(self.force.steps)
        radii, sizes = self._bends
        return np.append(self.force.steps, radii[sizes > _WEAKEST_FEATURE * kinetic])


# Enough for the forces of one model, and for those that a calculation derives from them.
shape_of = lru_cache(32)(Shape)
