"""All forces of each pair: its entries, Coulomb's law, and the removal of forbidden states."""

from __future__ import annotations

from typing import Any

import numpy as np

from threebody.common.errors import InputError
from threebody.model.model import Model
from threebody.potentials.coulomb import coulomb
from threebody.potentials.force import Force
from threebody.potentials.kernel import Kernel
from threebody.schema.sections import Coulomb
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


def electromagnetic_source(entries: list[PairEntry]) -> Coulomb | PairEntry:
    """Of one pair: the form an entry states, or else a potential's own, or else point charges."""
    forms = {e.entry.coulomb: e.field for e in entries if e.entry.coulomb}
    for field in list(forms.values())[1:]:
        raise InputError(f"{field}.coulomb: this pair has another form already; keep one")
    owners = [e for e in entries if e.potential and e.potential.electromagnetic]
    sources: list[Coulomb | PairEntry] = [*forms, *owners]
    return sources[0] if sources else Coulomb()


def _electromagnetic(
    particles: Particles, entries: list[PairEntry], pairs: list[ParticlePair]
) -> list[Force]:
    forces = []
    brought: dict[PairEntry, list[ParticlePair]] = {}
    for pair in pairs:
        source = electromagnetic_source(own := [e for e in entries if pair in e.partners])
        if host := particles.host:
            brought_along = isinstance(source, PairEntry) and host.coulomb
            if not (brought_along or any(e.entry.coulomb for e in own)):
                continue
        if isinstance(source, PairEntry):
            if particles.problem.constants.dielectric not in (None, 1):
                raise InputError(
                    f"constants.dielectric: {source.potential.name} has its own electromagnetic "
                    'part; replace that with coulomb = { distribution = "point" } in its entry'
                )
            brought.setdefault(source, []).append(pair)
        elif particles.charge_product(pair.names):
            strength = particles.coulomb_strength(pair.names)
            force = coulomb(strength, source.distribution, source.radius or 0.0)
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
