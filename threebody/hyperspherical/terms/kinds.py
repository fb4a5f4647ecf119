"""Which terms each kind of force makes."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from threebody.model.model import Interaction
from threebody.model.register import HARMONICS
from threebody.potentials.force import Force
from threebody.potentials.kernel import Kernel
from threebody.potentials.three_body import HyperradialForce, ScalarForce
from threebody.potentials.three_nucleon import NonlocalThreeNucleonForce, ThreeNucleonForce
from threebody.symmetry.spin_isospin import Order

from . import hyperradial, kernel, nonlocal_three_nucleon, pair, scalar, three_nucleon
from .term import Support, Term

# Each takes all forces of its kind that act in one pair, with the pair's order (None for a
# three-body force), so that they can share their work.
_TERMS_OF: dict[type, Callable[[Support, Sequence[Any], Any], Iterable[Term]]] = {
    Force: pair.terms,
    Kernel: kernel.terms,
    HyperradialForce: hyperradial.terms,
    ScalarForce: scalar.terms,
    ThreeNucleonForce: three_nucleon.terms,
    NonlocalThreeNucleonForce: nonlocal_three_nucleon.terms,
}


def potential_terms(support: Support) -> list[Term]:
    """The terms of all forces of the model."""
    alike: dict[tuple[type, Order | None], list[Interaction]] = defaultdict(list)
    for order, force in support.model.forces():
        if type(force) not in _TERMS_OF:
            raise HARMONICS.refusal(force.name)
        alike[type(force), order].append(force)
    return [
        term
        for (kind, order), forces in alike.items()
        for term in _TERMS_OF[kind](support, forces, order)
    ]
