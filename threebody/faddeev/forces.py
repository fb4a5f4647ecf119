"""The forces as the Faddeev equations take them: cores capped, and long tails split off.

Lengths are the mass-scaled ξ = √μ r throughout the method, so the kinetic energy is the same in
every direction.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from threebody.common.arrays import Array
from threebody.common.errors import real
from threebody.hyperspherical.basis.discretisation import theta_points
from threebody.hyperspherical.basis.frame import Frames
from threebody.hyperspherical.basis.hyperangular import Basis, lowest_k
from threebody.hyperspherical.bound.stand_ins import with_stand_ins
from threebody.hyperspherical.operators.coupling import coupling
from threebody.model.kinematics import other_orders, reduced_masses
from threebody.model.model import Model
from threebody.model.register import FADDEEV
from threebody.model.waves import Wave, elements_between
from threebody.potentials.force import Force, finite
from threebody.potentials.kernel import Element, each_of
from threebody.potentials.three_body import HyperradialForce
from threebody.potentials.three_nucleon import NonlocalThreeNucleonForce, ThreeNucleonForce
from threebody.symmetry.spin_isospin import Order
from threebody.twobody.problems import pair_problems
from threebody.twobody.profiles import PairProfile, pair_profiles
from threebody.twobody.shape import INFINITE_CORE
from threebody.twobody.survey import Survey
from threebody.twobody.walls import walls_beyond, well_depth

from .kernels import Nonlocal, nonlocal_forces

MOST_J = 40  # the waves and the time grow as its cube
_ACTION = 8.5  # from the turning point to the cap; a higher cap takes more iterations
_CAP_ERROR = 0.05  # what a cap costs, in exp(-2 × action) times the strength of the well
_LONG = 2.5  # a force that falls off with a lower power of r has a long tail
_SLACK = 0.04  # by which a measured power may fall short of 1 or 2, and count as that
_SCANNED_L = 40  # forces that are restricted to some waves are looked for up to here
_ATOMS = 2.0  # an attractive tail is split at so many Bohr radii; more costs partial waves
_SPLIT = 1.2  # the same in sizes of the pair, or in the radius at which the tail could bind
_NO_CONTACT = 100  # a repulsion with so much shorter a Bohr radius keeps its pair apart
_RADII = np.geomspace(0.5, 300, 80)  # in sizes of the largest pair: where three-body forces end
_FELT = 2e-4  # ρ²V over ħ²/2m and over its largest value: a longer reach needs more functions
_FACTOR = 0.1  # r² times a factor of a three-nucleon force, over its peak, where its range ends
_PROBED_K = 8  # above the lowest
_NO_CHARGE = 1e-9  # a smaller r V far out, over the kinetic constant, is a faster tail


class Tail(NamedTuple):
    """A term of long range, which is the same in all waves of a charge state."""

    term: int
    name: str
    strengths: dict[float, float]  # by tz


@dataclass(frozen=True, eq=False)
class Pair:
    """One of `System.pairs`."""

    order: Order
    root: float  # √μ
    survey: Survey  # of the capped forces
    waves: list[Wave]  # up to _SCANNED_L
    diagonal: Array  # the strengths [term, wave]
    tails: list[Tail]
    core: float  # the ξ of the cap, or 0
    size: float  # the ξ at which its force matters most; infinite without one
    nonlocal_forces: list[Nonlocal]
    nonlocal_waves: Array  # for each wave, how many of them act in it
    lowest_elements: list[Element | None]  # for each of them, its first on the diagonal
    split: float = 0.0  # the ξ at which the tails leave the pair's own component

    def radial(self, xi: Array) -> Array:
        """As [term, *shape of ξ]."""
        return self.survey.radial(np.maximum(xi, 1e-300) / self.root)

    def _inner_share(self, xi: Array) -> Array:
        from scipy.special import erfc

        return np.asarray(erfc(xi / self.split)) if self.split else np.zeros(xi.shape)

    def short(self, xi: Array) -> Array:
        """`radial`, less the outer part of the tails."""
        values = self.radial(xi)
        values[[tail.term for tail in self.tails]] *= self._inner_share(xi)
        return values

    def tail(self, xi: Array, tz: float, name: str | None = None) -> Array:
        """The whole of the terms with a tail, or of those with this name."""
        total, values = np.zeros(xi.shape), self.radial(xi) if self.tails else np.zeros(0)
        for tail in self.tails:
            if name in (None, tail.name):
                total += tail.strengths[tz] * values[tail.term]
        return total

    def outer(self, xi: Array, tz: float) -> Array:
        """What `short` leaves out."""
        return np.asarray(self.tail(xi, tz) * (1 - self._inner_share(xi)))

    @property
    def charge(self) -> float:
        """The most attractive of the limits of r V; positive if all repel."""
        far = np.array([1e12])
        values = [float(self.tail(far * self.root, tz)[0] * far[0]) for tz in self.charge_states]
        return min(values) if min(values) < 0 else max(values)

    @property
    def charge_states(self) -> list[float]:
        return sorted({wave.tz for wave in self.waves})

    @cached_property
    def lowest_waves(self) -> list[tuple[int, Array]]:
        """The l and the strengths of each different force in the lowest l that has one."""
        acting = [
            (wave.l, row)
            for wave, row in zip(self.waves, self.diagonal.T, strict=True)
            if row.any()
        ]
        lowest = min((l for l, _ in acting), default=0)
        return list({row.tobytes(): (l, row) for l, row in acting if l == lowest}.values())

    @cached_property
    def acts_in(self) -> Array:
        """For each l up to _SCANNED_L, the number of waves and terms with a short-range force."""
        short = np.ones(len(self.diagonal), dtype=bool)
        short[[tail.term for tail in self.tails]] = self.split > 0
        counts = (self.diagonal[short] != 0).sum(0) + self.nonlocal_waves
        return np.bincount([w.l for w in self.waves], counts, _SCANNED_L + 1)[: _SCANNED_L + 1]


def _capped(force: Force, radius: float) -> Force:
    return replace(force, radial=lambda r: force.radial(np.maximum(r, radius))) if radius else force


def _tails(survey: Survey, waves: list[Wave], table: Array, mixes: Array) -> Iterator[Tail]:
    charges = np.array([wave.tz for wave in waves])
    for term, (name, far) in enumerate(zip(survey.names, survey.asymptotes, strict=True)):
        if far.decay >= _LONG or not (table[term].any() or mixes[term]):
            continue
        if far.decay < 1 - _SLACK:
            raise FADDEEV.refusal(f"{name}, which falls off more slowly than 1/r")
        strengths = {tz: table[term, charges == tz] for tz in set(charges.tolist())}
        if not mixes[term] and all(np.ptp(values) < 1e-12 for values in strengths.values()):
            yield Tail(term, name, {tz: float(v[0]) for tz, v in strengths.items()})
        elif far.decay < 2 - _SLACK:
            raise FADDEEV.refusal(f"{name}, a force of long range that differs between waves")


def _pair(model: Model, order: Order, profiles: list[PairProfile], core: float) -> Pair:
    forces = [_capped(force, core) for force in model.pair_forces[order]]
    problems = pair_problems(model, order, forces, _SCANNED_L)
    survey, waves = problems[0].survey, [wave for problem in problems for wave in problem.waves]
    table = np.hstack([np.einsum("pii->pi", problem.strengths) for problem in problems])
    mixes = np.any([np.triu(problem.strengths, 1).any((1, 2)) for problem in problems], axis=0)
    for name in itertools.compress(survey.names, (survey.cores > INFINITE_CORE) & table.any(1)):
        raise FADDEEV.refusal(f"{name}, an infinite core in only some of the waves with a force")
    root = math.sqrt(reduced_masses(model.space.system.masses, order)[0])
    size = min((p.size(core) for p in profiles if p.order == order), default=math.inf)
    tails = list(_tails(survey, waves, table, mixes))
    others = nonlocal_forces(model, order)
    elements = elements_between(model.space.system.spins(order), [(wave, wave) for wave in waves])
    counts = sum((force.strengths(elements) != 0 for force in others), np.zeros(len(waves)))
    firsts = [
        next(itertools.compress(each_of(elements), f.strengths(elements)), None) for f in others
    ]
    local = survey, waves, table, tails, root * core, root * size
    return Pair(order, root, *local, others, counts, firsts)


def _with_splits(pairs: list[Pair], kinetic: float, top: float) -> list[Pair]:
    """The outer parts alone must not bind below `top`, so they are nowhere deeper than it."""
    charges = [pair.charge for pair in pairs]
    bohr = [
        2 * kinetic / (pair.root**2 * abs(charge))
        if abs(charge) > _NO_CHARGE * kinetic
        else math.inf
        for pair, charge in zip(pairs, charges, strict=True)
    ]
    sizes = [pair.size / pair.root for pair in pairs]
    size = min((s for s, charge in zip(sizes, charges, strict=True) if charge < 0), default=None)
    size = size or max((s for s in sizes if math.isfinite(s)), default=1.0)
    found = []
    for pair, charge, radius in zip(pairs, charges, bohr, strict=True):
        split = _SPLIT * size
        if charge < 0 and math.isfinite(radius):
            split = max(_ATOMS * radius, _SPLIT * charge / top if top < 0 else 0)
        elif _NO_CONTACT * radius < size:
            split = 0.0
        found.append(replace(pair, split=pair.root * split if pair.tails else 0.0))
    return found


def _range_of(force: ThreeNucleonForce, size: float) -> float:
    """The distance at which its factors have died away."""
    r = size * _RADII
    values = np.abs(np.vstack([factor.radial(r) for factor in force.factors])) * r**2
    return float(r[(values > _FACTOR * values.max(1, keepdims=True)).any(0)].max(initial=size))


def _reach_of(model: Model, size: float) -> float:
    """The ρ beyond which a model's three-body forces are negligible."""
    frames, rho = Frames(Basis(model.space, lowest_k(model.space) + _PROBED_K)), size * _RADII
    V = coupling(model, frames, rho, theta_points(frames.basis.k_top, 2))
    strength = np.abs(V(np.ones((len(frames.basis), len(rho))))).max(0) * rho**2
    felt = strength > _FELT * min(strength.max(), model.hbar2_over_m / 2)
    if felt[-1]:
        names = " and ".join(force.name for force in model.three_body_forces)
        raise FADDEEV.refusal(f"{names}, which does not die away when a particle leaves")
    stated = [force.reach for force in model.three_body(NonlocalThreeNucleonForce)]
    return float(max([size, *rho[felt], *stated]))


class Forces:
    """`top` is the highest energy of interest, and `tolerance` the error allowed to energies."""

    def __init__(self, model: Model, top: float, tolerance: float | None) -> None:
        FADDEEV.require(model)
        real("state.J, for the Faddeev method,", model.space.J, 0, MOST_J)
        self.space, self.kinetic = model.space, model.hbar2_over_m / 2
        self.hyperradial = model.three_body(HyperradialForce)
        others = tuple(f for f in model.three_body_forces if not isinstance(f, HyperradialForce))
        self.three_body = (
            replace(model, pair_forces={}, kernels={}, forbidden={}, three_body_forces=others)
            if others
            else None
        )
        profiles = pair_profiles(local := with_stand_ins(model))
        depth = well_depth(local, profiles, abs(top))
        action = max(_ACTION, math.log(depth / tolerance) / 2 if tolerance and depth else 0)
        walls = walls_beyond(profiles, depth, action) if depth else []
        cores = {wall.profile.order: wall.radius for wall in walls}
        pairs = [
            _pair(model, order, profiles, cores.get(order, 0)) for order in model.space.system.pairs
        ]
        self.pairs = {pair.order: pair for pair in _with_splits(pairs, self.kinetic, top)}
        self.with_component = [x for x in self.pairs.values() if x.acts_in.any() or others]
        sizes = [pair.size for pair in self.with_component if math.isfinite(pair.size)]
        if not sizes:
            raise FADDEEV.refusal("a problem without a pair force of finite size")
        # A capped Coulomb repulsion has no size of its own.
        capped = [p.size if math.isfinite(p.size) else max(p.core, *sizes) for p in pairs if p.core]
        strengths = [depth * size**2 / self.kinetic for size in capped]
        # As a change of a pair's ξ u′/u.
        self.cap_error = _CAP_ERROR * math.exp(-2 * action) * max(strengths, default=0)
        self.smallest, self.largest = min(sizes), max(sizes)

    @cached_property
    def product_range(self) -> float:
        """Of three-nucleon forces; zero without one."""
        products = self.three_body.three_body(ThreeNucleonForce) if self.three_body else []
        return max((_range_of(force, self.largest) for force in products), default=0)

    @cached_property
    def three_body_reach(self) -> float:
        """Of the other forces that are not hyperradial; zero without one."""
        model = self.three_body
        assert model
        rest = tuple(f for f in model.three_body_forces if not isinstance(f, ThreeNucleonForce))
        return _reach_of(replace(model, three_body_forces=rest), self.largest) if rest else 0

    def of(self, order: Order) -> Pair:
        """The pair that stands for any of the three."""
        return self.pairs[self.space.system.representative(order)]

    def others(self, order: Order) -> list[tuple[Order, Pair]]:
        return [(other, self.of(other)) for other in other_orders(order)]

    def hyperradial_sum(self, rho: Array) -> Array:
        return sum((finite(f.name, f.function, rho=rho) for f in self.hyperradial), 0 * rho)

    @property
    def has_tails(self) -> bool:
        return any(pair.tails for pair in self.pairs.values())

    @property
    def reach_all_waves(self) -> bool:
        """Whether some force gives a component a part in waves in which its pair has none."""
        return self.has_tails or self.three_body is not None

    @property
    def is_rough(self) -> bool:
        """Whether one pair's cusps or steps cross the elements of another's component."""
        return self.has_tails or any(pair.survey.steps for pair in self.pairs.values())

    @cached_property
    def last_change(self) -> int:
        """The l above which every force acts in all waves of a parity, or in none."""
        changes = [
            l + 2
            for pair in self.with_component
            for l in np.flatnonzero(
                np.sign(pair.acts_in[2:]) != np.sign(pair.acts_in[:-2])
            ).tolist()
        ]
        return max(changes, default=0)

    @property
    def finite_in_l(self) -> bool:
        """Whether a few waves are exact."""
        return not self.reach_all_waves and not any(
            p.acts_in[-2:].any() for p in self.with_component
        )
