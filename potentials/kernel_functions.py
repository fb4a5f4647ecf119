"""Kernels and separable forces from users' functions, which tell nothing of their momenta."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from threebody.common.arrays import Array
from threebody.common.errors import InputError

from .force import evaluate, finite
from .kernel import Element, Functions, Kernel, Matrices

_PER_DECADE, _RUN = 256, 24  # momenta, and how many smooth ones in a row show that it is no noise
_MOMENTA = np.geomspace(1e-9, 1e9, 18 * _PER_DECADE + 1)
_SMOOTH = 0.15  # the second difference over the size of three values: more would pass noise
_SPIKE = 10  # times the resolved strength: a peak between the momenta that must be refused
_FAINT = 1e-3  # of the largest strength: what is weaker sets no scale, and so costs no points
_BENT = 0.3  # the departure from the law at threshold that sets the lowest scale
_WINDOW = 1e-3  # relative: within it a spike is smooth, and noise is not
_BESIDE = 1.1  # V(k, ·) is read this far off the peak, where a sharp cutoff cannot hide it
_LAST_OCTAVE = 0.9  # of the end: an edge beyond it would cost a whole panel for little
_SAMPLES_OF_SYMMETRY = np.array([0.4, 0.7, 0.95, 1.9])  # typical momenta, with no simple ratio
_NARROWEST = 0.02  # of that scale: a narrower peak would need too many points
_ALONG, _NEGLIGIBLE = 1e-16, 1e-22  # the weight of V(k, k) beside V(k, peak)², and where both end
_FARTHEST = 1e4  # times the typical momentum: a tail in 1/k² then leaves out 1e-11 of the energy
_SHARP_END = 1.5  # times the typical momentum: an end before it is a cutoff, and gets an edge
_STRONGER = 1.5  # times the two waves below: such a wave is taken from the start, at some cost
_ASYMMETRY = 1e-6  # relative: more is an error of the formula, and less may be rounding
_LONGEST_FORM = 400  # times the inverse typical momentum: a longer u(r) needs too many points
_SPAN, _SAMPLES = 64, 2**16  # in ln k and ln r, for u(r): a shorter span would wrap around
_LOST_NORM = 1e-20  # the share of a form that lies beyond its reach


class _Momenta(NamedTuple):
    """Where a kernel departs from its law at threshold, is strongest, and ends."""

    low: float
    typical: float
    end: float


def _smooth(values: Array) -> Array:
    """Where values are more than the noise that a formula gives when its terms cancel."""
    sizes = np.abs(values)
    smooth = np.abs(np.diff(values, 2)) < _SMOOTH * (sizes[:-2] + sizes[1:-1] + sizes[2:])
    runs = np.convolve(smooth, np.ones(_RUN), "valid") == _RUN
    return np.asarray(np.convolve(runs, np.ones(_RUN + 2)) > 0)


@np.errstate(all="ignore")
def _momenta_of(name: str, V: Callable[[Array, Array], Array], power: int) -> _Momenta | None:
    """Of a kernel that begins as k^power. None if it is zero."""
    k, diagonal = _MOMENTA, V(_MOMENTA, _MOMENTA)
    if not np.isfinite(diagonal).any():
        finite(name, V, kp=np.ones(1), k=np.ones(1))
    raw = np.nan_to_num(k * np.abs(diagonal), posinf=0)
    strength = np.where(_smooth(diagonal), raw, 0)
    # What the momenta cannot resolve must be noise, or too weak to matter.
    near = k[raw.argmax()] * np.linspace(1 - _WINDOW, 1 + _WINDOW, 2 * _RUN)
    if raw.max() > _SPIKE * strength.max() and _smooth(V(near, near)).all():
        raise InputError(f"{name} varies too quickly near k = {near[_RUN]:.3g}; broaden it there")
    if not strength.any():
        return None
    if strength[-1] > strength.max() / 2:
        raise InputError(
            f"{name} does not fall off at high momenta, so it is infinitely strong; "
            "multiply it by a cutoff such as exp(-(k / Lambda)^2)"
        )
    peak = int(strength.argmax())
    seen = np.flatnonzero(strength[: peak + 1] > _FAINT * strength[peak])
    reduced = diagonal[seen] / (k[seen] / k[peak]) ** power
    bent = seen[np.abs(reduced - reduced[0]) > _BENT * np.abs(reduced[0])]
    low = k[bent[0] if len(bent) and bent[0] > seen[0] + _PER_DECADE // 4 else peak]
    # A peak that is narrow in k reaches far in r, wherever it stands.
    half = k[strength > strength[peak] / 2]
    low = min(low, max(2 * (half[-1] - half[0]), _NARROWEST * low))

    def matters(q: Array) -> Array:
        along, across = (np.abs(V(q, p)) / np.abs(diagonal[peak]) for p in (q, k[[peak]] / _BESIDE))
        weight = np.maximum(_ALONG * along, across**2) * q / k[peak]
        return np.asarray(np.isfinite(weight) & (weight > _NEGLIGIBLE))

    last = peak + int(np.flatnonzero(matters(k[peak:]) & (k[peak:] < _FARTHEST * k[peak]))[-1])
    inside, outside = k[last], k[min(last + 1, len(k) - 1)]
    for _ in range(45):  # to rounding, since a sharp cutoff must be an edge
        middle = (inside + outside) / 2
        inside, outside = (middle, outside) if matters(np.array([middle]))[0] else (inside, middle)
    return _Momenta(low, k[peak], inside)


def _octaves(momenta: Iterable[_Momenta | None]) -> Array:
    if not (found := [each for each in momenta if each]):
        return np.array([0.0, 1.0])
    low, top = min(each.low for each in found), max(each.end for each in found)
    inner = low / 2 * 2.0 ** np.arange(math.ceil(math.log2(2 * _LAST_OCTAVE * top / low)))
    sharp = [each.end for each in found if each.end < _SHARP_END * each.typical]
    return np.unique([0, *inner, *sharp, top])


@dataclass(frozen=True, eq=False)
class Computed:
    """V(element, k′, k), at whatever momenta are needed.

    Attributes
    ----------
    alike
        Takes all elements with the same values to one of them.
    lowest
        The elements of the lowest waves in which it may act.
    """

    name: str
    function: Callable[[Element, Array, Array], Any]
    alike: Callable[[Element], Element]
    lowest: Sequence[Element]

    def values(self, e: Element, k_out: Array, k: Array) -> Array:
        return evaluate(self.name, partial(self.function, e), k_out, k)

    @cached_property
    @np.errstate(all="ignore")
    def _strengths(self) -> dict[Element, float]:
        """Of the `lowest` that are not zero."""
        found, k = {}, _MOMENTA[::4]
        for e in dict.fromkeys(map(self.alike, self.lowest)):
            diagonal = self.values(e, k, k)
            usable = np.isfinite(diagonal) & (_smooth(diagonal) | (abs(np.log10(k)) < 3))
            if (usable & (diagonal != 0)).any() or not np.isfinite(diagonal).any():
                found[e] = float((k * np.abs(diagonal))[usable].max(initial=0))
        return found

    @cached_property
    def notable(self) -> list[int]:
        """The lowest waves in which it acts, and those in which it is stronger than below them."""
        by_l: dict[int, float] = {}
        for e, strength in sorted(self._strengths.items(), key=lambda item: item[0].l):
            by_l[e.l] = max(by_l.get(e.l, 0), strength)
        waves, largest = list(by_l), max(by_l.values(), default=0)
        before = {l: _STRONGER * max(by_l.get(l - 1, 0), by_l.get(l - 2, 0)) for l in waves}
        return waves[:3] + [l for l in waves[3:] if by_l[l] > max(before[l], _FAINT * largest)]

    @cached_property
    def edges(self) -> Array:
        found = {
            e: _momenta_of(self.name, partial(self.values, e), e.l + e.l_out)
            for e in self._strengths
            if e.l in self.notable or e.l_out in self.notable
        }
        for e, momenta in found.items():
            self._require_symmetry(e, momenta.typical if momenta else 1.0)
        return _octaves(found.values())

    def _require_symmetry(self, e: Element, typical: float) -> None:
        k = typical * _SAMPLES_OF_SYMMETRY
        there, back = (self.values(x, k[:, None], k) for x in (e, self.alike(e.transposed)))
        if np.abs(there - back.T).max() > _ASYMMETRY * np.abs(there).max():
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


def highest_wave(kernel: Kernel) -> int:
    """The l up to which a kernel must be taken from the start. Beyond it, it only weakens."""
    if kernel.l_max is None and isinstance(kernel.source, Computed):
        return max(kernel.source.notable, default=0)
    return kernel.l_max or 0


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

    def momenta(self) -> _Momenta | None:
        return _momenta_of(self.name, lambda k_out, k: self(k_out) * self(k), 2 * self.l)

    def reduced(self) -> Reduced | None:
        """√(2/π) r ∫ k² j_l(kr) g(k) dk; None if it has a long tail, as after a sharp cutoff."""
        from scipy.fft import fht
        from scipy.interpolate import CubicSpline

        x = np.linspace(-_SPAN, _SPAN, _SAMPLES)
        typical = found.typical if (found := self.momenta()) else 1.0
        with np.errstate(all="ignore"):
            weighted = np.exp(1.5 * x) * self(typical * np.exp(x))
        weighted[~np.isfinite(weighted)] = 0
        # The transform is orthogonal between k^(3/2) g and r^(1/2) u, in the logarithms.
        u = fht(weighted, x[1] - x[0], self.l + 0.5) * typical**1.5
        tail = np.cumsum(u[::-1] ** 2)[::-1]
        if not (np.isfinite(tail[0]) and tail[0]):
            return None
        end = int((tail > _LOST_NORM * tail[0]).sum())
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
