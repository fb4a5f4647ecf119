"""The function that users call, and its columns in a scan."""

from __future__ import annotations

from collections.abc import Iterable
from concurrent.futures import Executor
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from threebody.calculations.calculation import calculation, checked_energies, scannable, with_errors
from threebody.common.errors import InputError, reals
from threebody.common.executors import checked_workers
from threebody.common.files import require_writable
from threebody.problem import Problem, as_problem
from threebody.reading.measurements import read_measurements
from threebody.results.result import Row
from threebody.results.scattering import Scattering
from threebody.schema.units import labels_of

from .all_waves import ANGLES, in_all_waves
from .one_wave import in_one_wave


@calculation
def scatter(
    problem: Problem | str | PathLike[str],
    *,
    energies: Iterable[float] | None = None,
    lab_energies: Iterable[float] | None = None,
    angles: Iterable[float] | None = None,
    accuracy: float | None = None,
    measured: str | PathLike[str] | None = None,
    output: str | PathLike[str] | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: bool | None = None,
) -> Any:
    """Scatter a particle on a bound pair. It gives a `Scattering`, or for a sum `CrossSections`.

    Parameters
    ----------
    energies
        From three free particles at rest. The result has S in the problem's J and parity, and the
        scattering length.
    lab_energies, angles
        In place of those: of the particle, on the lowest pair at rest; and degrees in the
        centre-of-mass frame. The result has what is measured, summed over J and parity.
    accuracy
        Of the elements of S, and of the scattering length in proportion. By default 1e-4; above
        break-up and for a sum, 1e-3.
    measured
        For a sum: a table of points, which its pictures show.
    output
        For a sum: the file to save it in. Its blocks are kept beside that, so a run resumes.
    workers, executor
        For the blocks of a sum, as in `scan`.
    progress
        As in `solve`.
    """
    problem = as_problem(problem)
    if lab_energies is None:
        own = {"angles": angles, "measured": measured, "output": output}
        for name, value in (own | {"workers": workers, "executor": executor}).items():
            if value is not None:
                raise InputError(f"{name} is for a sum over all J, so it needs lab_energies")
        return in_one_wave(
            problem, () if energies is None else checked_energies(energies), accuracy
        )
    if energies is not None:
        raise InputError("give either energies, for one J and parity, or lab_energies")
    beams = tuple(dict.fromkeys(reals("lab_energies", lab_energies)))
    degrees = ANGLES if angles is None else reals("angles", angles)
    points = (
        () if measured is None else read_measurements(measured, labels_of(problem.units).length)
    )
    if output is not None:
        require_writable(output := Path(output))
    where = checked_workers(workers, executor), executor
    found = in_all_waves(problem, beams, degrees, accuracy, output, where)
    return replace(found, _measured=points)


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
