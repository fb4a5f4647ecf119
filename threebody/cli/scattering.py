"""The command `scatter`."""

from contextlib import nullcontext
from pathlib import Path
from typing import Annotated, Any

from typer import Option

import threebody
from threebody.common.errors import InputError

from .options import Energies, Picture, Scheduler, Workers


def scatter(
    problem: Any,
    energies: Energies = None,
    lab_energies: Annotated[
        list[str] | None,
        Option(metavar="E ...", help="Of the particle on the pair at rest: sum over all J."),
    ] = None,
    angles: Annotated[
        list[str] | None,
        Option(metavar="A ...", help="Degrees, in the centre-of-mass frame. Default: 5:180:36."),
    ] = None,
    accuracy: Annotated[
        float | None,
        Option(help="Of S, and relative for a. Default: 1e-4; above break-up or summed, 1e-3."),
    ] = None,
    measured: Annotated[
        Path | None, Option(metavar="TABLE", help="Measured points, for --plot to show.")
    ] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    output: Annotated[
        Path | None,
        Option("--output", "-o", help="Save the result. A sum resumes, and may be a .csv."),
    ] = None,
    plot: Picture = None,
) -> Any:
    """Scatter a particle on a bound pair: S in one J and parity, or what is measured."""
    from threebody.common.executors import dask_executor

    from . import arguments

    if plot and not (energies or lab_energies):
        raise InputError("--plot draws curves, so it needs --energies or --lab-energies")
    if measured and not plot:
        raise InputError("--measured is for the picture, so it needs --plot")
    options: dict[str, Any] = {"energies": energies, "accuracy": accuracy, "measured": measured}
    options["lab_energies"] = arguments.energies(lab_energies, "--lab-energies")
    options["angles"] = arguments.energies(angles, "--angles")
    options["output"] = output if lab_energies else None
    with dask_executor(scheduler) if scheduler else nullcontext() as executor:
        return threebody.scatter(problem, workers=workers, executor=executor, **options)
