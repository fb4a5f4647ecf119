"""Shapes that depend on the pair's wave: f(r; l, s, j, t) as a short sum Σ g_p(r) c_p(wave).

Every method takes a force in that form. It is found by Gaussian elimination on samples, which is
exact for a sum of products, and reaches rounding for any smooth dependence.
"""

from __future__ import annotations

import inspect
import itertools
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from functools import cached_property, partial
from typing import Any

import numpy as np

from threebody.common.arrays import Array
from threebody.common.errors import InputError
from threebody.model.waves import Wave
from threebody.potentials.elements import Elements
from threebody.potentials.force import finite

from .shapes import as_function
from .singularities import steps

WAVE_NUMBERS = Wave._fields
_RADII = np.geomspace(1e-4, 1e4, 4001)  # more would see narrower shells, and slow every start
_CHECKED = slice(None, None, 16)  # of them, for a wave that was not among the samples
SAMPLED_L = sorted({*range(64), *np.geomspace(64, 2010, 120).astype(int).tolist()})
_FALL = 8  # errors count against f, or against its inner values falling with this power of r
_GOAL, _ALLOWED, _ROUNDING = 1e-13, 1e-9, 1e-14  # relative: of the samples, of other waves, of g_p
_MOST_TERMS = 120  # each costs as much as a force of its own


def wave_numbers_in(shape: Any, parameters: Mapping[str, float]) -> list[str]:
    """Those that a formula names, or that a Python function needs after r."""
    names: set[str] = set()
    if isinstance(shape, str):
        names = set(re.findall(r"\w+", shape)) - parameters.keys()
    elif callable(shape):
        with suppress(TypeError, ValueError):
            arguments = list(inspect.signature(shape).parameters.values())[1:]
            names = {x.name for x in arguments if x.default is x.empty}
    return [name for name in WAVE_NUMBERS if name in names]


def in_wave(function: Callable[..., Any], used: Sequence[str], wave: Wave, r: Array) -> Any:
    """A user's Python function, with the quantum numbers that it asks for."""
    numbers = {name: x if x % 1 else int(x) for name, x in wave._asdict().items() if name in used}
    return np.broadcast_to(function(r, **numbers), r.shape)


class WaveShape:
    """`waves` gives samples of those in which it acts. Nothing is evaluated until it is needed."""

    def __init__(
        self,
        field: str,
        shape: Any,
        parameters: Mapping[str, float],
        waves: Callable[[], Iterable[Wave]],
    ) -> None:
        self._field, self._shape, self._waves = field, shape, waves
        self._used, self._known = wave_numbers_in(shape, parameters), dict[Wave, Array]()
        if isinstance(shape, str):
            self._formula = as_function(field, shape, ["r", *self._used], parameters)

    def _alike(self, wave: Sequence[float]) -> Wave:
        return Wave._make(
            x * (name in self._used) for name, x in zip(WAVE_NUMBERS, wave, strict=True)
        )

    def _of(self, wave: Wave, r: Array) -> Any:
        if callable(self._shape):
            return in_wave(self._shape, self._used, wave, r)
        numbers = (np.float64(getattr(wave, name)) for name in self._used)
        return np.broadcast_to(self._formula(r, *numbers), r.shape)

    def _values(self, wave: Wave, r: Array) -> Array:
        numbers = ", ".join(f"{name} = {getattr(wave, name):g}" for name in self._used)
        return finite(f"{self._field} with {numbers}", partial(self._of, wave), r=r)

    def _refusal(self) -> InputError:
        return InputError(
            f"{self._field}: its form in r changes too much from wave to wave; "
            "limit the entry with l = [...]"
        )

    @cached_property
    def _pivots(self) -> tuple[list[Wave], list[int], Array, Array]:
        """The chosen waves and radii, each g_p on `_RADII`, and the size of f there."""
        waves = list(dict.fromkeys(map(self._alike, self._waves())))
        rest = np.array([self._values(wave, _RADII) for wave in waves])
        lowest = next((n for n, row in enumerate(rest) if row.any()), 0)
        size = np.abs(rest[lowest : lowest + 12]).max(0) * _RADII**_FALL
        size = np.maximum(np.maximum.accumulate(size) / _RADII**_FALL, 1e-250)
        # Far radii go first, so that one term takes the whole tail.
        weights = np.linspace(0.5, 1, len(_RADII)) / size
        scales = np.maximum(np.abs(rest * weights).max(1), 1)[:, None]
        chosen, radii, functions = list[Wave](), list[int](), list[Array]()
        while True:
            errors = np.abs(rest) * weights / scales
            n, i = np.unravel_index(errors.argmax(), errors.shape)
            if errors[n, i] <= _GOAL:
                return chosen, radii, np.reshape(functions, (-1, len(_RADII))), size
            if len(chosen) == _MOST_TERMS:
                raise self._refusal()
            chosen.append(waves[n])
            radii.append(int(i))
            functions.append(rest[n].copy())
            rest -= np.outer(rest[:, i] / rest[n, i], rest[n])

    def _coefficients(self, wave: Wave) -> Array:
        if wave not in self._known:
            _, radii, functions, size = self._pivots
            places = np.append(radii, np.arange(len(_RADII))[_CHECKED]).astype(int)
            rest, found = self._values(wave, _RADII[places]), np.zeros(len(radii))
            allowed = size[places] * max(np.abs(rest / size[places]).max(), 1)
            for p, g in enumerate(functions[:, places]):
                found[p] = rest[p] / g[p] * (abs(rest[p]) > _ROUNDING * allowed[p])
                rest = rest - found[p] * g
            if (np.abs(rest) > _ALLOWED * allowed).any():
                raise self._refusal()
            self._known[wave] = found
        return self._known[wave]

    def radial(self, r: Array) -> list[Array]:
        """The g_p. Each is what the earlier ones leave of f in one wave."""
        found: list[Array] = []
        for wave in self._pivots[0]:
            g = own = np.asarray(self._of(wave, r), dtype=float)
            for c, earlier in zip(self._coefficients(wave), found, strict=False):
                g = g - c * earlier if c else g
            found.append(np.where(np.abs(g) < 10 * _ROUNDING * np.abs(own), 0, g))
        return found or [0 * r]

    def operators(self, operator: Array, e: Elements) -> list[Array]:
        """The c_p times an operator. Between two waves, c_p is the mean of both."""
        out, at = np.zeros((len(e.l), max(len(self._pivots[0]), 1))), np.flatnonzero(operator)
        for l, s in [(e.l, e.s), (e.l_out, e.s_out)] if self._pivots[0] and len(at) else ():
            waves = np.transpose([l, s, e.j, e.t, e.tz])[at].tolist()
            out[at] += np.array([self._coefficients(self._alike(wave)) for wave in waves]) / 2
        return list(out.T * operator)

    @property
    def steps(self) -> tuple[float, ...]:
        found = (steps(self._field, partial(self._of, wave), "r") for wave in self._pivots[0])
        return tuple(sorted({*itertools.chain(*found)}))
