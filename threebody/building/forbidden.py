"""The forces that remove the Pauli-forbidden states of a pair."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from threebody.common.errors import InputError
from threebody.model.model import Model
from threebody.potentials.force import Force
from threebody.schema.sections import Forbidden
from threebody.symmetry.spin_isospin import Order
from threebody.twobody.core_spin import removal_beside_core
from threebody.twobody.supersymmetry import removal

from .pair_entry import PairEntry, selects


def _listed(entries: list[PairEntry]) -> Iterator[tuple[PairEntry, Forbidden]]:
    """A potential's own forbidden states count unless some entry of the pair has a say."""
    stated = any(e.entry.forbidden is not None for e in entries)
    seen: list[Forbidden] = []
    for e in entries:
        own = e.potential.forbidden_waves if e.potential and not stated else ()
        acted_in = [
            l
            for l in own
            if selects(e.entry.l, np.array(l)) and (not e.waves or l in dict(e.waves))
        ]
        default = [Forbidden(l=l) for l in acted_in if Forbidden(l=l) not in seen]
        for item in e.entry.forbidden or default:
            if any(_overlap(item, old) for old in seen):
                raise InputError(
                    f"{e.field}.forbidden: that wave is listed twice; "
                    "use count to remove several states"
                )
            seen.append(item)
            yield e, item


def _overlap(first: Forbidden, second: Forbidden) -> bool:
    (l, j), (other_l, other_j) = first.numbers, second.numbers
    # The j of a named wave is one particle's, and shares states with every j of the pair.
    mixed = (first.wave is None) != (second.wave is None)
    return l == other_l and (j == other_j or None in (j, other_j) or mixed)


def _orbiting(
    model: Model, order: Order, entries: list[PairEntry], owner: PairEntry, item: Forbidden
) -> int | None:
    """The place of the particle whose own j labels the states, if the pair's j does not."""
    l, j = item.numbers
    spins = model.space.system.spins(order)[:2]
    singling = [owner] if item.wave else [e for e in entries if e.entry.spin_orbit_on or e.waves]
    if not (singling and all(spins) and l) or (j is not None and not item.wave):
        return None
    place = singling[0].orbiting(order)
    mixing = [e for e in entries if e.feels_core_spin(order, place, l)]
    if mixing and item.wave:
        raise InputError(
            f"{owner.field}.forbidden: {mixing[0].field} depends on the core's spin, and so "
            f"mixes {item.wave} with other waves; limit it to other values of l"
        )
    return None if mixing or spins[place] != 0.5 else place


def removals(
    model: Model, order: Order, entries: list[PairEntry], unscaled: Sequence[Force]
) -> list[Force]:
    """`unscaled` are the pair's forces with every scale at 1."""
    added: list[Force] = []
    for e, item in _listed(entries):
        field, (l, exact_j) = f"{e.field}.forbidden", item.numbers
        j = None if exact_j is None or item.wave == "s1/2" else float(exact_j)
        forces = unscaled if item.before_scale else model.pair_forces[order]
        if (place := _orbiting(model, order, entries, e, item)) is None:
            charges = [p.tz for p in e.partners if p.tz is not None]
            found = removal(model, order, forces, field, l, j, item.count, charges)
        else:
            found = removal_beside_core(model, order, place, forces, field, l, j, item.count)
        added += [force.scaled(e.entry.scale if item.before_scale else 1.0) for force in found]
    return added
