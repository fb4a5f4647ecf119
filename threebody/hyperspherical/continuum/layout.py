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
        least = min(self.window.width, high - self.threshold) / 25
        k = self.wave_number(max(low - self.threshold, least))
        length = self.stretch / k
        return Layer(self.start, self.start + _THICKNESS * length, _ABSORPTION * length)

    def enlarged(self, start: float, thickness: float) -> Layout:
        """With the layer's start and thickness multiplied."""
        return replace(self, start=self.start * start, stretch=self.stretch * thickness)

    def curves_at(self, rho: float) -> Array:
        radii, curves = self.surveyed
        place = math.log(max(rho, radii[0]))
        return np.array([np.interp(place, np.log(radii), curve) for curve in curves.T])

    @property
    def cuts_a_series(self) -> bool:
        """Whether the window holds a threshold on which a Coulomb attraction piles up levels."""
        charges = [particle.charge for particle in self.model.space.system.particles]
        outer, (low, high) = self.curves_at(3 * self.start), self.window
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
        for end in [*(kink for kink in self.model.kinks if kink < layer.start), *layer[:2]]:
            marks = [edges[-1]]
            while marks[-1] < end:
                step = self._element(marks[-1])
                marks.append(marks[-1] + min(step, self._element(marks[-1] + step / 2)))
                if 8 * (len(edges) + len(marks)) > _MAX_NODES:
                    raise InputError(
                        "these energies need too many points in the hyperradius; take a narrower "
                        "range, or one that is not so close to a threshold"
                    )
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
        for _ in range(4):
            means = []
            for points in (5, 14):
                rho, weights = panels(mesh.edges, points)
                V = Potential(self.model, frames, rho.ravel(), self.extra + 40).hypercentral()
                weights = weights * rho**3
                means.append((V.reshape(rho.shape) * weights).sum(1) / weights.sum(1))
            rough = abs(means[0] - means[1]) > 3e-5 * (scale + abs(means[1]))
            if not rough.any():
                break
            mesh = mesh.divided(1 + rough)
        return mesh

    def resolves(self, frames: Frames) -> bool:
        """Whether the lowest channel is open through the layer, as it is in a large basis."""
        start, end, _ = self.layer
        radii = np.array([start, 0.2 * start + 0.8 * end])
        allowed = max(self.window.low - self.thresholds.lowest, self.window.width / 4) / 4
        potential = Potential(self.model, frames, radii, self.extra)
        own = lowest_channels(potential, min(3, potential.size), allowed).energies[:, 0]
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
        start, end, _ = self.layer
        potential = Potential(self.model, frames, np.array([0.2 * start + 0.8 * end]), self.extra)
        scale = min(self.window.high, breakup) - lowest
        curve = lowest_channels(potential, min(3, potential.size), scale, steps=100).energies[0, 0]
        repulsion = potential.barrier[0, 0] + max(potential.hypercentral()[0] - breakup, 0)
        lack = float(curve - repulsion - lowest)
        return lowest + 1.5 * lack if lack < 0.7 * (breakup - lowest) else math.inf


def _extra_points(model: Model, frames: Frames, rho: Array, scale: float) -> int:
    """In θ: at a large ρ, a pair's force fills only a small corner."""
    few = largest_basis(frames, 20)
    mixture = np.random.default_rng(0).standard_normal((len(few.basis), 1)) * np.ones(len(rho))
    values = Potential(model, few, rho, 0)(mixture)
    for extra, more in itertools.pairwise([0, 16, 40, 72, 120, 200]):
        old, values = values, Potential(model, few, rho, more)(mixture)
        if (abs(values - old).max(0) < 3e-6 * (scale + abs(values).max(0))).all():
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
    resolution = max(window.width, (window.high - limits.lowest) / 20)
    profiles = pair_profiles(model)
    radius = Wells(model, profiles, limits).radius
    structure = 1.2 * max([last_structure(model, profiles, _SLIGHT), *model.kinks])
    scale = window.high - limits.lowest
    waves = _FAST_START * math.sqrt(model.hbar2_over_m / (2 * scale))
    usual = min(_FIRST_START * radius, max(waves, 2 * radius))
    first = max(least_start or usual, structure)
    reference = _reference(model)
    count = min(CHANNELS, len(reference.basis))
    inner = np.geomspace(min(radius / 2, first / 10), first / _GROWTH**2, 5)[:-1]
    layout = Layout(model, limits, window, radius, structure, first, 0, (inner, inner), False)
    starts = first * _GROWTH ** np.arange(-2, 30)
    radii, curves, fallback = np.zeros(0), np.zeros((0, count)), None
    for batch in ([*inner, *starts[:10]], starts[10:21], starts[21:]):
        rho = np.array(batch)
        extra = _extra_points(model, reference, rho[:9], scale)
        found = lowest_channels(Potential(model, reference, rho, extra), count, resolution)
        radii, curves = np.append(radii, rho), np.vstack([curves, found.energies])
        for start in starts[2:][3 * starts[2:] < radii[-1]]:
            layout = replace(layout, start=float(start), surveyed=(radii, curves))
            if layout.curves_at(start)[0] > sum(window) / 2:
                continue
            places = start / 1.5, start, 0.2 * start + 0.8 * layout.layer.end, 3 * start
            below = [int((layout.curves_at(rho) < window.high).sum()) for rho in places]
            if max(below[:2]) <= min(below[2:]):
                return _finished(replace(layout, enclosed=True), reference)
            fallback = fallback or layout
        if fallback and radii[-1] > 10 * fallback.start:
            fallback = fallback.enlarged(_GROWTH**3, 1)
            break
    return _finished(fallback or replace(layout, start=first), reference)


def _finished(layout: Layout, frames: Frames) -> Layout:
    rho = layout.start * np.array([0.25, 0.5, 1])
    scale = layout.window.high - layout.thresholds.lowest
    return replace(layout, extra=_extra_points(layout.model, frames, rho, scale))
