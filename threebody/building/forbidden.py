"""The removal of the Pauli-forbidden states of a pair, by supersymmetry or by projection."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from threebody.common.errors import InputError
from threebody.model.forbidden import STRICT_CUTOFF, ForbiddenState
from threebody.model.model import Model
from threebody.potentials.force import Force
from threebody.schema.sections import Forbidden
from threebody.symmetry.spin_isospin import Order
from threebody.twobody.forbidden import Removal

from .pair_entry import PairEntry


def forbidden_states(entries: list[PairEntry]) -> Iterator[tuple[PairEntry, Forbidden]]:
    """A potential's own forbidden states count unless some entry of the pair has a say."""
    stated = any(e.entry.forbidden is not None for e in entries)
    seen: list[Forbidden] = []
    for e in entries:
        own = e.potential.forbidden_waves if e.potential and not stated else ()
        acted_in = [l for l in own if e.acts_in(l)]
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


def _cutoff(entries: list[PairEntry]) -> float:
    """It concerns the states of all three particles, and so all pairs share it."""
    pairs = entries[0].particles.problem.pair if entries else ()
    stated = {item.cutoff for pair in pairs for item in pair.forbidden or () if item.cutoff}
    if len(stated) > 1:
        raise InputError(
            f"{entries[0].field}.forbidden: all states share one cutoff; give one value"
        )
    return stated.pop() if stated else STRICT_CUTOFF


def without_forbidden_states(
    model: Model, order: Order, entries: list[PairEntry], unscaled: Model
) -> Model:
    """`unscaled` has the pair's forces with every scale at 1."""
    added: list[Force] = []
    states: list[ForbiddenState] = []
    for e, item in forbidden_states(entries):
        field, (l, exact_j) = f"{e.field}.forbidden", item.numbers
        j = None if exact_j is None or item.wave == "s1/2" else float(exact_j)
        if item.before_scale and any(other.entry.srg for other in entries):
            raise InputError(f"{field}: before_scale has no meaning for an evolved force")
        source = unscaled if item.before_scale else model
        place = _orbiting(model, order, entries, e, item)
        charges = [p.tz for p in e.partners if p.tz is not None]
        removal = Removal(source, order, field, l, j, item.count, charges, place)
        if item.method == "projection":
            states += removal.states(item.oscillator)
        else:
            scale = e.entry.scale if item.before_scale else 1.0
            added += [force.scaled(scale) for force in removal.partners()]
    model = model.with_pair(order, [*model.pair_forces[order], *added], model.kernels[order])
    if not states:
        return model
    forbidden = {**model.forbidden, order: tuple(states)}
    return replace(model, forbidden=forbidden, forbidden_cutoff=_cutoff(entries))
