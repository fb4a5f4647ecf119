"""The forces as the files need them: of every charge state, or in one J, parity and T."""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from threebody.building.model import build_model
from threebody.building.particles import Particles
from threebody.common.arrays import Array
from threebody.common.errors import InputError
from threebody.hyperspherical.basis.hyperangular import Basis
from threebody.hyperspherical.operators.evolution import Evolution, evolved_triple
from threebody.hyperspherical.operators.oscillator_matrices import OscillatorMatrices
from threebody.model.model import Model
from threebody.model.system import Space
from threebody.problem import Problem
from threebody.schema.sections import BasisChoice, Target

from .three_nucleons import by_sector


def with_particles(problem: Problem, names: str) -> Problem:
    """Without what only a solve needs. Its entries are not checked against these particles."""
    state = Target(J=Fraction(1, 2))
    changes = {"particles": tuple(names), "state": state, "basis": BasisChoice()}
    return problem.model_copy(update=changes)


def charge_states(problem: Problem) -> tuple[Problem, ...]:
    """For pp, np and nn, a problem in which that pair has its forces."""
    particles, found = Particles(problem), []
    for names in ("ppp", "npn", "nnn"):
        own = [entry for entry in problem.pair if particles.are(entry.between, names[:2])]
        if problem.pair and not own:
            raise InputError(
                f"pair: no force acts between {names[0]} and {names[1]}, and the files are for all "
                "pairs of nucleons; leave between out of an entry"
            )
        entries = tuple(entry.model_copy(update={"between": None}) for entry in own)
        found.append(
            with_particles(problem, names).model_copy(update={"pair": entries, "triple": ()})
        )
    return tuple(found)


class Forces(NamedTuple):
    """As a worker gets them."""

    problem: Problem
    fingerprint: str


# A worker keeps the models of its last export, and with them the tables that the blocks share.
_last: dict[str, tuple[Model, tuple[Model, ...]]] = {}


def models_of(forces: Forces, evolved: bool) -> tuple[Model, tuple[Model, ...]]:
    """The three-body forces, and if they are `evolved`, the strong forces of pp, np and nn."""
    if (models := _last.get(forces.fingerprint)) is None:
        problem = forces.problem.model_copy(update={"coulomb": False})
        pairs = tuple(map(build_model, charge_states(problem))) if evolved else ()
        model = build_model(with_particles(problem, "nnp").model_copy(update={"pair": ()}))
        # A pair force may bring the masses with which it was fitted.
        model = replace(model, hbar2_over_m=Particles(problem).hbar2_over_m)
        _last.clear()
        _last[forces.fingerprint] = models = model, pairs
    return models


def jacobi_block(
    forces: Forces, space: Space, hbar_omega: float, n_max: int, evolution: Evolution | None
) -> Array:
    """V `by_sector`, as [1, row, column]; after an evolution with its last change as well."""
    model, pairs = models_of(forces, evolution is not None)
    model = replace(model, space=space)
    matrices = OscillatorMatrices(model, Basis(space, n_max), hbar_omega)
    if evolution:
        V = evolved_triple(model, evolution._replace(isoscalar=pairs), matrices)
    else:
        V = matrices.potential[None]
    order = by_sector(matrices)
    return np.ascontiguousarray(V[:, order][:, :, order])
