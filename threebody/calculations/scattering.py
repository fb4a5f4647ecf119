"""From a problem to the scattering of a particle on a bound pair."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from os import PathLike

import numpy as np

from threebody.building.model import build_model, build_request, notes
from threebody.calculations.calculation import calculation
from threebody.common.arrays import Array
from threebody.common.errors import InputError, real
from threebody.faddeev.matching import Channel, Matched
from threebody.faddeev.scattering import ScatteringSearch
from threebody.model.kinematics import reduced_masses
from threebody.model.model import Model
from threebody.model.register import FADDEEV
from threebody.problem import Problem, as_problem
from threebody.results.result import Row
from threebody.results.scattering import (
    Scattering,
    ScatteringChannel,
    ScatteringPoint,
    point_of,
)
from threebody.twobody.channels import wave_name
from threebody.twobody.thresholds import Thresholds, thresholds

from .calculation import checked_energies, scannable, with_errors

ACCURACY = 1e-4
_ACCURACIES = 1e-8, 0.1 + 1e-7  # rounding forbids a smaller one; 0.1 may come in single precision
_CLOSEST = 1e-7  # of the pair's energy: nearer to the threshold, use the scattering length


@calculation
def scatter(
    problem: Problem | str | PathLike[str],
    *,
    energies: Iterable[float] | None = None,
    accuracy: float = ACCURACY,
    progress: bool | None = None,
) -> Scattering:
    """Scatter a particle on a bound pair, below break-up, in the problem's J and parity.

    Parameters
    ----------
    energies
        Total energies, counted from three free particles at rest, and so negative.
    accuracy
        Of the elements of S. That of the scattering length is relative to it or to the size of the
        pair, whichever is larger.
    progress
        As in `solve`.
    """
    problem = as_problem(problem)
    accuracy = real("accuracy", accuracy, *_ACCURACIES)
    if problem.solver.method == "harmonics":
        raise InputError('solver.method: scattering needs "faddeev"; remove the key')
    model, request = build_model(problem), build_request(problem.replace({"basis": {}}))
    FADDEEV.require(model)
    limits, energies = thresholds(model), () if energies is None else checked_energies(energies)
    _require_below_break_up(limits, energies)
    found = ScatteringSearch(model, request, limits.lowest, energies, accuracy).run()

    (first, *points), (error, *errors) = found.points, found.errors
    roots = np.array([_outer_mass(model, channel) ** 0.25 for channel in first.channels])
    lengths, error = (matrix / np.outer(roots, roots) for matrix in (first.K, error))
    known = error.size and np.isfinite(error).all()
    return Scattering(
        problem=problem,
        threshold=limits.lowest,
        threshold_channel=limits.channel,
        scattering_lengths=tuple(np.linalg.eigvalsh((lengths + lengths.T) / 2).tolist()),
        scattering_length_error=float(np.linalg.norm(error, 2)) if known else None,
        points=tuple(
            _point(model, *point, limits.lowest - found.top)
            for point in zip(energies, points, errors, strict=True)
        ),
        converged=not found.failures,
        warnings=(*found.failures, *limits.warnings, *notes(problem)),
    )


def _require_below_break_up(limits: Thresholds, energies: Sequence[float]) -> None:
    if math.isinf(limits.breakup):
        raise InputError("scattering cannot take forces that confine")
    if not limits.lowest < limits.breakup:
        raise InputError("scattering needs a bound pair, and no pair is bound in these states")
    for energy in energies:
        if energy >= limits.breakup:
            raise InputError(
                f"scattering cannot take energies above break-up, such as {energy:g}; they count "
                f"from three free particles at rest, so choose from {limits.lowest:.7g} to 0"
            )
        if energy <= limits.lowest * (1 - _CLOSEST):
            raise InputError(
                f"the energy {energy:g} is not above the threshold, {limits.lowest:.9g} "
                f"({limits.channel}), so nothing scatters"
            )


def _outer_mass(model: Model, channel: Channel) -> float:
    return reduced_masses(model.space.system.masses, channel.order)[1]


def _point(
    model: Model, energy: float, found: Matched, error: Array, shift: float
) -> ScatteringPoint:
    """`shift` takes the pair's levels from the grid to the true threshold."""
    system, channels, areas = model.space.system, [], []
    for channel in found.channels:
        first, second, third = system.names(channel.order, channel.wave.tz)
        level = wave_name(channel.wave), channel.level, float(channel.energy + shift)
        channels.append(ScatteringChannel(third, (first, second), *level, channel.l2, channel.link))
        k_squared = 2 * _outer_mass(model, channel) * (energy - level[2]) / model.hbar2_over_m
        spins = (2 * channel.wave.j + 1) * (2 * system.spins(channel.order)[2] + 1)
        areas.append(math.pi / k_squared * (2 * model.space.J + 1) / spins)
    return point_of(energy, channels, found.K, error, areas)


def _scan_rows(result: Scattering) -> list[Row]:
    shared: Row = {"threshold": result.threshold}
    if (length := result.scattering_length) is not None:
        shared["scattering_length"] = length
        shared["scattering_length_error"] = result.scattering_length_error
    elif not result.points:
        raise InputError(
            f"{len(result.scattering_lengths)} channels have an s wave at the threshold, so there "
            "is no single scattering length; scan the phase shifts at some energies"
        )
    return [shared | row for row in result.to_rows() or [{}]]


_COLUMNS = {"threshold": float} | with_errors("scattering_length") | {"energy": float}
_COLUMNS |= {"fragments": str, "l": int, "Lambda": float} | with_errors("phase_shift")
scannable("scattering", scatter, _COLUMNS, _scan_rows, energies=checked_energies)
