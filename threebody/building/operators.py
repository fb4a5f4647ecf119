"""The parts of an operator, built for the particles of a problem."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

from threebody.building.shapes import naming
from threebody.common.errors import InputError
from threebody.model.model import Model
from threebody.model.multipole import Multipole
from threebody.model.one_body import OneBody
from threebody.potentials.force import Force
from threebody.schema.operators import OneBodyEntry
from threebody.schema.sections import Pair, Statement, Triple
from threebody.twobody.walls import require_finite_cores

from .model import build_model
from .particles import Particles
from .shapes import as_function
from .singularities import steps

Part = Pair | Triple | OneBodyEntry | Multipole
_TAU = {"z": {"p": 1.0, "n": -1.0}, "+": {"n": 1.0}, "-": {"p": 1.0}}
CHANGES = {"+": 1, "-": -1}


class Built(NamedTuple):
    """The sum of these tensors, and of the forces of each model times its factor."""

    models: list[tuple[float, Model]]
    tensors: list[OneBody]
    misplaced: float = 0.0  # the share of its size that it may lack, with `mass_difference`


def _as_forces(entry: Pair | Triple, problem: Statement) -> Model:
    kind = "pair" if isinstance(entry, Pair) else "triple"
    kept = "units", "particles", "mass_difference", "constants", "species", "state"
    alone = Statement.model_validate({key: getattr(problem, key) for key in kept} | {kind: [entry]})
    model = build_model(alone, host=problem)
    if model.forbidden:
        raise InputError("a projection of forbidden states is no operator; leave it out")
    require_finite_cores(model)
    return model


def _as_tensor(entry: OneBodyEntry, particles: Particles) -> OneBody:
    names = dict.fromkeys(particles.names)
    chosen = list(map(particles.canonical, entry.particles or names))
    for name in (name for name in chosen if name not in names):
        raise InputError(f"particles: the system has no {name!r}; it has {', '.join(names)}")
    nucleons = {p.name for p in particles.system.particles if p.tz is not None}
    if entry.tau and not nucleons:
        raise InputError("tau: this needs a nucleon, n or p")
    factor = entry.scale * (math.sqrt(4 * math.pi) if entry.l is None else 1)  # in place of Y_0
    weights = {name: factor * (particles.charge(name) if entry.charge else 1) for name in chosen}
    if entry.tau:
        weights = {x: weights[x] * _TAU[entry.tau].get(x, 0) for x in weights if x in nucleons}
    radial: Force | int
    text = re.sub(r"\s", "", entry.radial) if isinstance(entry.radial, str) else ""
    if power := re.fullmatch(r"(1(?:\.0)?)|r(?:(?:\^|\*\*)(\d\d?))?", text):
        radial = 0 if power[1] else int(power[2] or 1)
    else:
        f = as_function("radial", entry.radial, ["r"], entry.parameters, particles.problem.units)
        radial = Force("radial", lambda r: [f(r)], steps=steps("radial", f, "r"))
    l, change = entry.l or 0, CHANGES.get(entry.tau or "", 0)
    return OneBody(
        tuple(weights.items()), radial, l, quantum_numbers(entry)[0], entry.vector, change
    )


def quantum_numbers(part: Part) -> tuple[int, bool, int]:
    """Its rank, whether it changes the parity, and how many neutrons it turns into protons."""
    if isinstance(part, Multipole):
        return part.rank, part.odd, 0
    if not isinstance(part, OneBodyEntry):
        return 0, False, 0
    l = part.l or 0
    rank = l + (part.vector is not None) if part.rank is None else part.rank
    return rank, l % 2 == 1, CHANGES.get(part.tau or "", 0)


def build_operator(parts: Sequence[tuple[float, Part]], problem: Statement) -> Built:
    """Of the sum of these parts, each times its factor."""
    particles, models, tensors, misplaced = Particles(problem), [], list[OneBody](), 0.0
    system, asymmetry = particles.system, particles.mass_asymmetry
    for factor, part in parts:
        with naming("operator"):
            if isinstance(part, Multipole):
                tensors += [x.scaled(factor) for x in part.tensors(system, asymmetry)]
                misplaced = max(misplaced, part.misplaced(system, asymmetry))
            elif isinstance(part, OneBodyEntry):
                tensors.append(_as_tensor(part, particles).scaled(factor))
                if asymmetry and (tensors[-1].radial or part.l or part.vector == "orbital"):
                    raise InputError(
                        "one_body cannot take mass_difference if it depends on a particle's place, "
                        "since the centre of mass then moves with the charges; electric and "
                        "magnetic can"
                    )
            else:
                models.append((factor, _as_forces(part, problem)))
    return Built(models, tensors, misplaced)
