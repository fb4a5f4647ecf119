"""What each method can build. Its refusals and the manual's table both come from here."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from enum import Enum

import numpy as np

from threebody.common.errors import InputError
from threebody.potentials.force import evaluate
from threebody.potentials.three_body import HyperradialForce

from .model import Model

_FAR = np.array([1e12, 1e13])  # hyperradii beyond all lengths, between which a force must halve


class Feature(Enum):
    """Of a model. The value heads its row in the manual."""

    LOCAL = "Local pair forces, with spin, tables and steps"
    COULOMB = "Coulomb"
    SUPERSYMMETRY = "Supersymmetric removal"
    STEEP_CORE = "A core that rises as 1/r³ or faster"
    CONFINING = "Forces that confine"
    NONLOCAL = "Nonlocal forces, SRG, Pauli projection"
    MASS_DIFFERENCE = "`mass_difference`"
    HYPERRADIAL = "Hyperradial three-body forces"
    HYPERRADIAL_STEP = "The same with a step"
    THREE_BODY = "Other three-body forces"


def _features(model: Model) -> Iterator[tuple[Feature, str]]:
    """Each with its name in this model. Those of the pairs' shapes show only in their survey."""
    yield from ((Feature.NONLOCAL, name) for name in model.nonlocal_features)
    if model.mass_asymmetry:
        yield Feature.MASS_DIFFERENCE, "mass_difference"
    for force in model.three_body_forces:
        if not isinstance(force, HyperradialForce):
            yield Feature.THREE_BODY, f"{force.name}, a three-body force that is not hyperradial"
            continue
        yield Feature.HYPERRADIAL, force.name
        if force.steps:
            yield Feature.HYPERRADIAL_STEP, f"{force.name}, a hyperradial force with a step"
        far, further = np.abs(np.nan_to_num(evaluate(force.name, force.function, _FAR)))
        if further > far / 2:
            yield Feature.CONFINING, f"{force.name}, which does not vanish at large ρ"


@dataclass(frozen=True)
class Method:
    """`takes` has all that it can build, each with its entry in the manual. It refuses the rest."""

    name: str
    serves: str  # heads its column in the manual
    takes: Mapping[Feature, str]

    def refusal(self, what: str, name: str | None = None) -> InputError:
        return InputError(f"{name or self.name} cannot take {what}")

    def require(self, model: Model, name: str | None = None) -> None:
        """`name` is that of the calculation, if it says more than the method's."""
        if lacking := [what for feature, what in _features(model) if feature not in self.takes]:
            raise self.refusal(" or ".join(lacking), name)


def _yes(*features: Feature) -> dict[Feature, str]:
    common = Feature.LOCAL, Feature.COULOMB, Feature.SUPERSYMMETRY, Feature.STEEP_CORE
    return dict.fromkeys([*common, *features], "yes")


_TRIPLES = Feature.HYPERRADIAL, Feature.HYPERRADIAL_STEP, Feature.THREE_BODY
HARMONICS = Method(
    "the expansion in harmonics",
    "`solve` and `transition` in harmonics, `matrix`",
    _yes(Feature.CONFINING, Feature.NONLOCAL, Feature.MASS_DIFFERENCE, *_TRIPLES)
    | {Feature.STEEP_CORE: "without a fixed `k_max`, so not `matrix`"},
)
FADDEEV = Method(
    "the Faddeev method",
    "`solve` and `transition` by the Faddeev method, `scatter`",
    _yes(Feature.HYPERRADIAL, Feature.NONLOCAL, Feature.THREE_BODY)
    | {Feature.COULOMB: "yes; `scatter` unless the fragments attract"}
    | {Feature.NONLOCAL: "yes; `scatter` without projection"},
)
OUTGOING_WAVES = Method(
    "a calculation with outgoing waves",
    "`resonances`, `response`",
    _yes(*_TRIPLES)
    | {Feature.STEEP_CORE: "`resonances` without a fixed `k_max`; `response` may refuse"}
    | {Feature.CONFINING: "no continuum"},
)
PAIRS = Method(
    "the calculation of pairs",
    "`pair`",
    _yes(Feature.NONLOCAL, Feature.MASS_DIFFERENCE)
    | dict.fromkeys(_TRIPLES, "ignored")
    | {Feature.CONFINING: "levels only"},
)


def as_markdown() -> str:
    """The table of docs/index.md."""
    methods = HARMONICS, FADDEEV, OUTGOING_WAVES, PAIRS
    rows = [["Force or option", *(method.serves for method in methods)], ["---"] * 5]
    rows += [[f.value, *(method.takes.get(f, "no") for method in methods)] for f in Feature]
    return "".join(f"| {' | '.join(row)} |\n" for row in rows)
