"""From a checked problem to the model and the settings that the solver takes."""

from __future__ import annotations

from dataclasses import replace

from threebody.common.errors import InputError
from threebody.model.model import Model
from threebody.model.request import Request
from threebody.model.system import Space
from threebody.schema.sections import Statement

from .hints import HINTS
from .pairs import with_pair_forces
from .particles import Particles
from .triples import require_symmetry, triple_forces


def build_model(
    problem: Statement, check_only: bool = False, host: Statement | None = None
) -> Model:
    """With `check_only` no force is evaluated, and forbidden states stay in.

    With a `host`, the forces are an operator in that problem, and no Coulomb force is added.
    """
    particles, state = Particles(problem, host), problem.state
    S, T = (None if value is None else float(value) for value in (state.S, state.T))
    space = Space(particles.system, float(state.J), state.parity == "-", state.L, S, T)
    assert space.sectors  # impossible quantum numbers are an error
    listed = tuple(particles.arrangement.index(n) for n in range(3))
    asymmetry = particles.mass_asymmetry
    model = Model(space, particles.hbar2_over_m, {}, listed=listed, mass_asymmetry=asymmetry)
    model = with_pair_forces(model, particles, check_only)
    forces = [
        force
        for n, entry in enumerate(problem.triple)
        for force in triple_forces(f"triple[{n}]", entry, particles, check_only)
    ]
    model = replace(model, three_body_forces=tuple(forces))
    if not check_only:
        require_symmetry(model, particles)
    return model


def build_request(problem: Statement) -> Request:
    request = Request(problem.state.count, **dict(problem.basis), **dict(problem.solver))
    for key in ("k_max", "radial_size", "radial_scale"):
        if getattr(request, key) is not None:
            if request.method == "faddeev":
                raise InputError(
                    f"basis.{key} belongs to the harmonics, so it cannot go with solver.method = "
                    f'"faddeev"; remove one of them, as with --set basis.{key}=none'
                )
            return replace(request, method="harmonics")
    return request


def notes(problem: Statement) -> list[str]:
    """Warnings about a problem that is valid, and perhaps not what was meant."""
    particles = Particles(problem)
    return [text for hint in HINTS for text in hint(particles)]
