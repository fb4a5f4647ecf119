"""The bars of the extrapolation in known powers, on seeded systems of three charges.

The referee is a basis of exponentials in the three distances, which holds the cusps exactly. The
bars were calibrated on seeds below 3000.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator

import numpy as np
from scipy.stats import qmc

import threebody
from threebody.common.arrays import Array

from .figures import Comparison, Study

_SIDES = (1, 2), (0, 2), (0, 1)  # side n lies opposite particle n


def ground_state(masses: Array, charges: Array, count: int) -> float:
    """An upper bound from exp(-a·r), where r has the three sides. Particle 2 binds the others."""
    inverse = 1 / masses
    own = -charges[:2] * charges[2] / (inverse[:2] + inverse[2])
    points = qmc.Halton(4, scramble=False).random(count + 1)[1:]
    spread = np.where(np.arange(count)[:, None] % 4, 1.6, 5.0)
    a = (0.05 + points[:, :3] * spread) * [own[1], own[0], 0.5 * own.min()]
    a[:, 2] -= 0.6 * a[:, :2].min(1)  # the outer particles keep apart
    # Around a light centre they vibrate as in a molecule, which takes oscillating functions.
    a = a + np.outer(
        2j * points[:, 3] - 1j, [0, 0, own.min() * max(masses[2] ** -0.5 - 1, 0) * 1.5]
    )
    total = a.conj()[:, None] + a
    # In perimetric coordinates two Laguerre points an axis are exact.
    rates = total.sum(-1, keepdims=True) - total
    nodes, weights = np.polynomial.laguerre.laggauss(2)
    S, H = np.zeros((2, count, count), complex)
    for index in map(list, itertools.product(range(2), repeat=3)):
        u = nodes[index] / rates
        r = u.sum(-1, keepdims=True) - u
        weight = weights[index].prod() * r.prod(-1) / rates.prod(-1)
        S += weight
        for n, (i, j) in enumerate(_SIDES):
            cosine = (r[..., i] ** 2 + r[..., j] ** 2 - r[..., n] ** 2) / (
                2 * r[..., i] * r[..., j]
            )
            crossed = np.outer(a[:, i].conj(), a[:, j])
            T = (inverse[i] + inverse[j]) * np.outer(a[:, n].conj(), a[:, n])
            T = T + inverse[n] * cosine * (crossed + crossed.conj().T)
            H += weight * (T / 2 + charges[i] * charges[j] / r[..., n])
    norm = np.sqrt(S.diagonal().real)
    values, vectors = np.linalg.eigh(S / np.outer(norm, norm))
    kept = values > 3e-15 * values[-1]
    basis = vectors[:, kept] / np.sqrt(values[kept]) / norm[:, None]
    return float(np.linalg.eigvalsh(basis.conj().T @ H @ basis)[0])


def system(seed: int) -> tuple[threebody.Problem, Array, Array]:
    """Trions, ions and light molecules; every other one has two different outer particles."""
    random = np.random.default_rng(seed)
    centre = float(np.exp(random.uniform(np.log(0.3), np.log(30))))
    unequal = seed % 2
    Z = float(random.uniform(1.4, 3)) if unequal or random.random() < 0.4 else 1.0
    second = float(random.uniform(0.5, 1)) if unequal else 1.0
    species = {
        "a": {"mass": 1.0, "charge": -1},
        "b": {"mass": second, "charge": -1},
        "c": {"mass": centre, "charge": Z},
    }
    problem = threebody.Problem(
        units="atomic",
        particles=["a", "b" if unequal else "a", "c"],
        species={name: x for name, x in species.items() if unequal or name != "b"},
        state={"J": 0, "parity": "+"},
        basis={"k_max": int(random.choice([144, 192, 252, 324])), "tolerance": 1e-9},
        solver={"method": "harmonics"},
    )
    return problem, np.array([1, second, centre]), np.array([-1, -1, Z])


def referee(masses: Array, charges: Array, counts: tuple[int, int]) -> tuple[float, float]:
    """The energy, and twice its last change as its error."""
    coarse, exact = (ground_state(masses, charges, count) for count in counts)
    return exact, 2 * abs(coarse - exact)


def compared(seed: int) -> Iterator[Comparison]:
    """Every step that has a bar."""
    problem, masses, charges = system(seed)
    exact, own = referee(masses, charges, (400, 700))
    for step in threebody.solve(problem).convergence:
        if (limit := step.extrapolated_energies[0]) and (bar := step.error_estimates[0]):
            yield Comparison("Solve, three charges", bar, abs(limit - exact), own)


STUDY = Study(compared, range(3000, 3004))
