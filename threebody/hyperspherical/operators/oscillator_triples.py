"""Three-nucleon forces between oscillator states |K ν⟩, with or without a nonlocal regulator."""

from __future__ import annotations

import math

import numpy as np

from threebody.common.arrays import Array
from threebody.common.threads import own_threads
from threebody.hyperspherical.basis.frame import Frame
from threebody.hyperspherical.basis.oscillators import TAIL, Oscillators, hyperradial_oscillators
from threebody.hyperspherical.terms import nonlocal_three_nucleon as smooth
from threebody.hyperspherical.terms.shape_weights import enough_points, hyperradii
from threebody.hyperspherical.terms.triangles import Triangles
from threebody.numerics.quadrature import panels
from threebody.potentials.three_nucleon import NonlocalThreeNucleonForce, ThreeNucleonForce

ThreeNucleon = ThreeNucleonForce | NonlocalThreeNucleonForce
_PANEL = 24  # Gauss points of a panel, and the radians of phase that it may span
_SPARE_POINTS = 40  # in ρ beyond N_max, from which they are raised


def frequency_overlaps(K: Array, first: Oscillators, second: Oscillators) -> Array:
    """⟨first ν|second ν′⟩ as [K, ν, ν′]."""
    turning = [math.sqrt(4 * each.size + 2 * K.max() + 6) for each in (first, second)]
    end = min(first.length * (turning[0] + TAIL), second.length * (turning[1] + TAIL))
    phase = end * (turning[0] / first.length + turning[1] / second.length)
    rho, weights = map(np.ravel, panels(np.linspace(0, end, round(phase / _PANEL) + 2), _PANEL))
    left, right = (hyperradial_oscillators(x.size, K, x.length, rho) for x in (first, second))
    return np.asarray((left * weights).swapaxes(0, 1) @ right.transpose(1, 2, 0))


def three_nucleon_matrix(
    force: ThreeNucleon, frame: Frame, states: Oscillators, harmonic: Array, nu: Array
) -> Array:
    """Between the states with these harmonics and ν."""
    basis = frame.basis
    K = np.arange(basis.k_top % 2, basis.k_top + 1, 2)
    force = smooth.in_hyperradius(force, frame.system.masses[0])
    if isinstance(force, NonlocalThreeNucleonForce):
        W, end, points = force.local, force.reach, smooth.rho_points(force)
        F = np.array([smooth.regulated(force, each) for each in K.tolist()])
        functions = (F @ frequency_overlaps(K, smooth.covering(force), states)).mT
    else:
        W, end = force, states.length * (math.sqrt(4 * states.size + 4) + TAIL)
        points = enough_points(W, states, end, _SPARE_POINTS + 2 * states.size)
        rho, factors = hyperradii(end, points)
        functions = (
            hyperradial_oscillators(states.size, K, states.length, rho) * factors
        ).swapaxes(0, 1)
    with own_threads():  # its many products are too small for those of BLAS
        at_rho = np.stack([*Triangles(frame).matrices(W, end, points)], axis=-1)
        rows, out = functions[basis.K[harmonic] // 2, nu], np.empty((len(nu), len(nu)))
        for h, image in enumerate(at_rho):
            own = harmonic == h
            out[own] = rows[own] @ (rows * image[harmonic]).T
    return out
