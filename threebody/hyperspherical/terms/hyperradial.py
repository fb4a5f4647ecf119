"""A potential W(ρ), which is the same in every harmonic."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from threebody.potentials.force import finite
from threebody.potentials.three_body import HyperradialForce

from .term import Support, Term


def terms(support: Support, forces: Sequence[HyperradialForce], _: None) -> Iterator[Term]:
    W = sum(finite(f.name, f.function, support.strict, rho=support.rho) for f in forces)
    yield Term(lambda values: W * values)
