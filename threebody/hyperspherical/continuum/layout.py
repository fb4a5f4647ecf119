"""Where the absorbing layer stands, and how fine the mesh is, for a range of energies."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from threebody.common.arrays import Array
from threebody.common.errors import InputError
from threebody.hyperspherical.basis.frame import Frames
from threebody.hyperspherical.basis.hyperangular import Basis, lowest_k, storage
from threebody.hyperspherical.bound.wells import Wells
from threebody.model.model import Model
from threebody.numerics.quadrature import panels
from threebody.twobody.profiles import last_structure, pair_profiles
from threebody.twobody.thresholds import Thresholds

from .curves import Potential, largest_basis, lowest_channels
from .mesh import Layer, Mesh

CHANNELS = 12  # adiabatic channels to begin with; too few make false poles and slow iterations
_REFERENCE = 1000  # harmonics in which the curves are surveyed: more resolve pairs further out
_FIRST_START, _GROWTH = 10.0, 1.3  # typical radii at which the layer may start, and their ratio
_FAST_START = 35.0  # radians of the fastest wave, if that is less: broad poles grow on the way
_THICKNESS = 3 * math.pi  # of the layer, in radians of the slowest wave: less would reflect it
_ABSORPTION = 8.0  # e-folds of the slowest wave, on its way to the end
_PHASE = 5.0  # radians in an element of degree 8, which leaves errors of 1e-9
_SLIGHT = 1e-3  # the strength of a hump that the layer may hide
_MAX_NODES = 1600  # the radial matrices are dense
_SLOWEST = 1 / 25  # of the window: the least energy that the layer is made for; less is thicker
_INSIDE, _OUTSIDE = 1.5, 3  # the start over a radius before it, and one behind it over the start
BEYOND_STRUCTURE = 1.2  # the earliest start, over the radius of the last hump or step
_RULES, _ROUGH, _HALVINGS = (5, 14), 3e-5, 4  # an element is halved if two Gauss rules differ so
_EXTRA_POINTS = 0, 16, 40, 72, 120, 200  # in θ, tried in turn; a product's time grows with them
_THETA_ERROR, _TEST_HARMONICS = 3e-6, 20  # relative, left by those points in so many harmonics
_LACK, _HOPELESS = 1.5, 0.7  # a margin on what a pair lacks in binding, and the most of it
_RESOLVED = 1 / 20  # of the height above threshold: a narrow window needs no better curves
_MANY_STEPS = 100  # for a curve far out, where the pair fills a small corner and converges slowly
_STARTS, _GIVE_UP = 30, 10  # starts to try, and the factor in ρ after which an open one is taken
_TOO_MANY_POINTS = (
    "these energies need too many points in the hyperradius; take a narrower range, or one that is "
    "not so close to a threshold"
)


class Window(NamedTuple):
    low: float
    high: float

    @property
    def width(self) -> float:
        return self.high - self.low


@dataclass(frozen=True, eq=False)
class Layout:
    model: Model
    thresholds: Thresholds
    window: Window
    radius: float  # the typical one
    structure: float  # the layer would hide any hump or step of the forces before this radius
    start: float
    extra: int  # points in θ, beyond the usual
    surveyed: tuple[Array, Array]  # radii, and the curves there
    enclosed: bool  # whether every well in the window lies before the layer
    stretch: float = 1.0  # of the layer, in thickness and depth
    degree: int = 8  # of the elements

    def wave_number(self, energy: float) -> float:
        return math.sqrt(2 * max(energy, 0) / self.model.hbar2_over_m)

    @property
    def threshold(self) -> float:
        """The one whose waves are the slowest in the window."""
        limits = self.thresholds
        return limits.breakup if limits.breakup < self.window.high else limits.lowest

    @property
    def layer(self) -> Layer:
        low, high = self.window
        least = min(self.window.width, high - self.threshold) * _SLOWEST
        k = self.wave_number(max(low - self.threshold, least))
        length = self.stretch / k
        return Layer(self.start, self.start + _THICKNESS * length, _ABSORPTION * length)

    def enlarged(self, start: float, thickness: float) -> Layout:
        """With the layer's start and thickness multiplied."""
        return replace(self, start=self.start * start, stretch=self.stretch * thickness)

    def potential(self, frames: Frames, rho: Array) -> Potential:
        return Potential(self.model, frames, rho, self.extra)

    def curves_at(self, rho: float) -> Array:
        radii, curves = self.surveyed
        place = math.log(max(rho, radii[0]))
        return np.array([np.interp(place, np.log(radii), curve) for curve in curves.T])

    @property
    def cuts_a_series(self) -> bool:
        """Whether the window holds a threshold on which a Coulomb attraction piles up levels."""
        charges = [particle.charge for particle in self.model.space.system.particles]
        outer, (low, high) = self.curves_at(_OUTSIDE * self.start), self.window
        attracting = min(charges) < 0 < max(charges)
        return attracting and bool(((low < outer) & (outer < high)).any())

    def _element(self, rho: float) -> float:
        """The length of an element at ρ."""
        z, q = self.layer.path(np.array(rho))
        floor = min(self.thresholds.lowest, self.curves_at(rho)[0])
        # A wave that has died out by now need not be resolved.
        k = min(
            self.wave_number(self.window.high - floor), _ABSORPTION / max(float(z.imag), 1e-300)
        )
        return min(_PHASE / (k * float(abs(q))), max(rho, self.radius) / 2)

    @cached_property
    def mesh(self) -> Mesh:
        layer = self.layer
        edges = [0.0]
        for end in [
            *(kink for kink in self.model.kinks if kink < layer.start),
            layer.start,
            layer.end,
        ]:
            marks = [edges[-1]]
            while marks[-1] < end:
                step = self._element(marks[-1])
                marks.append(marks[-1] + min(step, self._element(marks[-1] + step / 2)))
                if 8 * (len(edges) + len(marks)) > _MAX_NODES:
                    raise InputError(_TOO_MANY_POINTS)
            count = np.interp(end, marks, range(len(marks)))
            even = np.linspace(0, count, math.ceil(count) + 1)[1:-1]
            edges += [*np.interp(even, range(len(marks)), marks), end]
        mesh = Mesh(
            np.unique(edges), self.degree, layer=layer, hbar2_over_m=self.model.hbar2_over_m
        )
        return self._split(mesh)

    def _split(self, mesh: Mesh) -> Mesh:
        """Halve the elements in which the hypercentral potential has narrow features."""
        frames = Frames(Basis(self.model.space, lowest_k(self.model.space)))
        scale = self.window.high - self.thresholds.lowest
        for _ in range(_HALVINGS):
            means = []
            for points in _RULES:
                rho, weights = panels(mesh.edges, points)
                V = Potential(
                    self.model, frames, rho.ravel(), self.extra + _EXTRA_POINTS[2]
                ).hypercentral()
                weights = weights * rho**3
                means.append((V.reshape(rho.shape) * weights).sum(1) / weights.sum(1))
            rough = abs(means[0] - means[1]) > _ROUGH * (scale + abs(means[1]))
            if not rough.any():
                break
            mesh = mesh.divided(1 + rough)
        return mesh

    def resolves(self, frames: Frames) -> bool:
        """Whether the lowest channel is open through the layer, as it is in a large basis."""
        radii = np.array([self.start, self.layer.far_in])
        allowed = max(self.window.low - self.thresholds.lowest, self.window.width / 4) / 4
        potential = self.potential(frames, radii)
        own = lowest_channels(potential, 3, allowed).energies[:, 0]
        reference = np.array([self.curves_at(rho)[0] for rho in radii])
        return bool((own < np.maximum(reference, self.thresholds.lowest) + allowed).all())

    def open_above(self, frames: Frames) -> float:
        """The energy from which a bound pair can leave through the layer in these harmonics.

        Below it, the pair is resolved too poorly that far out, and its channel acts as a wall.
        Values may then stand still as K_max rises, and be far from their limit all the same.
        """
        lowest, breakup = self.thresholds.lowest, self.thresholds.breakup
        if lowest >= breakup:
            return lowest
        potential = self.potential(frames, np.array([self.layer.far_in]))
        scale = min(self.window.high, breakup) - lowest
        curve = lowest_channels(potential, 3, scale, steps=_MANY_STEPS).energies[0, 0]
        repulsion = potential.barrier[0, 0] + max(potential.hypercentral()[0] - breakup, 0)
        lack = float(curve - repulsion - lowest)
        return lowest + _LACK * lack if lack < _HOPELESS * (breakup - lowest) else math.inf


def _extra_points(model: Model, frames: Frames, rho: Array, scale: float) -> int:
    """In θ: at a large ρ, a pair's force fills only a small corner."""
    few = largest_basis(frames, _TEST_HARMONICS)
    mixture = np.random.default_rng(0).standard_normal((len(few.basis), 1)) * np.ones(len(rho))
    values = Potential(model, few, rho, 0)(mixture)
    for extra, more in itertools.pairwise(_EXTRA_POINTS):
        old, values = values, Potential(model, few, rho, more)(mixture)
        if (abs(values - old).max(0) < _THETA_ERROR * (scale + abs(values).max(0))).all():
            return extra
    return more


def _reference(model: Model) -> Frames:
    K = lowest_k(model.space) + 12
    while storage(model.space, K)[0] < _REFERENCE:
        K += 12
    return largest_basis(Frames(Basis(model.space, K)), _REFERENCE)


def lay_out(model: Model, limits: Thresholds, window: Window, least_start: float = 0) -> Layout:
    """The layer starts where the lowest channel is open, and no closed one has a well further out.

    It starts as early as that allows, because a finite K_max resolves a pair only up to some ρ.
    """
    scale = window.high - limits.lowest
    resolution = max(window.width, scale * _RESOLVED)
    profiles = pair_profiles(model)
    radius = Wells(model, profiles, limits).radius
    structure = BEYOND_STRUCTURE * max([last_structure(model, profiles, _SLIGHT), *model.kinks])
    waves = _FAST_START * math.sqrt(model.hbar2_over_m / (2 * scale))
    if _FAST_START * radius > _MAX_NODES * waves:  # more radians than nodes, within the forces
        raise InputError(_TOO_MANY_POINTS)
    usual = min(_FIRST_START * radius, max(waves, 2 * radius))
    first = max(least_start or usual, structure)
    reference = _reference(model)
    count = min(CHANNELS, len(reference.basis))
    inner = np.geomspace(min(radius / 2, first / 10), first / _GROWTH**2, 5)[:-1]
    layout = Layout(model, limits, window, radius, structure, first, 0, (inner, inner), False)
    starts = first * _GROWTH ** np.arange(-2, _STARTS)
    radii, curves, fallback = np.zeros(0), np.zeros((0, count)), None
    for batch in ([*inner, *starts[:10]], starts[10:21], starts[21:]):
        rho = np.array(batch)
        extra = _extra_points(model, reference, rho[:9], scale)
        found = lowest_channels(Potential(model, reference, rho, extra), count, resolution)
        radii, curves = np.append(radii, rho), np.vstack([curves, found.energies])
        for start in starts[2:][_OUTSIDE * starts[2:] < radii[-1]]:
            layout = replace(layout, start=float(start), surveyed=(radii, curves))
            if layout.curves_at(start)[0] > sum(window) / 2:
                continue
            places = start / _INSIDE, start, layout.layer.far_in, _OUTSIDE * start
            below = [int((layout.curves_at(rho) < window.high).sum()) for rho in places]
            if max(below[:2]) <= min(below[2:]):
                return _finished(replace(layout, enclosed=True), reference)
            fallback = fallback or layout
        if fallback and radii[-1] > _GIVE_UP * fallback.start:
            fallback = fallback.enlarged(_GROWTH**3, 1)
            break
    return _finished(fallback or replace(layout, start=first), reference)


def _finished(layout: Layout, frames: Frames) -> Layout:
    rho = layout.start * np.array([0.25, 0.5, 1])
    scale = layout.window.high - layout.thresholds.lowest
    return replace(layout, extra=_extra_points(layout.model, frames, rho, scale))
