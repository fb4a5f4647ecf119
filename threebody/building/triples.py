"""One [[triple]] entry, turned into three-body forces."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from threebody.common.arrays import Array
from threebody.common.errors import InputError
from threebody.model.model import Interaction, Model
from threebody.potentials.force import evaluate
from threebody.potentials.three_body import HyperradialForce, ScalarForce
from threebody.schema import units
from threebody.schema.sections import Triple

from .particles import Particles
from .shapes import as_function, from_catalogue, naming
from .singularities import steps

_SIZES = np.geomspace(1e-6, 1e6, 200)  # of random triangles: a W that differs between them passes
_RELATIVE, _ABSOLUTE = 1e-7, 1e-12  # the asymmetry that is taken for rounding; the second in ħ²/m


def triple_forces(
    field: str, entry: Triple, particles: Particles, check_only: bool
) -> Iterator[Interaction]:
    """With `check_only` no force is evaluated."""
    if entry.potential is entry.hyperradial is entry.scalar is None:
        raise InputError(
            f'{field}: the entry has no force; add potential = "uix", hyperradial or scalar'
        )

    problem = particles.problem

    def compiled(key: str, *variables: str) -> tuple[str, Callable[..., Array]]:
        name, parameters = f"{field}.{key}", problem.parameters | entry.parameters
        function = as_function(name, getattr(entry, key), variables, parameters, problem.units)
        return name, lambda *points: entry.scale * function(*points)

    if entry.hyperradial is not None:
        name, function = compiled("hyperradial", "rho")
        yield HyperradialForce(name, function, () if check_only else steps(name, function, "rho"))
    if entry.scalar is not None:
        yield ScalarForce(*compiled("scalar", "r12", "r13", "r23"))
    if force := from_catalogue(field, entry):
        with naming(f"{field}.potential"):
            if force.for_nucleons and particles.system.isospin is None:
                raise InputError(f"{force.name} is for three nucleons, n or p; remove it")
            energy, length = units.conversion(force.units, problem.units)
        if getattr(force, "contacts", ()):
            raise InputError(
                f"{field}.parameters: {force.name} needs a regulator; "
                "give local_cutoff, nonlocal_cutoff or both, in MeV"
            )
        yield force.scaled(energy * entry.scale, length)


def require_symmetry(model: Model, particles: Particles) -> None:
    """The basis would silently average a W that tells identical particles apart."""
    if not (forces := model.three_body(ScalarForce)):
        return
    corners = np.random.default_rng(0).normal(size=(3, len(_SIZES), 3)) * _SIZES[:, None]

    def total(order: list[int]) -> Any:
        sides = np.linalg.norm(corners[order][[0, 0, 1]] - corners[order][[1, 2, 2]], axis=2)
        return sum(evaluate(force.name, force.function, *sides) for force in forces)

    plain, floor = total([0, 1, 2]), _ABSOLUTE * model.hbar2_over_m
    for (a, b), swapped in {(0, 1): [1, 0, 2], (0, 2): [2, 1, 0], (1, 2): [0, 2, 1]}.items():
        identical = particles.system.identical == 3 or particles.names[a] == particles.names[b]
        if identical and not np.allclose(plain, total(swapped), _RELATIVE, floor, equal_nan=True):
            raise InputError(
                f"{forces[-1].name}: W changes when the identical particles {a + 1} and {b + 1} "
                "are exchanged; add the exchanged terms"
            )
