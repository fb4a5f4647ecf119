"""A Hamiltonian as the numerical core sees it: no files, no units, nothing left to check."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

from threebody.basis.kinematics import reduced_masses
from threebody.basis.system import Space
from threebody.brackets.indexing import Array
from threebody.potentials.force import Force
from threebody.potentials.urbana import ThreeNucleonForce
from threebody.symmetry.spin_isospin import Order


class Field(NamedTuple):
    """A three-body potential without spin: W(ρ), or W(r12, r13, r23).

    Its distances are numbered as the user listed the particles.
    """

    name: str
    function: Callable[..., Array]


@dataclass(frozen=True)
class Model:
    space: Space
    hbar2_over_m: float
    pair_forces: Mapping[Order, tuple[Force, ...]]  # for each of `System.pairs`
    listed: tuple[int, ...] = (0, 1, 2)  # where the user's first, second and third particle stand
    hyperradial: tuple[Field, ...] = ()
    scalar: tuple[Field, ...] = ()
    three_nucleon: tuple[ThreeNucleonForce, ...] = ()
    hyperradial_steps: tuple[float, ...] = ()
    mass_asymmetry: float = 0.0  # (1/M_p - 1/M_n) / (1/M_p + 1/M_n)

    @property
    def term_names(self) -> list[str]:
        pair = [force.name for forces in self.pair_forces.values() for force in forces]
        fields = [field.name for field in self.hyperradial + self.scalar]
        return list(dict.fromkeys(pair + fields + [force.name for force in self.three_nucleon]))

    @property
    def kinks(self) -> list[float]:
        """The hyperradii at which V(ρ) is not smooth: where a pair can first reach a step."""
        kinks = set(self.hyperradial_steps)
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
            hyperradial=tuple(field for field in self.hyperradial if field.name == name),
            scalar=tuple(field for field in self.scalar if field.name == name),
            three_nucleon=tuple(force for force in self.three_nucleon if force.name == name),
        )

    def distances(self, sides: Mapping[Order, Array]) -> dict[str, Array]:
        """r12, r13 and r23 in the user's numbering, from the side of each pair."""
        by_pair = {frozenset(order[:2]): side for order, side in sides.items()}
        return {
            f"r{a + 1}{b + 1}": by_pair[frozenset((self.listed[a], self.listed[b]))]
            for a, b in [(0, 1), (0, 2), (1, 2)]
        }
