"""All forces of each pair: its entries, Coulomb's law, and the removal of forbidden states."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from threebody.common.errors import InputError
from threebody.model.model import Model
from threebody.potentials.coulomb import coulomb
from threebody.potentials.force import Force
from threebody.schema import units
from threebody.symmetry.spin_isospin import Order
from threebody.twobody.srg import evolved

from .forbidden import without_forbidden_states
from .pair_entry import AnyForce, PairEntry, ParticlePair
from .particles import Particles


def _particle_pairs(particles: Particles) -> Iterator[ParticlePair]:
    system = particles.system
    for order in system.pairs:
        spins = system.spins(order)[:2]
        if system.isospin is None:
            nucleons = all(system.particles[i].tz is not None for i in order[:2])
            yield ParticlePair(order, system.names(order, 0)[:2], spins, nucleons, None)
        else:
            for _, tz in system.charge_states(order, 0, 0, 1):
                yield ParticlePair(order, system.names(order, tz)[:2], spins, True, tz)


def _in_charge_states(
    force: AnyForce, partners: list[ParticlePair], every: list[ParticlePair]
) -> AnyForce:
    """A force in only some of the charge states of three nucleons."""
    if partners[0].tz is None or partners == every:
        return force
    return force.restricted(lambda e: np.isin(e.tz, [p.tz or 0 for p in partners]))


def _electromagnetic(
    particles: Particles, entries: list[PairEntry], every: list[ParticlePair], order: Order
) -> list[Force]:
    """For each pair: the form an entry states, or else a potential's own, or Coulomb's law."""
    problem, forces = particles.problem, []
    brought: dict[PairEntry, list[ParticlePair]] = {}
    for partners in (p for p in every if p.order == order and problem.coulomb):
        mine = [e for e in entries if partners in e.partners]
        forms = {e.entry.coulomb: e for e in mine if e.entry.coulomb}
        if len(forms) > 1:
            raise InputError(
                f"{list(forms.values())[1].field}.coulomb: this pair has another form already; "
                "keep one"
            )
        owner = next((e for e in mine if e.potential and e.potential.electromagnetic), None)
        if owner and not forms:
            if problem.constants.dielectric not in (None, 1):
                raise InputError(
                    f"constants.dielectric: {owner.entry.potential} has its own electromagnetic "
                    'part; replace that with coulomb = { distribution = "point" } in its entry'
                )
            brought.setdefault(owner, []).append(partners)
        elif product := particles.charge(partners.names[0]) * particles.charge(partners.names[1]):
            e2 = (
                units.e_squared(problem.units)
                if problem.constants.e2 is None
                else problem.constants.e2
            ) / (problem.constants.dielectric or 1)
            shape = [(form.distribution, form.radius or 0.0) for form in forms] or [("point", 0.0)]
            forces.append(_in_charge_states(coulomb(product * e2, *shape[0]), [partners], every))
    return forces + [
        _in_charge_states(e.converted(e.potential.electromagnetic), found, every)
        for e, found in brought.items()
    ]


def pair_entries(particles: Particles, probe: bool) -> list[PairEntry]:
    """With `probe`, their functions are searched for poles and steps."""
    every, entries = list(_particle_pairs(particles)), enumerate(particles.problem.pair)
    return [PairEntry(f"pair[{n}]", entry, particles, every, probe) for n, entry in entries]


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


def with_pair_forces(model: Model, particles: Particles, check_only: bool) -> Model:
    """The model with the forces of its pairs. `check_only` evaluates none of them."""
    every, entries = list(_particle_pairs(particles)), pair_entries(particles, not check_only)
    for order in particles.system.pairs:
        mine = [e for e in entries if any(p.order == order for p in e.partners)]
        electromagnetic = _electromagnetic(particles, mine, every, order)
        local = [
            (_in_charge_states(x, e.partners, every), e) for e in mine for x in e.forces(order)
        ]
        others = [
            (_in_charge_states(x, e.partners, every), e) for e in mine for x in e.kernels(order)
        ]
        unscaled = model.with_pair(
            order, [x for x, _ in local] + electromagnetic, [x for x, _ in others]
        )
        model = model.with_pair(
            order,
            [x.scaled(e.entry.scale) for x, e in local] + electromagnetic,
            [x.scaled(e.entry.scale) for x, e in others],
        )
        if (e := _evolution(mine, [p for p in every if p.order == order])) and not check_only:
            model = evolved(model, order, electromagnetic, e.entry.srg or 0, f"{e.field}.srg")
        if not check_only:
            model = without_forbidden_states(model, order, mine, unscaled)
    return model
