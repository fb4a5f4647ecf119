"""A Hamiltonian as every method sees it: no files, no units, nothing left to check."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain
from typing import Protocol, TypeVar

import numpy as np

from threebody.common.arrays import Array
from threebody.potentials.force import Force
from threebody.potentials.kernel import Kernel
from threebody.potentials.three_body import HyperradialForce
from threebody.potentials.three_nucleon import NonlocalThreeNucleonForce
from threebody.symmetry.spin_isospin import Order

from .forbidden import STRICT_CUTOFF, ForbiddenState
from .kinematics import reduced_masses
from .system import Space

# Every length that a problem may have, in any of the units.
ALL_LENGTHS = np.geomspace(1e-9, 1e9, 181)

_Kind = TypeVar("_Kind")


class Interaction(Protocol):
    """A force of any kind. Its type tells a method what to make of it."""

    @property
    def name(self) -> str:
        """Names the term in reports and in errors. Forces of one name are one term."""


@dataclass(frozen=True)
class Model:
    space: Space
    hbar2_over_m: float
    pair_forces: Mapping[Order, tuple[Force, ...]]  # local; for each of `System.pairs`
    three_body_forces: tuple[Interaction, ...] = ()
    listed: tuple[int, ...] = (0, 1, 2)  # where the user's first, second and third particle stand
    mass_asymmetry: float = 0.0  # (1/M_p - 1/M_n) / (1/M_p + 1/M_n)
    kernels: Mapping[Order, tuple[Kernel, ...]] = field(default_factory=dict)  # nonlocal forces
    forbidden: Mapping[Order, tuple[ForbiddenState, ...]] = field(default_factory=dict)
    forbidden_cutoff: float = STRICT_CUTOFF

    @property
    def nonlocal_features(self) -> list[str]:
        """In words, all that is not a function of the particles' places. Empty for local models."""
        kinds = Kernel | NonlocalThreeNucleonForce
        forces = chain(*self.kernels.values(), self.three_body_forces)
        names = dict.fromkeys(force.name for force in forces if isinstance(force, kinds))
        projection = ["the projection of forbidden states"] * any(self.forbidden.values())
        return [f"the nonlocal force {name}" for name in names] + projection

    def forces(self) -> Iterator[tuple[Order | None, Interaction]]:
        """Every force with its pair, which is None for a three-body force."""
        for order, forces in self.pair_forces.items():
            yield from ((order, kernel) for kernel in self.kernels.get(order, ()))
            yield from ((order, force) for force in forces)
        yield from ((None, force) for force in self.three_body_forces)

    def with_pair(self, order: Order, forces: Sequence[Force], kernels: Sequence[Kernel]) -> Model:
        """With other local and nonlocal forces in one pair."""
        return replace(
            self,
            pair_forces={**self.pair_forces, order: tuple(forces)},
            kernels={**self.kernels, order: tuple(kernels)},
        )

    def three_body(self, kind: type[_Kind]) -> list[_Kind]:
        """The three-body forces of one kind."""
        return [force for force in self.three_body_forces if isinstance(force, kind)]

    @property
    def term_names(self) -> list[str]:
        return list(dict.fromkeys(force.name for _, force in self.forces()))

    @property
    def kinks(self) -> list[float]:
        """The hyperradii at which V(ρ) is not smooth: where a pair can first reach a step."""
        kinks = {rho for force in self.three_body(HyperradialForce) for rho in force.steps}
        for order, forces in self.pair_forces.items():
            root = math.sqrt(reduced_masses(self.space.system.masses, order)[0])
            kinks |= {root * radius for force in forces for radius in force.steps}
        return sorted(kinks)

    def only(self, name: str) -> Model:
        """With one term of the potential."""
        return replace(
            self,
            pair_forces={
                order: tuple(force for force in forces if force.name == name)
                for order, forces in self.pair_forces.items()
            },
            three_body_forces=tuple(f for f in self.three_body_forces if f.name == name),
            kernels={
                order: tuple(kernel for kernel in kernels if kernel.name == name)
                for order, kernels in self.kernels.items()
            },
            forbidden={},
        )

    def distances(self, sides: Mapping[Order, Array]) -> dict[str, Array]:
        """r12, r13 and r23 in the user's numbering, from the side of each pair."""
        by_pair = {frozenset(order[:2]): side for order, side in sides.items()}
        return {
            f"r{a + 1}{b + 1}": by_pair[frozenset((self.listed[a], self.listed[b]))]
            for a, b in [(0, 1), (0, 2), (1, 2)]
        }
