"""From a problem to the S matrix and the scattering length of its J and parity."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from threebody.building.model import build_model, notes
from threebody.common.driver import CutShort, OutOfBudget, converge
from threebody.common.errors import InputError, real
from threebody.common.threads import own_threads
from threebody.faddeev.forces import MOST_J
from threebody.faddeev.free_motion import Fragments
from threebody.faddeev.scattering import Collision, ScatteringSearch
from threebody.model.kinematics import reduced_masses
from threebody.model.model import Model
from threebody.model.register import FADDEEV
from threebody.problem import Problem
from threebody.results.channel_spin import in_channel_spin
from threebody.results.scattering import (
    Scattering,
    ScatteringChannel,
    ScatteringPoint,
    point_of,
)
from threebody.twobody.channels import wave_name
from threebody.twobody.thresholds import Thresholds, thresholds

ACCURACY, ROUGH_ACCURACY = 1e-4, 1e-3  # by default; the second above break-up, and for sums over J
_ACCURACIES = 1e-8, 0.1 + 1e-7  # rounding forbids a smaller one; 0.1 may come in single precision
_CLOSEST = 1e-7  # of the pair's energy: nearer to the threshold, use the scattering length


def checked_accuracy(accuracy: float | None, rough: bool) -> float:
    return real(
        "accuracy",
        (ROUGH_ACCURACY if rough else ACCURACY) if accuracy is None else accuracy,
        *_ACCURACIES,
    )


def scattering_model(problem: Problem) -> Model:
    if problem.solver.method == "harmonics":
        raise InputError('solver.method: scattering needs "faddeev"; remove the key')
    FADDEEV.require(model := build_model(problem))
    if any(model.forbidden.values()):  # the iteration stalls on the states that it has lifted
        raise FADDEEV.refusal("the projection of forbidden states; use supersymmetry", "scattering")
    real("state.J, for the Faddeev method,", model.space.J, 0, MOST_J)
    return model


def collisions(
    problem: Problem, model: Model, energies: Sequence[float | None], accuracy: float
) -> tuple[list[Collision], list[str]]:
    """With what fell short. An energy of None is the threshold."""
    try:
        search = ScatteringSearch(model, problem.solver.max_iterations, energies, accuracy)
        with own_threads():
            status = converge(search.study())
    except CutShort:
        raise
    except OutOfBudget as error:
        raise InputError(f"the scattering could not be started: {error}") from None
    return search.collisions, status.failures("the accuracy was not reached", "resolution")


def in_one_wave(problem: Problem, energies: Sequence[float], accuracy: float | None) -> Scattering:
    accuracy = checked_accuracy(accuracy, max(energies, default=0) > 0)
    limits = thresholds(model := scattering_model(problem))
    _require_open_channels(limits, energies)
    (first, *others), failures = collisions(problem, model, [None, *energies], accuracy)
    roots = np.array([_outer_mass(model, channel) ** 0.25 for channel in first.channels])
    lengths, error = (matrix / np.outer(roots, roots) for matrix in first[1:])
    known = error.size and np.isfinite(error).all()
    return Scattering(
        problem=problem,
        threshold=limits.lowest,
        threshold_channel=limits.channel,
        scattering_lengths=tuple(np.linalg.eigvalsh(lengths).tolist()),
        scattering_length_error=float(np.linalg.norm(error, 2)) if known else None,
        points=tuple(point_at(model, *x) for x in zip(energies, others, strict=True)),
        converged=not failures,
        warnings=(*failures, *limits.warnings, *notes(problem)),
    )


def _require_open_channels(limits: Thresholds, energies: Sequence[float]) -> None:
    if math.isinf(limits.breakup):
        raise InputError("scattering cannot take forces that confine")
    if not limits.lowest < limits.breakup:
        raise InputError("scattering needs a bound pair, and no pair is bound in these states")
    for energy in energies:
        if energy <= limits.lowest * (1 - _CLOSEST):
            raise InputError(
                f"the energy {energy:g} is not above the threshold, {limits.lowest:.9g} "
                f"({limits.channel}), so nothing scatters"
            )


def _outer_mass(model: Model, channel: Fragments) -> float:
    return reduced_masses(model.space.system.masses, channel.order)[1]


def point_at(model: Model, energy: float, found: Collision) -> ScatteringPoint:
    system, channels, areas, spins = model.space.system, [], [], []
    for channel in found.channels:
        first, second, third = system.names(channel.order, channel.wave.tz)
        level = wave_name(channel.wave), channel.level, channel.energy
        channels.append(ScatteringChannel(third, (first, second), *level, channel.l2, channel.link))
        k_squared = 2 * _outer_mass(model, channel) * (energy - channel.energy) / model.hbar2_over_m
        spins.append((channel.wave.j, system.spins(channel.order)[2]))
        areas.append(
            math.pi / k_squared * (2 * model.space.J + 1) / math.prod(2 * s + 1 for s in spins[-1])
        )
    point = point_of(energy, channels, found.matrix, found.error, areas)
    return point._replace(channel_spin=in_channel_spin(point, spins, model.space.J))
