"""The channels of a pair's frame that a pair force can join."""

from __future__ import annotations

import itertools
from collections import defaultdict
from typing import NamedTuple
from weakref import WeakKeyDictionary

from threebody.hyperspherical.basis.frame import PairStates
from threebody.model.waves import Wave, elements_between
from threebody.potentials.elements import Elements

Channel = tuple[int, int]  # a block, and a channel in it


class Links(NamedTuple):
    elements: Elements
    groups: list[list[tuple[Channel, Channel, int]]]  # for each l2: out, in, and which element


_known: WeakKeyDictionary[PairStates, Links] = WeakKeyDictionary()


def links_of(frame: PairStates) -> Links:
    """Every two channels with equal l2, Λ, j and isospin.

    Among states of both parities, only those that differ in parity.
    """
    if frame in _known:
        return _known[frame]
    alike: dict[int, dict[object, list[tuple[Wave, Channel]]]] = defaultdict(dict)
    for n, block in enumerate(frame.orbital_blocks):
        for c, (wave, link) in enumerate(frame.channels[n].labels):
            alike[block.l2].setdefault((link, wave[2:]), []).append((wave, (n, c)))
    elements: dict[tuple[Wave, Wave], int] = {}
    groups = [
        [
            (target, source, elements.setdefault((out, wave), len(elements)))
            for members in sets.values()
            for (out, target), (wave, source) in itertools.product(members, repeat=2)
            if (out.l - wave.l) % 2 == frame.both_parities
        ]
        for sets in alike.values()
    ]
    links = Links(elements_between(frame.system.spins(frame.order), list(elements)), groups)
    return _known.setdefault(frame, links)
