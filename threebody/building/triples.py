"""One [[triple]] entry, turned into three-body forces."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from threebody.common.arrays import Array
from threebody.common.errors import InputError
from threebody.model.model import Interaction, Model
from threebody.potentials.force import evaluate
from threebody.potentials.three_body import HyperradialForce, ScalarForce
from threebody.potentials.three_nucleon import ThreeNucleonForce
from threebody.schema import units
from threebody.schema.sections import Triple

from .particles import Particles
from .shapes import as_function, from_catalogue, naming
from .singularities import steps


def triple_forces(
    field: str, entry: Triple, particles: Particles, check_only: bool
) -> Iterator[Interaction]:
    """With `check_only` no force is evaluated."""
    if entry.potential is entry.hyperradial is entry.scalar is None:
        raise InputError(
            f'{field}: the entry has no force; add potential = "uix", hyperradial or scalar'
        )

    def compiled(key: str, *variables: str) -> tuple[str, Callable[..., Array]]:
        name, parameters = f"{field}.{key}", particles.problem.parameters | entry.parameters
        function = as_function(
            name, getattr(entry, key), variables, parameters, particles.problem.units
        )
        return name, lambda *points: entry.scale * function(*points)

    if entry.hyperradial is not None:
        name, function = compiled("hyperradial", "rho")
        yield HyperradialForce(name, function, () if check_only else steps(name, function, "rho"))
    if entry.scalar is not None:
        yield ScalarForce(*compiled("scalar", "r12", "r13", "r23"))
    if force := from_catalogue(field, entry):
        yield _three_nucleon_force(field, force, entry.scale, particles)


def _three_nucleon_force(
    field: str, force: Any, scale: float, particles: Particles
) -> ThreeNucleonForce:
    if not isinstance(force, ThreeNucleonForce):
        raise InputError(f"{field}.potential: {force.name} is a pair force; put it under [[pair]]")
    if particles.system.isospin is None:
        raise InputError(
            f"{field}.potential: {force.name} is for three nucleons, n or p; remove it"
        )
    with naming(f"{field}.potential"):
        energy, length = units.conversion(force.units, particles.problem.units)
    return force.scaled(energy * scale, length)


def require_symmetry(model: Model, particles: Particles) -> None:
    """The basis would silently average a W that tells identical particles apart."""
    forces = model.three_body(ScalarForce)
    if not forces:
        return
    corners = (
        np.random.default_rng(0).normal(size=(3, 200, 3)) * np.geomspace(1e-6, 1e6, 200)[:, None]
    )

    def total(order: Any) -> Any:
        sides = [
            np.linalg.norm(a - b, axis=1)
            for a, b in itertools.combinations(corners[list(order)], 2)
        ]
        return sum(evaluate(force.name, force.function, *sides) for force in forces)

    plain = total(range(3))
    for a, b in itertools.combinations(range(3), 2):
        if particles.system.identical == 3 or particles.names[a] == particles.names[b]:
            swapped = total({a: b, b: a}.get(n, n) for n in range(3))
            if not np.allclose(
                plain, swapped, rtol=1e-7, atol=1e-12 * model.hbar2_over_m, equal_nan=True
            ):
                raise InputError(
                    f"{forces[-1].name}: "
                    f"W changes when the identical particles {a + 1} and {b + 1} "
                    "are exchanged; add the exchanged terms"
                )
