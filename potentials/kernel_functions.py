"""Kernels and separable forces from users' functions, which tell nothing of their momenta."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from threebody.common.arrays import Array
from threebody.common.errors import InputError

from .force import evaluate, finite
from .kernel import Element, Functions, Matrices

_MOMENTA = np.geomspace(1e-9, 1e9, 18 * 16 + 1)
_FARTHEST = 1e4  # times the typical momentum: a tail in 1/k² then leaves out 1e-11 of the energy
_LONGEST_FORM = 400  # times the inverse typical momentum: a longer u(r) needs too many points


def _smooth(values: Array) -> Array:
    """Where values are more than the noise that a formula gives when its terms cancel."""
    with np.errstate(all="ignore"):
        sizes = np.abs(values)
        calm = np.abs(np.diff(values, 2)) < 0.15 * (sizes[:-2] + sizes[1:-1] + sizes[2:])
    return np.append(np.zeros(6, bool), np.convolve(calm, np.ones(6), "valid") == 6)[
        np.minimum(np.arange(len(values)), len(values) - 2)
    ]


def _momenta_of(name: str, V: Callable[[Array, Array], Array], power: int) -> list[float]:
    """Where a kernel departs from its law k^power at threshold, is strongest, and ends."""
    k, diagonal = _MOMENTA, V(_MOMENTA, _MOMENTA)
    if not np.isfinite(diagonal).any():
        finite(name, V, kp=np.ones(1), k=np.ones(1))
    strength = np.where(_smooth(diagonal), k * np.abs(diagonal), 0)
    if not strength.any():
        return []
    if strength[-1] > 0.5 * strength.max():
        raise InputError(
            f"{name} does not fall off at high momenta, so it is infinitely strong; "
            "multiply it by a cutoff such as exp(-(k / Lambda)^2)"
        )
    peak = int(strength.argmax())
    seen = np.flatnonzero(strength[: peak + 1] > 1e-3 * strength[peak])
    reduced = diagonal[seen] / (k[seen] / k[peak]) ** power
    bent = seen[np.abs(reduced - reduced[0]) > 0.3 * np.abs(reduced[0])]
    low = k[bent[0] if len(bent) and bent[0] > seen[0] + 4 else peak]

    def matters(q: Array) -> Array:
        with np.errstate(all="ignore"):
            along, across = (np.abs(V(q, p)) / np.abs(diagonal[peak]) for p in (q, k[[peak]] / 1.1))
            weight = np.maximum(1e-16 * along, across**2) * q / k[peak]
        return np.asarray(np.isfinite(weight) & (weight > 1e-22))

    last = peak + int(np.flatnonzero(matters(k[peak:]) & (k[peak:] < _FARTHEST * k[peak]))[-1])
    inside, outside = k[last], k[min(last + 1, len(k) - 1)]
    for _ in range(45):  # a sharp cutoff must be an edge
        middle = (inside + outside) / 2
        inside, outside = (middle, outside) if matters(np.array([middle]))[0] else (inside, middle)
    return [low, k[peak], inside]


def _octaves(momenta: Sequence[list[float]]) -> Array:
    if not (found := [each for each in momenta if each]):
        return np.array([0.0, 1.0])
    low, top = min(each[0] for each in found), max(each[2] for each in found)
    inner = low / 2 * 2.0 ** np.arange(math.ceil(math.log2(1.8 * top / low)))
    sharp = [each[2] for each in found if each[2] < 1.5 * each[1]]
    return np.unique([0, *inner, *sharp, top])


@dataclass(frozen=True, eq=False)
class Computed:
    """V(element, k′, k), at whatever momenta are needed.

    Attributes
    ----------
    alike
        Takes all elements with the same values to one of them.
    lowest
        Some of the lowest elements in which it acts.
    """

    name: str
    function: Callable[[Element, Array, Array], Any]
    alike: Callable[[Element], Element]
    lowest: Sequence[Element]

    def values(self, e: Element, k_out: Array, k: Array) -> Array:
        return evaluate(self.name, partial(self.function, e), k_out, k)

    @cached_property
    def edges(self) -> Array:
        distinct = dict.fromkeys(map(self.alike, self.lowest))
        found = {
            e: _momenta_of(self.name, partial(self.values, e), e.l + e.l_out) for e in distinct
        }
        for e, momenta in found.items():
            self._require_symmetry(e, momenta[1] if momenta else 1.0)
        return _octaves(list(found.values()))

    def _require_symmetry(self, e: Element, typical: float) -> None:
        k = typical * np.array([0.4, 0.7, 0.95, 1.9])
        there, back = (self.values(x, k[:, None], k) for x in (e, self.alike(e.transposed)))
        if np.abs(there - back.T).max() > 1e-6 * np.abs(there).max():
            raise InputError(
                f"{self.name} is not symmetric: for l′ = {e.l_out} and l = {e.l}, "
                "V_l′l(kp, k) must equal V_ll′(k, kp)"
            )

    def between(self, k: Array, functions: Functions, rough: bool) -> Matrices:
        @cache
        def matrix(e: Element) -> Array:
            function, V = partial(self.function, e), np.empty((len(k), len(k)))
            if e.l == e.l_out:
                a, b = np.triu_indices(len(k))
                V[a, b] = V[b, a] = finite(self.name, function, kp=k[a], k=k[b])
            else:
                V = finite(self.name, function, kp=k[:, None], k=k)
            return np.asarray(functions(e.l_out) @ V @ functions(e.l).T)

        return lambda e: matrix(self.alike(e))


class Reduced(NamedTuple):
    """A reduced radial function u(r), which is negligible beyond `reach`."""

    function: Callable[[Array], Array]
    reach: float


class Form(NamedTuple):
    """A form factor g(k), and its wave."""

    name: str
    l: int
    function: Callable[[Array], Any]

    def __call__(self, k: Array) -> Array:
        return evaluate(self.name, self.function, k)

    def momenta(self) -> list[float]:
        return _momenta_of(self.name, lambda k_out, k: self(k_out) * self(k), 2 * self.l)

    def reduced(self) -> Reduced | None:
        """√(2/π) r ∫ k² j_l(kr) g(k) dk; None if it has a long tail, as after a sharp cutoff."""
        from scipy.fft import fht
        from scipy.interpolate import CubicSpline

        typical = (self.momenta() or [1.0, 1.0])[1]
        x = np.linspace(-64, 64, 2**16)
        with np.errstate(all="ignore"):
            weighted = np.nan_to_num(
                np.exp(1.5 * x) * self(typical * np.exp(x)), posinf=0, neginf=0
            )
        # The transform is orthogonal between k^(3/2) g and r^(1/2) u, in the logarithms.
        u = fht(weighted, x[1] - x[0], self.l + 0.5) * typical**1.5
        tail = np.cumsum(u[::-1] ** 2)[::-1]
        if not (np.isfinite(tail[0]) and tail[0]):
            return None
        end = int((tail > 1e-20 * tail[0]).sum())
        if end > len(x) - 2 or x[end] > math.log(_LONGEST_FORM):
            return None
        kept = slice(len(x) // 4, end + 4)
        spline, reach = CubicSpline(x[kept], u[kept]), math.exp(x[end]) / typical
        return Reduced(lambda r: spline(np.log(np.minimum(r, reach) * typical)) / np.sqrt(r), reach)


@dataclass(frozen=True, eq=False)
class Separable:
    """V(k′, k) = Σ g_a(k′) λ_ab g_b(k)."""

    forms: Sequence[Form]
    couplings: Array  # λ

    @cached_property
    def edges(self) -> Array:
        return _octaves([form.momenta() for form in self.forms])

    @cached_property
    def reduced(self) -> list[Reduced] | None:
        """The forms as functions of distance, if all are short."""
        found = [u for form in self.forms if (u := form.reduced())]
        return found if len(found) == len(self.forms) else None

    def of_wave(self, l: int) -> list[int]:
        """The numbers of its forms."""
        return [a for a, form in enumerate(self.forms) if form.l == l]

    def between(self, k: Array, functions: Functions, rough: bool) -> Matrices:
        values = np.array([finite(form.name, form.function, k=k) for form in self.forms])

        def matrix(e: Element) -> Array:
            a, b = self.of_wave(e.l_out), self.of_wave(e.l)
            left, right = functions(e.l_out) @ values[a].T, functions(e.l) @ values[b].T
            return np.asarray(left @ self.couplings[np.ix_(a, b)] @ right.T)

        return matrix
