"""Scattering to an accuracy. The waves, the box and the degree are raised one at a time.

The effect of more waves is measured on the first grid, and added to the result of the finest. That
is much cheaper than raising all together. Box and degree go together, since a box moves elements.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple, get_args

import numpy as np

from threebody.bars.settings import Change, Changes, Setting, together
from threebody.common.arrays import Array
from threebody.common.driver import OutOfBudget, announce
from threebody.common.progress import log
from threebody.model.model import Model
from threebody.twobody.bound_pairs import bound_pairs
from threebody.twobody.levels import checked
from threebody.twobody.profiles import last_structure, pair_profiles

from .boxes import Motion, Resolution
from .forces import Forces
from .fragments import charge_between, require_fragments
from .free_motion import Fragments
from .grids import GROWTH, first_grids, in_box, resolving_forces, resolving_humps
from .outgoing import Amplitudes, OutgoingEquations
from .planes import rotation

_LINES = {"waves": "waves", "degree": "grid", "box": "grid"}  # those that are raised together
_DEGREE = 6  # the first
_MOST_DEGREE, _MOST_J = 14, 60  # beyond them, a step is too slow for use
_FIRST_J, _J_GROWTH = 2, 1 / 7  # above the pair's spin; j_max grows by twice this share, or by 2
_SHARE_OF_J = 10  # the power of the sine between two pairs: 0.24 for equal masses, 1 at a centre
# The first box in radians of the waves that the window must not reflect, and more for each digit
# beyond three. Below break-up the sources are weak, and a share of that will do, or of decay
# lengths.
_RADIANS, _A_DIGIT, _BELOW, _DECAYS = 44, 10, 0.55, 0.7
_LEAST_BOX, _IN_LEVELS = 14, 11  # in sizes of the largest force, and of the largest open level
# A polarisation force leaves charged fragments no scattering length, since their wave grows without
# end. It is cut off where it counts least: at so many times 1/c, for the force c/y.
_IN_BOHR_RADII = 6
_OF_CUT_OFF = 0.01  # relative: the error that this may leave, whatever accuracy is asked
_WIDER = 1.35  # the next box, if it must hold waves
_BEYOND_STRUCTURE = 3.5  # the box over a far hump, so that the window is open there
_FAR_HUMP = 8  # sizes of the pair from which a hump needs elements of its own
_WIDEST = 1e4  # times the first box: rounding grows as its cube
_MOST_LEVELS = 30  # of a wave: each is a channel
# Of the accuracy: for a capped core, a hump, the elements within the forces, and the iteration.
_OF_CAP, _OF_HUMP, _OF_FORCES, _OF_ITERATION = 0.1, 0.01, 0.3, 0.002
_SETTLED = 0.02  # of the accuracy: with smaller changes, further steps will not mend a defect


class Collision(NamedTuple):
    """At one energy."""

    channels: list[Fragments]  # the open ones; at the threshold, those with l2 = 0
    matrix: Array  # S; at the threshold, the scattering lengths in ξ
    error: Array  # of each element; infinite if not known


def _first_j(forces: Forces) -> float:
    """Next to a heavy particle, a pair carries nearly all of J, and lower waves show no sign of
    it."""
    system = forces.space.system
    spin = max(sum(system.spins(order)[:2]) for order in forces.pairs)
    if forces.finite_in_l:
        return max(forces.last_change - 2, 0) + spin
    turns = (rotation(system, o, other) for o in forces.pairs for other, _ in forces.others(o))
    carried = round(forces.space.J * max(abs(turn[0, 1]) for turn in turns) ** _SHARE_OF_J)
    return max(max(forces.last_change, _FIRST_J, carried) + spin % 1, spin)


class _Point:
    """The search at one energy."""

    def __init__(self, search: ScatteringSearch, motion: Motion) -> None:
        forces, self._search, self._motion = search.forces, search, motion
        q, slow, k = motion.wave_numbers(forces.kinetic)
        radians = _RADIANS + _A_DIGIT * max(math.log10(1e-3 / search.accuracy), -1)
        box = (
            radians / (slow + k) if motion.energy > 0 else radians / max(slow / _BELOW, k / _DECAYS)
        )
        self._size = math.sqrt(forces.kinetic / -motion.levels[-1])
        box = max(
            box,
            _LEAST_BOX * forces.largest,
            _IN_LEVELS * self._size,
            _BEYOND_STRUCTURE * search.structure,
        )
        tails = math.inf
        if motion.at_threshold and search.charge:
            tails = min(max(_IN_BOHR_RADII / search.charge, _IN_LEVELS * self._size), box)
        self._first = Resolution(box, max(_first_j(forces), search.spin), _DEGREE, tails)
        self._wider = GROWTH if q * box < radians / 4 and math.isinf(tails) else _WIDER
        self._changes = Changes(
            [s for s in get_args(Setting) if s != "waves" or not forces.finite_in_l], False
        )
        self._base = self._solve(self._first)
        self._last = dict.fromkeys(_LINES.values(), (self._first, self._base))

    def _solve(self, at: Resolution) -> Amplitudes:
        search = self._search
        announce(at.name)
        equations = OutgoingEquations(search.forces, search.grids, at, self._motion)
        found = equations.amplitudes(_OF_ITERATION * search.accuracy, search.max_iterations)
        log.info("E = %.7g, %s: %s", self._motion.energy, at.name, found.matrix.diagonal()[:3])
        return found

    @property
    def _matrix(self) -> Array:
        base = self._base.matrix
        return np.asarray(base + sum(found.matrix - base for _, found in self._last.values()))

    @property
    def _scale(self) -> float:
        largest = float(np.abs(self._matrix).max(initial=self._size))
        return largest if self._motion.at_threshold else 1

    @property
    def _allowed(self) -> float:
        return self._search.accuracy * self._scale

    def collision(self) -> Collision:
        """Nothing in the equations makes S symmetric, or unitary below break-up. Any defect
        counts."""
        matrix = self._matrix
        error = np.abs(matrix - matrix.T) / 2 + sum(x.error for _, x in self._last.values())
        error += np.reshape(self._changes.total() + np.zeros(matrix.size), matrix.shape)
        matrix = (matrix + matrix.T) / 2
        if self._motion.energy <= 0 and not self._motion.at_threshold and matrix.size:
            left, _, right = np.linalg.svd(matrix)
            matrix, error = left @ right, np.maximum(error, np.abs(left @ right - matrix))
        return Collision(self._base.channels, matrix, error)

    @property
    def _unavoidable(self) -> Array:
        """The error from where a polarisation force is cut off."""
        return np.reshape(
            self._changes.exhausted() + np.zeros(self._matrix.size), self._matrix.shape
        )

    def _raised(self, setting: Setting) -> Resolution:
        at = self._last[_LINES[setting]][0]
        if setting == "waves" and at.j_max < _MOST_J:
            return at._replace(j_max=at.j_max + 2 * max(1, round(at.j_max * _J_GROWTH)))
        if setting == "degree" and at.degree < _MOST_DEGREE:
            return at._replace(degree=at.degree + 2)
        if setting == "box" and at.box < _WIDEST * self._first.box:
            return at._replace(box=self._wider * at.box, tails=self._wider * at.tails)
        raise OutOfBudget(f"{at.name} allow no more")

    def study(self) -> Iterator[str]:
        while (self.collision().error - self._unavoidable > self._allowed).any():
            allowed = np.full(self._base.matrix.size, self._allowed)
            if np.max(self._changes.total() - self._changes.exhausted()) < _SETTLED * allowed[0]:
                raise OutOfBudget("S is not symmetric or not unitary to that accuracy")
            setting = self._changes.worst(allowed)
            (before, old), found = (
                self._last[_LINES[setting]],
                self._solve(at := self._raised(setting)),
            )
            if [c[:5] for c in found.channels] != [c[:5] for c in self._base.channels]:
                raise OutOfBudget("a level of a pair is too close to this energy, or to break-up")
            moved = (found.matrix - old.matrix).ravel()
            moved = together(moved, allowed) if setting == "degree" else moved
            self._changes.record(setting, Change(int(before.j_max), int(at.j_max), moved, allowed))
            self._last[_LINES[setting]] = at, found
            if setting == "box" and math.isfinite(at.tails):
                self._changes.exhaust("box")
            yield at.name
        if (self._unavoidable > max(self._allowed, _OF_CUT_OFF * self._scale)).any():
            raise OutOfBudget("the scattering length depends on where the long forces are cut off")


class ScatteringSearch:
    """`accuracy` is that of the elements of S, and of the scattering length in proportion.

    An energy of None stands for the threshold. After `study`, `collisions` has what is finished.
    """

    def __init__(
        self, model: Model, max_iterations: int, energies: Sequence[float | None], accuracy: float
    ) -> None:
        self.accuracy, self.max_iterations = accuracy, max_iterations
        highest = max((E for E in energies if E is not None), default=-math.inf)
        pairs = bound_pairs(model, 1)[:1]
        if highest >= 0:  # before the levels are counted, of which charges that attract have no end
            require_fragments(Forces(model, 0.0, None), pairs, math.inf)
        if highest > pairs[0].level.energy:
            pairs = bound_pairs(model, _MOST_LEVELS, min(highest, 0))
        levels = sorted({checked(x.problem, x.level).level.energy for x in pairs})
        self.threshold, self.spin = levels[0], max(pair.wave.j for pair in pairs)
        self.forces = forces = Forces(
            model, min(max(highest, levels[0]), 0), _OF_CAP * accuracy * -levels[0]
        )
        require_fragments(forces, pairs, highest)
        self.charge = charge_between(forces, pairs[0].kind)
        self._motions = [
            Motion(levels[0], (levels[0],))
            if E is None
            else Motion(E, tuple(x for x in levels if x < E))
            for E in energies
        ]
        self.structure = last_structure(model, pair_profiles(model), _OF_HUMP * accuracy)
        grids = first_grids(forces, _DEGREE, max(_LEAST_BOX * forces.largest, self.structure))
        if self.structure > (beyond := _FAR_HUMP * forces.smallest):
            grids = resolving_humps(
                forces, in_box(grids, *2 * [2 * self.structure]), beyond, accuracy
            )
        # A change of the pair's ξ u′/u is magnified by the size of its bound state.
        size = math.sqrt(forces.kinetic / -levels[-1])
        self.grids = resolving_forces(forces, grids, _OF_FORCES * accuracy * forces.smallest / size)
        self._points: list[_Point] = []

    def study(self) -> Iterator[str]:
        self._points = [_Point(self, motion) for motion in self._motions]
        yield "the first resolution"
        for point in reversed(self._points):  # the threshold is first, and most likely to fail
            yield from point.study()

    @property
    def collisions(self) -> list[Collision]:
        return [point.collision() for point in self._points]
