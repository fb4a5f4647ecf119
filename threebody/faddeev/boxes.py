"""The box of a scattering calculation: its window, its elements and its absorbing ends."""

from __future__ import annotations

import cmath
import math
from typing import NamedTuple

import numpy as np

from threebody.common.arrays import Array
from threebody.common.driver import OutOfBudget
from threebody.numerics.elements import ElementGrid
from threebody.symmetry.spin_isospin import Order
from threebody.twobody.kernel_matrices import falling

from .equations import Grids
from .forces import Forces
from .free_motion import Axis
from .grids import reaching
from .planes import rotation

MIDDLE, _STEEPNESS = 0.62, 9  # of the window, in units of the box; a steeper one reflects more
_PHASE = 4.5  # radians of the fastest free wave across an element
_FELT = 1e-4  # radians by which a force turns that wave in an element: less needs no finer ones
_TURN = 0.7  # radians by which the absorber leaves the real axis: more needs more elements
_FIRST_PHASE, _GROWTH = 2.5, 2.0  # across its first element; of its elements
_ABSORBED = 14  # radians of the slowest wave across it
_SLOWEST = 0.15  # of the fastest wave: slower ones of the break-up carry too little to absorb
_LONGEST = 20  # boxes, for the absorber
_AT_THRESHOLD = 3  # boxes, in which the closed channels die away there
_WIDEST_ANGLE, _FIRST_ANGLE = 0.27, 0.12  # of an element in θ, and of the first at most
_PHASE_IN_THETA = 9  # as `_PHASE`, at the middle of the window, where the waves are weak
_HEAVY = 0.2  # radians from π/2: where another pair touches so near it, θ is as fine there as at 0
_MOST_ELEMENTS = 150  # in a direction; its matrices are dense


class Resolution(NamedTuple):
    box: float  # the ρ at which the window has closed
    j_max: float  # of the pairs
    degree: int
    tails: float = math.inf  # a smaller box for the long tails

    @property
    def name(self) -> str:
        return f"j_max = {self.j_max:g}, degree {self.degree}, box {self.box:.3g}"


class Motion(NamedTuple):
    """The total energy, and the levels of pairs below it, each once, in rising energy."""

    energy: float
    levels: tuple[float, ...]

    @property
    def at_threshold(self) -> bool:
        return self.energy == self.levels[0]

    def wave_numbers(self, kinetic: float) -> list[float]:
        """Of the fastest and the slowest fragments, and of break-up or its rate of decay."""
        ends = self.levels[0], self.levels[-1], 0
        return [math.sqrt(abs(self.energy - end) / kinetic) for end in ends]


def window(rho: Array, box: float) -> Array:
    return np.asarray(falling(_STEEPNESS * (rho / box - MIDDLE)) * (rho < box))


def _cut(edges: Array, degree: int, box: float, widest: float) -> ElementGrid:
    edges = reaching(edges, box)
    grid = ElementGrid(np.append(edges[edges < 0.8 * box], box), degree, open_end=True)
    pieces = np.ceil(grid.widths / widest - 0.1).astype(int).clip(1)
    if pieces.sum() > _MOST_ELEMENTS:
        raise OutOfBudget("the box holds too many wavelengths")
    return grid.divided(pieces)


def _axis(edges: Array, at: Resolution, fastest: float, slowest: float, threshold: bool) -> Axis:
    """With zero for the wave numbers, no wave leaves along it."""
    real = _cut(edges, at.degree, at.box, _PHASE / (fastest or 1e-300))
    if threshold:
        return Axis(
            real, ElementGrid(reaching(real.edges, _AT_THRESHOLD * at.box), at.degree, True)
        )
    length, steps = min(_ABSORBED / max(slowest, 1e-300), _LONGEST * at.box), [0.0]
    width = min(_FIRST_PHASE / max(fastest, slowest, 1e-300), real.widths[-1])
    while steps[-1] < length:
        steps.append(steps[-1] + width * _GROWTH ** (len(steps) - 1))
    edges = np.append(real.edges[:-1], at.box + cmath.exp(1j * _TURN) * np.array(steps))
    return Axis(real, ElementGrid(edges, at.degree))


def _angles(forces: Forces, at: Resolution, fastest: float) -> ElementGrid:
    """Finer towards θ = 0, as far as one pair's core shows while another pair's force acts."""
    system, first, heavy = forces.space.system, _FIRST_ANGLE, False
    for pair in forces.with_component:
        for other, _ in forces.others(pair.order):
            sine = abs(rotation(system, pair.order, other)[0, 1])
            heavy |= sine > math.cos(_HEAVY)
            both_close = min(2 * forces.largest / max(sine, 1e-9), MIDDLE * at.box)
            first = min(first, pair.size / both_close / 3)
    widest = min(_WIDEST_ANGLE, _PHASE_IN_THETA / max(fastest * MIDDLE * at.box, 1e-300))
    if heavy:  # the particles move independently, and each has its structure at any ρ
        first = min(first, forces.smallest / (MIDDLE * at.box))
    edges = _cut(np.array([0, first]), at.degree, math.pi / (4 if heavy else 2), widest).edges
    return ElementGrid(np.append(edges, math.pi / 2 - edges[-2::-1]) if heavy else edges, at.degree)


class Box:
    """`grids` has the edges that the forces need."""

    def __init__(self, forces: Forces, grids: Grids, at: Resolution, motion: Motion) -> None:
        self._forces, self._grids, self._at, self._motion = forces, grids, at, motion
        self._q, self._slowest, self._k = motion.wave_numbers(forces.kinetic)
        self.theta = _angles(forces, at, self._q)
        edges = next(iter(grids.values()))[1].edges
        self.rho = _cut(edges, at.degree, at.box, _PHASE / (self._q or 1e-300))

    def _within_the_force(self, order: Order, x: ElementGrid) -> Array:
        """As far as a pair's force reaches, the waves of the other pairs' channels show in x."""
        pair, q = self._forces.pairs[order], self._q
        x = ElementGrid(reaching(x.edges, self._at.box), x.degree)
        scales = np.abs(pair.diagonal[:, [wave.l < 2 for wave in pair.waves]]).max(1, initial=0)
        phases = (np.tensordot(scales, np.abs(pair.short(x.samples)), 1) * x.dx).sum(1)
        felt = (phases > _FELT * self._forces.kinetic * q) & (x.edges[:-1] < MIDDLE * self._at.box)
        return x.divided(
            np.where(felt, np.ceil(x.widths * q / _PHASE), 1).astype(int).clip(1)
        ).edges

    def axes(self, order: Order) -> tuple[Axis, Axis]:
        (x, y), q, k = self._grids[order], self._q, self._k
        broken, still = self._motion.energy > 0, self._motion.at_threshold
        slowest = min(self._slowest, _SLOWEST * q if broken else q)
        return (
            _axis(
                self._within_the_force(order, x), self._at, k * broken, max(k, _SLOWEST * q), still
            ),
            _axis(y.edges, self._at, q, slowest, still),
        )
