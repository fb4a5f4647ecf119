"""A separable pair force Σ |u_a⟩ λ_ab ⟨u_b|, from the overlaps with its form factors."""

from __future__ import annotations

import itertools

import numpy as np

from threebody.potentials.kernel import Kernel, each_of
from threebody.potentials.kernel_functions import Separable
from threebody.symmetry.spin_isospin import Order

from .overlaps import Overlaps, Probe
from .term import Support, Term


def applies_to(kernel: Kernel) -> bool:
    """Form factors with long tails are left to the oscillator states."""
    source = kernel.source
    return isinstance(source, Separable) and kernel.length == 1 and source.reduced is not None


def term(support: Support, kernel: Kernel, order: Order) -> Term:
    source, frame = kernel.source, support.frames.of(order)
    assert isinstance(source, Separable) and source.reduced
    elements, groups = frame.links
    strengths, each = kernel.strengths(elements), each_of(elements)
    entries = {
        ((target, a), (channel, b)): strengths[n] * source.couplings[a, b]
        for target, channel, n in itertools.chain(*groups)
        if strengths[n]
        for a, b in itertools.product(source.of_wave(each[n].l_out), source.of_wave(each[n].l))
    }
    if not entries:
        return Term(np.zeros_like, local=False)
    places = {form: n for n, form in enumerate(dict.fromkeys(itertools.chain(*entries)))}
    couplings = np.zeros((len(places), len(places)))
    for (row, column), value in entries.items():
        couplings[places[row], places[column]] = value
    overlaps = Overlaps(support, [Probe(frame, c, source.reduced[a]) for c, a in places])
    return Term(lambda values: overlaps.transposed(couplings @ overlaps(values)), local=False)
