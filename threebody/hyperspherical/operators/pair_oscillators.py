"""The forces of one pair between the oscillator states of its relative motion."""

from __future__ import annotations

import math

import numpy as np

from threebody.common.arrays import Array
from threebody.hyperspherical.basis.oscillators import TAIL, Oscillators
from threebody.hyperspherical.terms.kernel import between_oscillators
from threebody.model.kinematics import reduced_masses
from threebody.model.model import Model
from threebody.numerics.polynomials import oscillator
from threebody.numerics.quadrature import panels, refined
from threebody.potentials.elements import Elements
from threebody.potentials.force import operator_table, radial_table
from threebody.potentials.kernel import each_of
from threebody.symmetry.spin_isospin import Order

_POINTS, _MOST_PANELS = 24, 2000  # of a panel in r; where their doubling ends with a warning


def relative_matrices(model: Model, order: Order, elements: Elements, states: Oscillators) -> Array:
    """V as [element, n′, n]."""
    size, each, forces = states.size, each_of(elements), model.pair_forces[order]
    b = states.length / math.sqrt(reduced_masses(model.space.system.masses, order)[0])
    l_max, out = max(e.l for e in each), np.zeros((len(each), size, size))
    for kernel in model.kernels.get(order, ()):
        matrices, strengths = (
            between_oscillators(kernel, size, b, l_max, False),
            kernel.strengths(elements),
        )
        for n in np.flatnonzero(strengths).tolist():
            out[n] += strengths[n] * matrices(each[n])
    if not forces:
        return out
    end = b * (math.sqrt(4 * size + 2 * l_max + 3) + TAIL)
    steps = [step for force in forces for step in force.steps if step < end]

    def on_grid(count: int, l: Array) -> tuple[Array, Array]:
        edges = np.unique([*end * np.linspace(0, 1, count + 1) ** 2, *steps])
        r, dr = map(np.ravel, panels(edges, _POINTS))
        return radial_table(forces, r) * dr / b, oscillator(size, l[:, None] + 0.5, r / b)

    def probe(count: int) -> Array:
        radial, u = on_grid(count, np.zeros(1))
        return np.asarray(radial[:, None] * u[:, 0] @ u[:, 0].T)

    count = refined(probe, size + l_max // 2 + 2, _MOST_PANELS, "the distance")[0]
    radial, u = on_grid(count, np.arange(l_max + 1))
    for n, (e, strengths) in enumerate(zip(each, operator_table(forces, elements).T, strict=True)):
        if strengths.any():
            out[n] += u[:, e.l_out] * (strengths @ radial) @ u[:, e.l].T
    return out
