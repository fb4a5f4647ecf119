"""From a checked problem to the model and the settings that the solver takes."""

from __future__ import annotations

import itertools
from dataclasses import replace
from typing import Any

import numpy as np

from threebody.basis.system import Space
from threebody.brackets.checks import InputError
from threebody.operators.model import Field, Model
from threebody.potentials.force import evaluate
from threebody.potentials.urbana import ThreeNucleonForce
from threebody.solver.level import Settings

from . import units
from .fields import Table
from .pair_entry import TERMS
from .pairs import with_pair_forces
from .particles import Cast
from .schema import Pair, Problem, Triple
from .shapes import as_function, from_catalogue, words
from .singularities import steps

SIDES = ("r12", "r13", "r23")


def build_model(problem: Problem, check_only: bool = False) -> Model:
    """With `check_only` no force is evaluated, and forbidden states stay in."""
    cast, state = Cast(problem), problem.state
    S, T = (None if value is None else float(value) for value in (state.S, state.T))
    space = Space(cast.system, float(state.J), state.parity == "-", state.L, S, T)
    assert space.sectors  # impossible quantum numbers are an error
    listed = tuple(cast.arrangement.index(n) for n in range(3))
    model = Model(space, cast.hbar2_over_m, {}, listed, mass_asymmetry=cast.mass_asymmetry)
    model = with_pair_forces(model, cast, check_only)
    for n, entry in enumerate(problem.triple):
        model = _with_triple(model, cast, f"triple[{n}]", entry, check_only)
    if model.scalar and not check_only:
        _require_symmetry(model, cast)
    return model


def build_settings(problem: Problem) -> Settings:
    return Settings(problem.state.count, **dict(problem.basis), **dict(problem.solver))


def notes(problem: Problem) -> list[str]:
    """Warnings about a problem that is valid, and perhaps not what was meant."""
    shapes = {
        f"pair[{n}].{key}": getattr(e, key) for n, e in enumerate(problem.pair) for key in TERMS
    }
    shapes |= {
        f"triple[{n}].hyperradial": entry.hyperradial for n, entry in enumerate(problem.triple)
    }
    entries: list[Pair | Triple] = [*problem.pair, *problem.triple]
    unused = [
        f"parameters.{name}: no formula uses it"
        for name in problem.parameters
        if not any(name in words(entry) - entry.parameters.keys() for entry in entries)
    ]
    return (
        Cast(problem).notes
        + unused
        + [
            f"{field}: "
            f"the table ends at r = {table.r[-1]:g} with V = {table.values[-1]:g}, and V is "
            "zero beyond"
            for field, table in shapes.items()
            if isinstance(table, Table)
            and abs(table.values[-1]) > 1e-3 * (max(0, -min(table.values)) or max(table.values))
        ]
    )


def _with_triple(model: Model, cast: Cast, field: str, entry: Triple, check_only: bool) -> Model:
    if entry.potential is entry.hyperradial is entry.scalar is None:
        raise InputError(
            f'{field}: the entry has no force; add potential = "uix", hyperradial or scalar'
        )

    def compiled(key: str, variables: tuple[str, ...]) -> Field:
        function = as_function(
            f"{field}.{key}",
            getattr(entry, key),
            variables,
            cast.problem.parameters | entry.parameters,
        )
        return Field(f"{field}.{key}", lambda *points: entry.scale * function(*points))

    if force := from_catalogue(field, entry):
        if not isinstance(force, ThreeNucleonForce):
            raise InputError(
                f"{field}.potential: {entry.potential} is a pair force; put it under [[pair]]"
            )
        if cast.system.isospin is None:
            raise InputError(
                f"{field}.potential: {entry.potential} is for three nucleons, n or p; remove it"
            )
        energy, length = units.conversion(force.units, cast.problem.units)
        force = replace(
            force,
            A_2pi=force.A_2pi * energy * entry.scale,
            U_0=force.U_0 * energy * entry.scale,
            exchange=force.exchange.scaled(1, length),
            repulsion=force.repulsion.scaled(1, length),
        )
        model = replace(model, three_nucleon=(*model.three_nucleon, force))
    if entry.hyperradial is not None:
        model = replace(model, hyperradial=(*model.hyperradial, compiled("hyperradial", ("rho",))))
        if not check_only:
            found = steps(*model.hyperradial[-1], "rho")
            model = replace(model, hyperradial_steps=model.hyperradial_steps + found)
    if entry.scalar is not None:
        model = replace(model, scalar=(*model.scalar, compiled("scalar", SIDES)))
    return model


def _require_symmetry(model: Model, cast: Cast) -> None:
    """The basis would silently average a W that tells identical particles apart."""
    corners = (
        np.random.default_rng(0).normal(size=(3, 200, 3)) * np.geomspace(1e-6, 1e6, 200)[:, None]
    )

    def total(order: Any) -> Any:
        sides = [
            np.linalg.norm(a - b, axis=1)
            for a, b in itertools.combinations(corners[list(order)], 2)
        ]
        return sum(evaluate(*field, *sides) for field in model.scalar)

    plain = total(range(3))
    for a, b in itertools.combinations(range(3), 2):
        if cast.system.identical == 3 or cast.names[a] == cast.names[b]:
            swapped = total({a: b, b: a}.get(n, n) for n in range(3))
            if not np.allclose(
                plain, swapped, rtol=1e-7, atol=1e-12 * model.hbar2_over_m, equal_nan=True
            ):
                raise InputError(
                    f"{model.scalar[-1].name}: "
                    f"W changes when the identical particles {a + 1} and {b + 1} "
                    "are exchanged; add the exchanged terms"
                )
