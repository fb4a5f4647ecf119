"""The matrix elements of an operator between states, by the way that suits their methods."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from threebody.building.operators import Built
from threebody.common.arrays import Array
from threebody.common.errors import AccuracyWarning
from threebody.faddeev import overlaps
from threebody.hyperspherical.basis.frame import PairStates
from threebody.hyperspherical.bound.kernel_sizes import oscillators_for
from threebody.hyperspherical.operators import between
from threebody.hyperspherical.operators.between import Vectors
from threebody.model.kinematics import reduced_masses
from threebody.model.model import Model
from threebody.model.one_body import OneBody, by_shape, sites
from threebody.model.register import FADDEEV
from threebody.model.system import Space
from threebody.potentials.force import Force, finite, operator_table
from threebody.potentials.three_body import HyperradialForce, ScalarForce
from threebody.symmetry.spin_isospin import Order
from threebody.twobody.high_waves import LOW_L

from . import partial_waves, wave_elements
from .partial_waves import PartialWaves

if TYPE_CHECKING:
    from .faddeev_state import FaddeevState
    from .state import State

_SHIFTS, _SHARP = np.array([[1], [0.99], [1 / 0.99]]), 2e-3  # W so shifted in ρ may change so much
_ROUGH = 1e-4  # the relative change on a finer grid from which there is a warning


def _vectors(states: Sequence[State]) -> Vectors:
    basis = max((state._discretisation for state in states), key=lambda basis: basis.radial.size)
    values = np.zeros((len(states), *basis.shape))
    for out, state in zip(values, states, strict=True):
        out[:, : state.coefficients.shape[1]] = state.coefficients
    return Vectors(basis, values)


def in_harmonics(finals: Sequence[State], built: Built, initials: Sequence[State]) -> Array:
    """Reduced elements [final, initial]. The states of each side share their harmonics."""
    sides, total = (_vectors(finals), _vectors(initials)), np.zeros((len(finals), len(initials)))
    for tensors in by_shape(built.tensors):
        total += between.tensor_elements(*sides, tensors)
    for factor, model in built.models:
        total += (
            factor
            * math.sqrt(2 * model.space.J + 1)
            * between.scalar_elements(*sides, model, oscillators_for)
        )
    return total


def _is_plain(force: Force, states: PairStates) -> bool:
    """Whether it is one function of r in all waves."""
    elements = states.links.elements
    return np.array_equal(operator_table([force], elements), [elements.one])


class _BetweenComponents:
    """The first state of each side is the final result of the Faddeev method."""

    def __init__(self, finals: Sequence[FaddeevState], initials: Sequence[FaddeevState]) -> None:
        self._sides, self._spaces = (
            (finals, initials),
            (finals[0]._model.space, initials[0]._model.space),
        )
        self._waves = [[(s._run.final.waves, s._number) for s in side] for side in self._sides]
        self._first = [side[0][0] for side in self._waves]

    def _in_waves(
        self,
        orders: tuple[Order, Order],
        spaces: Sequence[Space],
        element: Callable[[PartialWaves, PartialWaves], float],
    ) -> Array:
        """The first row and the first column."""
        own = [partial_waves.grids_of(*x) for x in zip(self._first, orders, strict=True)]
        own.sort(key=lambda grids: grids[1].edges[-1])
        x, y = (replace(overlaps.merged(*both), open_end=True) for both in zip(*own, strict=True))
        k_top, found = partial_waves.waves_needed(*self._first) // 2 * 2, []
        for side, space, order in zip(self._sides, spaces, orders, strict=True):
            states = PairStates(space, k_top + space.odd, order, space.sectors)
            found.append([state._partial_waves(order, states, (x, y)) for state in side])
        table = np.zeros((len(found[0]), len(found[1])))
        table[0] = [element(found[0][0], other) for other in found[1]]
        table[1:, 0] = [element(other, found[1][0]) for other in found[0][1:]]
        return table

    def of_tensors(self, tensors: tuple[OneBody, ...]) -> Array:
        final, initial = (space.system for space in self._spaces)
        names = [[p.name for p in system.particles] for system in (final, initial)]
        smooth = isinstance(tensors[0].radial, int) and all(x.vector != "orbital" for x in tensors)
        if smooth and (names[0] == names[1] or final.isospin is not None):
            return overlaps.tensor_elements(self._waves[0], self._waves[1], tensors)
        parts = [
            self._in_waves(
                site[:2], self._spaces, partial(wave_elements.of_third, site=site, tensors=tensors)
            )
            for site in sites(final, initial, tensors[0].change)
        ]
        return np.asarray(np.sum(parts, 0))

    def _of_pair(self, model: Model, order: Order, space: Space) -> Array:
        forces, (final, *others), (initial, *more) = model.pair_forces[order], *self._sides
        if final is initial and not (others or more or model.kernels.get(order)):
            states = PairStates(space, 2 * LOW_L + space.odd, order, space.sectors)
            if all(_is_plain(force, states) and not force.selective for force in forces):
                names = None if space.system.identical == 3 else space.system.names(order, 0)[:2]
                return np.array(
                    [[sum(final._integrals.pair_sum(force, names) for force in forces)]]
                )
        root = math.sqrt(reduced_masses(space.system.masses, order)[0])
        core = min(waves.cores.get(order, 0.0) for waves in self._first) / root
        return self._in_waves(
            (order, order), (space, space), partial(wave_elements.of_pair, model=model, core=core)
        )

    def _of_places(self, model: Model) -> Array:
        """No grid follows ρ, so a function that is sharp in ρ shows in a shifted one."""

        def W(rho: Array, sides: dict[Order, Array]) -> Array:
            distances = model.distances({order: _SHIFTS * r for order, r in sides.items()})
            values = np.zeros((len(_SHIFTS), len(rho)))
            for scalar in model.three_body(ScalarForce):
                values += finite(scalar.name, scalar.function, **distances)
            for force in model.three_body(HyperradialForce):
                values += finite(force.name, force.function, rho=_SHIFTS * rho)
            return np.vstack([values, np.abs(values)[:1]])

        table, lower, upper, size = overlaps.scalar_elements(self._waves[0], self._waves[1], W, 1)
        stepped = any(force.steps for force in model.three_body(HyperradialForce))
        if stepped or abs(lower + upper - 2 * table)[0, 0] > _SHARP * abs(size[0, 0]):
            rough, table = table, overlaps.scalar_elements(self._waves[0], self._waves[1], W, 2)[0]
            if (change := abs(table - rough)[0, 0]) > _ROUGH * abs(table[0, 0]):
                text = f"a function so sharp in ρ is integrated only to {change:.0e}"
                warnings.warn(text, AccuracyWarning, stacklevel=5)
        return np.asarray(table)

    def of_forces(self, model: Model) -> Array:
        """Not reduced."""
        space, total = between.common_space(*self._spaces), np.zeros(list(map(len, self._sides)))
        for order, forces in model.pair_forces.items():
            if forces or model.kernels.get(order):
                total += self._of_pair(model, order, space)
        of_places = [*model.three_body(ScalarForce), *model.three_body(HyperradialForce)]
        if of_places:
            total += self._of_places(model)
        if others := tuple(
            f for f in model.three_body_forces if not any(f is x for x in of_places)
        ):
            if not all(side[0]._is_projected_well for side in self._sides):
                raise FADDEEV.refusal(
                    f"{others[0].name} as an operator on a state that the harmonics do not hold"
                )
            vectors = map(_vectors, self._sides)
            total += between.scalar_elements(
                next(vectors),
                next(vectors),
                replace(model, three_body_forces=others),
                oscillators_for,
            )
        return total


def in_components(
    finals: Sequence[FaddeevState], built: Built, initials: Sequence[FaddeevState]
) -> Array:
    """As `in_harmonics`, but only the first row and the first column count."""
    elements, total = _BetweenComponents(finals, initials), np.zeros((len(finals), len(initials)))
    for tensors in by_shape(built.tensors):
        total += elements.of_tensors(tensors)
    for factor, model in built.models:
        total += factor * math.sqrt(2 * model.space.J + 1) * elements.of_forces(model)
    return total
