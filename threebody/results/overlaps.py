"""The overlap of a state with a bound pair, and its tail.

Outside the forces, u(y) = C W(2κy) with Whittaker's function. C is read from the mean of u/W over a
window in y. Further in the forces change it, and further out the basis. The window with the least
of both is taken.
"""

from __future__ import annotations

import math
from functools import cache
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from threebody.building.model import build_model
from threebody.building.particles import Particles
from threebody.common.arrays import Array
from threebody.common.errors import InputError
from threebody.model.channels import to_channel_spin
from threebody.model.kinematics import other_orders, reduced_masses
from threebody.model.model import Model
from threebody.numerics.elements import ElementGrid
from threebody.numerics.quadrature import panels
from threebody.potentials.force import finite
from threebody.potentials.three_body import HyperradialForce
from threebody.problem import Problem
from threebody.symmetry.coupling import couplings, triangle
from threebody.symmetry.spin_isospin import Order
from threebody.twobody.bound_pairs import BoundPair, bound_pairs
from threebody.twobody.channels import wave_name
from threebody.twobody.levels import checked
from threebody.twobody.profiles import pair_profiles

from .integrals import Between
from .partial_waves import PartialWaves, functions_at

if TYPE_CHECKING:
    from .state import State

_STEP, _WIDTH = 1.1, 0.1  # in the logarithm of y: between the windows, and of each
_NEIGHBOURS = 2  # steps to the windows that one is compared with
_OF_CHANGE = 2.0  # the bar over that change
_FURTHEST = 100  # decay lengths, out to which a force can change the constant
_OUTER, _FAINT = 0.2, 1e-11  # the weights of the overlap beyond the first window and the last
_POINTS = 16  # on each element of the pair's level
_NO_DIGIT = 0.5  # the relative bar from which a constant is withheld
_AROUND = 25  # points of a function that share their largest bar
_SHOWN, _TAIL = 120, 1e-5  # points of a function in the result, out to where so much weight is left


class OverlapChannel(NamedTuple):
    """The third particle with the orbital momentum `l`, coupled as [Y_l [its spin, pair]_S]_J.

    `function` is u(y) at the overlap's `y`. ∫ u² dy is the `spectroscopic_factor`, and far out
    u = `anc` × W(2κy). A bar is None if the state has none, and so is an `anc` that cannot be told.
    """

    l: int
    channel_spin: float
    spectroscopic_factor: float
    spectroscopic_factor_error: float | None
    anc: float | None
    anc_error: float | None
    function: tuple[float, ...]
    function_error: tuple[float, ...] | None


class Overlap(NamedTuple):
    """Of a state with one level of a pair. `wave_number` is κ, and `eta` Sommerfeld's parameter."""

    pair: tuple[str, ...]
    particle: str
    wave: str
    level: int
    separation_energy: float
    wave_number: float
    eta: float
    spectroscopic_factor: float
    spectroscopic_factor_error: float | None
    y: tuple[float, ...]
    channels: tuple[OverlapChannel, ...]


def _projected(waves: PartialWaves, pair: BoundPair) -> dict[tuple[int, float], Array]:
    """For each l and channel spin, the coefficients of u(y)."""
    states, (x, _), (_, mesh, u) = waves.states, waves.grids, pair.level
    edges = np.union1d(
        mesh.grid.edges, x.edges[(x.edges > mesh.r[0, 0]) & (x.edges < mesh.r[-1, -1])]
    )
    r, weights = map(np.ravel, panels(edges, _POINTS))
    values = np.array([mesh.grid.interpolated(part, r) for part in np.moveaxis(u, -1, 0)])
    parts = dict(zip(pair.problem.waves, values * weights @ functions_at(x, r), strict=True))
    J, s3, found = (
        states.space.J,
        states.system.spins(states.order)[2],
        dict[tuple[int, float], Array](),
    )
    for n, block in enumerate(states.orbital_blocks):
        for c, (wave, link) in enumerate(states.channels[n].labels):
            if wave in parts:
                function, l = parts[wave] @ waves.channels(n)[c], block.l2
                for S in (S for S in couplings(wave.j, s3) if triangle(l, S, J)):
                    weight = math.sqrt(states.system.pairs[states.order]) * to_channel_spin(
                        l, wave.j, link, s3, S, J
                    )
                    found[l, S] = found.get((l, S), 0) + weight * function
    return dict(sorted(found.items()))


def _whittaker(l: int, eta: float, x: Array) -> Array:
    import mpmath

    return np.array([float(mpmath.whitw(-eta, l + 0.5, each)) for each in x.tolist()])


def _beyond(grid: ElementGrid, u: Array, share: float) -> float:
    """The y beyond which functions [channel, coefficient] have this share of their weight."""
    left = (u**2).sum(0)[::-1].cumsum()[::-1]
    return float(grid.free_nodes[np.flatnonzero(left > share * left[0])[-1]])


def _tail(model: Model, problem: Problem, pair: BoundPair, energy: float) -> tuple[float, float]:
    """κ and η."""
    mass = reduced_masses(model.space.system.masses, pair.kind.order)[1]
    first, second, third = pair.kind.names
    kappa = math.sqrt(2 * mass * (pair.level.energy - energy) / model.hbar2_over_m)
    strength = (
        sum(Particles(problem).coulomb_strength((x, third)) for x in (first, second))
        * problem.coulomb
    )
    return kappa, strength * mass / (model.hbar2_over_m * kappa)


def _forces_beyond(model: Model, order: Order, kappa: float, y: Array) -> Array:
    """In proportion, what the forces other than Coulomb's may still do to u/W. It can be flat for a
    while before they end."""
    system, profiles, total = model.space.system, pair_profiles(model), np.zeros(len(y))
    mass, r = reduced_masses(system.masses, order)[1], np.geomspace(y[0], _FURTHEST / kappa, 2000)

    def beyond(V: Array) -> Array:
        left = (V * np.gradient(r))[::-1].cumsum()[::-1]
        return np.asarray(np.interp(y, r, np.maximum.accumulate(np.abs(left)[::-1])[::-1]))

    for other in map(system.representative, other_orders(order)):
        rests = [
            x.own @ (x.survey.radial(r) - np.outer([a.charge for a in x.survey.asymptotes], 1 / r))
            for x in profiles
            if x.order == other
        ]
        total += np.max([0 * y, *map(beyond, rests)], 0)
    for force in model.three_body(HyperradialForce):
        total += beyond(finite(force.name, force.function, rho=math.sqrt(mass) * r))
    return np.asarray(np.expm1(np.minimum(total * mass / (model.hbar2_over_m * kappa), 10)))


def _with_pair(state: State, model: Model, pair: BoundPair) -> Overlap:
    from scipy.ndimage import maximum_filter1d

    level, _, _ = checked(pair.problem, pair.level)
    pair, order = pair._replace(level=level), pair.kind.order
    kappa, eta = _tail(model, state._problem, pair, state._best)

    @cache
    def functions(of: State) -> tuple[ElementGrid, dict[tuple[int, float], Array]]:
        waves = of._waves_of(order)
        return waves.grids[1], _projected(waves, pair)

    grid, own = functions(state)
    keys, final = list(own), np.array(list(own.values()))
    y = np.linspace(0, _beyond(grid, final, _TAIL), _SHOWN)
    first, last = (math.log(_beyond(grid, final, share), _STEP) for share in (_OUTER, _FAINT))
    places = np.arange(first - 4, max(last, first + 2 * _NEIGHBOURS + 1) + 4, 0.5)
    windows = np.exp(-(((places[8:-8:2, None] - places) * math.log(_STEP) / _WIDTH) ** 2) / 2)
    tails = {l: _whittaker(l, eta, 2 * kappa * _STEP**places) for l, _ in keys}
    main = (final**2).sum(1).argmax()
    far = np.sign(functions_at(grid, _STEP ** np.array([first + 2])) @ final[main])
    reference = far * functions_at(grid, y) @ final[main]

    def numbers(of: State) -> Array:
        """For each channel: its factor, its function at y, and u/W in each window."""
        grid, found = functions(of)
        u = np.array([found[key] for key in keys])
        u *= np.sign(reference @ functions_at(grid, y) @ u[main])
        ratios = u @ functions_at(grid, _STEP**places).T / [tails[l] for l, _ in keys]
        means = ratios @ windows.T / windows.sum(1)
        return np.column_stack([(u**2).sum(1), u @ functions_at(grid, y).T, means])

    values, errors = state.extrapolated(numbers)
    total, total_error = state.extrapolated(lambda of: numbers(of)[:, 0].sum())
    if values is None:
        values, total = (values := numbers(state)), float(values[:, 0].sum())
    centres, channels = _STEP ** places[8:-8:2], []
    unseen = _forces_beyond(model, order, kappa, centres)
    for n, (l, S) in enumerate(keys):
        bars = np.zeros(values.shape[1]) if errors is None else errors[n]
        C, inner = values[n, 1 + _SHOWN :], slice(_NEIGHBOURS, -_NEIGHBOURS)
        changes = np.max(
            [np.abs(np.roll(C, k) - C) for k in range(-_NEIGHBOURS, _NEIGHBOURS + 1)], 0
        )
        doubts = (_OF_CHANGE * changes + bars[1 + _SHOWN :] + unseen * np.abs(C))[inner]
        best = int(np.argmin(doubts / np.maximum(np.abs(C[inner]), 1e-300)))
        anc, doubt = float(C[inner][best]), float(doubts[best])
        known, told = errors is not None, doubt < _NO_DIGIT * abs(anc)
        # The series at one y may be turning round, so its neighbours count too.
        spread = maximum_filter1d(bars[1 : 1 + _SHOWN], _AROUND)
        # Far out a basis loses the tail, and its steps show no sign of that.
        u, outer = values[n, 1 : 1 + _SHOWN], y > centres[inner][best]
        W = _whittaker(l, eta, 2 * kappa * y[outer])
        spread[outer] = np.maximum(spread[outer], np.abs(u[outer] - anc * W) + doubt * W)
        factor = float(values[n, 0]), float(bars[0]) if known else None
        constant = anc if told else None, doubt if told and known else None
        function = tuple(u.tolist()), tuple(spread.tolist()) if known else None
        channels.append(OverlapChannel(l, S, *factor, *constant, *function))
    names, separation = pair.kind.names, level.energy - state._best
    labels = names[:2], names[2], wave_name(pair.wave), pair.number
    tail = separation, kappa, eta
    return Overlap(*labels, *tail, total, total_error, tuple(y.tolist()), tuple(channels))


def overlap_of(state: State, between: Between, wave: str | None, level: int) -> Overlap:
    model = build_model(state._problem)
    if not state.bound or state.threshold is None:
        raise InputError("an overlap needs a state that is bound below a threshold")
    every = bound_pairs(model, level + 1)
    if not (
        found := [x for x in every if not between or sorted(x.kind.names[:2]) == sorted(between)]
    ):
        raise InputError("no such pair is bound in a wave that this state contains")
    name, names = wave or wave_name(found[0].wave), between or found[0].kind.names[:2]
    for pair in found:
        if (wave_name(pair.wave).lower(), pair.number, sorted(pair.kind.names[:2])) == (
            name.lower(),
            level,
            sorted(names),
        ):
            return _with_pair(state, model, pair)
    listed = ", ".join(
        f"{'-'.join(x.kind.names[:2])} {wave_name(x.wave)} {x.number}" for x in found
    )
    raise InputError(f"there is no bound level {level} in {name}; there are {listed}")
