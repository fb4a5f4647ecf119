"""All forces of each pair: its entries, Coulomb's law, and the removal of forbidden states."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from threebody.common.errors import InputError
from threebody.model.model import Model
from threebody.potentials.coulomb import coulomb
from threebody.potentials.force import Force
from threebody.potentials.kernel import Kernel
from threebody.schema import units
from threebody.symmetry.spin_isospin import Order
from threebody.twobody.srg import evolved

from .forbidden import without_forbidden_states
from .pair_entry import PairEntry
from .particles import ParticlePair, Particles


def _in_charge_states(force: Any, pairs: list[ParticlePair], particles: Particles) -> Any:
    """A force in only some of the charge states of three nucleons."""
    if pairs[0].tz is None or pairs == particles.pairs:
        return force
    return force.restricted(lambda e: np.isin(e.tz, [p.tz or 0 for p in pairs]))


def _electromagnetic(
    particles: Particles, entries: list[PairEntry], pairs: list[ParticlePair]
) -> list[Force]:
    """For each pair: the form an entry states, or else a potential's own, or Coulomb's law."""
    constants, forces = particles.problem.constants, []
    brought: dict[PairEntry, list[ParticlePair]] = {}
    for pair in pairs:
        mine = [e for e in entries if pair in e.partners]
        forms = {e.entry.coulomb: e.field for e in mine if e.entry.coulomb}
        for field in list(forms.values())[1:]:
            raise InputError(f"{field}.coulomb: this pair has another form already; keep one")
        owner = next((e for e in mine if e.potential and e.potential.electromagnetic), None)
        if owner and not forms:
            if constants.dielectric not in (None, 1):
                raise InputError(
                    f"constants.dielectric: {owner.entry.potential} has its own electromagnetic "
                    'part; replace that with coulomb = { distribution = "point" } in its entry'
                )
            brought.setdefault(owner, []).append(pair)
        elif product := math.prod(map(particles.charge, pair.names)):
            e2 = units.e_squared(particles.problem.units) if constants.e2 is None else constants.e2
            shape = [(form.distribution, form.radius or 0.0) for form in forms] or [("point", 0.0)]
            force = coulomb(product * (e2 / (constants.dielectric or 1)), *shape[0])
            forces.append(_in_charge_states(force, [pair], particles))
    return forces + [
        _in_charge_states(e.converted(e.potential.electromagnetic), found, particles)
        for e, found in brought.items()
    ]


def pair_entries(particles: Particles, probe: bool) -> list[PairEntry]:
    """With `probe`, their functions are searched for poles and steps."""
    entries = enumerate(particles.problem.pair)
    return [PairEntry(f"pair[{n}]", entry, particles, probe) for n, entry in entries]


def _evolution(entries: list[PairEntry], pairs: list[ParticlePair]) -> PairEntry | None:
    """The entry that says to what Λ the forces of a pair are evolved."""
    stating = [e for e in entries if e.entry.srg]
    for e in stating:
        if e.entry.srg != stating[0].entry.srg:
            raise InputError(
                f"{e.field}.srg: all forces of a pair are evolved together; give one value"
            )
    if stating and not all(any(p in e.partners for e in stating) for p in pairs):
        raise InputError(
            f"{stating[0].field}.srg: among three nucleons, it must hold for all pairs"
        )
    return stating[0] if stating else None


def _with(model: Model, order: Order, forces: list[Force | Kernel]) -> Model:
    local = [force for force in forces if isinstance(force, Force)]
    return model.with_pair(order, local, [force for force in forces if isinstance(force, Kernel)])


def with_pair_forces(model: Model, particles: Particles, check_only: bool) -> Model:
    """The model with the forces of its pairs. `check_only` evaluates none of them."""
    entries = pair_entries(particles, not check_only)
    for order in particles.system.pairs:
        pairs = [pair for pair in particles.pairs if pair.order == order]
        mine = [e for e in entries if any(pair in e.partners for pair in pairs)]
        coulombs = _electromagnetic(particles, mine, pairs) if particles.problem.coulomb else []
        own = [
            (_in_charge_states(x, e.partners, particles), e) for e in mine for x in e.forces(order)
        ]
        unscaled = _with(model, order, [*(x for x, _ in own), *coulombs])
        model = _with(model, order, [*(x.scaled(e.entry.scale) for x, e in own), *coulombs])
        if (e := _evolution(mine, pairs)) and not check_only:
            model = evolved(model, order, coulombs, e.entry.srg or 0, f"{e.field}.srg")
        if not check_only:
            model = without_forbidden_states(model, order, mine, unscaled)
    return model
