"""Two particles around a fixed core, which do not feel each other: their poles are sums of two.

The one-body poles come from complex scaling on Chebyshev points, with ħ²/m = 1. Most of the sums
decay through a resonance of one particle and the core, as two-nucleon emitters do.
"""

from __future__ import annotations

import itertools
from typing import NamedTuple

import numpy as np

from threebody import Problem
from threebody.common.arrays import Array

from .complex_scaling import ANGLES, Gaussians, Pole, formula, stable

_POINTS, _BOX, _WAVES = 120, 70.0, 3
_SMALL_CHARGE = 1e-6  # of a particle; the core's makes up for it, and the two repel by its square


class Orbital(NamedTuple):
    l: int
    j: float
    pole: Pole


class Core(NamedTuple):
    """The force on each particle is central + spin_orbit l·s + coulomb/r."""

    central: Gaussians
    p_wave: Gaussians  # in addition, with l = 1
    spin_orbit: Gaussians  # none for bosons without spin
    coulomb: float

    def problem(self, J: int, odd: bool) -> Problem:
        forces = [
            ({}, "central", self.central),
            ({"l": 1}, "central", self.p_wave),
            ({}, "spin_orbit", self.spin_orbit),
        ]
        particle = {"spin": 0.5 * bool(self.spin_orbit), "charge": _SMALL_CHARGE}
        return Problem.model_validate(
            {
                "units": "natural",
                "particles": ["a", "a", "core"],
                "constants": {"e2": 1},
                "coulomb": bool(self.coulomb),
                "species": {
                    "a": {"mass": 1, **particle},
                    "core": {"mass": np.inf, "charge": self.coulomb / _SMALL_CHARGE},
                },
                "state": {"J": J, "parity": "-" if odd else "+"},
                "pair": [
                    {"between": ["a", "core"], key: formula(V, "r"), **waves}
                    for waves, key, V in forces
                    if V
                ],
            }
        )

    def _spectrum(self, l: int, j: float, angle: float) -> Array:
        x = (1 - np.cos(np.pi * np.arange(_POINTS + 1) / _POINTS)) / 2
        weights = (-1.0) ** np.arange(_POINTS + 1) * np.r_[0.5, np.ones(_POINTS - 1), 0.5]
        D = weights / weights[:, None] / (x[:, None] - x + np.eye(len(x)))
        D -= np.diag(D.sum(1))
        end = _BOX * np.exp(1j * angle)
        r, ls = end * x[1:-1], (j * (j + 1) - l * (l + 1) - 0.75) / 2
        terms = [
            *self.central,
            *self.p_wave * (l == 1),
            *((ls * strength, b) for strength, b in self.spin_orbit),
        ]
        V = sum(strength * np.exp(-((r / b) ** 2)) for strength, b in terms)
        V += self.coulomb / r + l * (l + 1) / (2 * r**2)
        return np.linalg.eigvals(np.diag(V) - (D @ D)[1:-1, 1:-1] / (2 * end**2))

    def orbitals(self) -> list[Orbital]:
        """The bound states and the resonances."""
        return [
            Orbital(l, j, pole)
            for l in range(_WAVES)
            for j in ({abs(l - 0.5), l + 0.5} if self.spin_orbit else {l})
            for pole in stable([self._spectrum(l, j, angle) for angle in ANGLES])
            if abs(pole.energy) < 20 and pole.error < 1e-3
        ]


def sums(orbitals: list[Orbital], J: int, odd: bool) -> list[Pole]:
    """Two bosons or two fermions in one orbital have an even J."""
    return [
        Pole(a.pole.energy + b.pole.energy, a.pole.error + b.pole.error)
        for a, b in itertools.combinations_with_replacement(orbitals, 2)
        if abs(a.j - b.j) <= J <= a.j + b.j and (a.l + b.l) % 2 == odd and not (a is b and J % 2)
    ]
