"""The command `export`."""

import sys
from contextlib import nullcontext
from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Exit, Option

from .options import AsJson, Changes, File, MoreChanges, Picture, Scheduler, Workers


def export(
    file: File,
    hbar_omega: Annotated[float, Option(help="The oscillator energy in MeV.")],
    emax: Annotated[int, Option(help="The most quanta 2n + l of an orbit.")],
    output: Annotated[
        Path,
        Option("--output", "-o", help="NAME.me2j or NAME.me3j, perhaps with .gz or .bin after it."),
    ],
    more: MoreChanges = None,
    changes: Changes = None,
    e3max: Annotated[
        int | None, Option(help="For me3j: the most quanta of three orbits. Default: 3 emax.")
    ] = None,
    srg: Annotated[
        float | None, Option(help="Evolve to this λ in fm⁻¹; me3j with the induced force.")
    ] = None,
    srg_n_max: Annotated[
        str | None,
        Option(metavar="N,N,...", help="The quanta of the evolved space, for J = 1/2, 3/2, ..."),
    ] = None,
    srg_hbar_omega: Annotated[float | None, Option(help="The ħω of the evolved space.")] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    as_json: AsJson = False,
    plot: Picture = None,
) -> None:
    """Write the forces between oscillator orbits, for many-body codes. A killed run resumes."""
    from threebody.calculations.laboratory.export import carry_out
    from threebody.calculations.laboratory.plan import Plan
    from threebody.common.display import plain
    from threebody.common.executors import dask_executor
    from threebody.reading.toml import parse_value

    from . import arguments, delivery, outputs

    problem = arguments.problem(file, changes, more)
    sizes = None if srg_n_max is None else [parse_value(x) for x in srg_n_max.split(",")]
    plan = Plan(problem, hbar_omega, emax, e3max, output, (srg, sizes, srg_hbar_omega))
    outputs.require_safe(problem._origin.files, for_scan=True, output=output, plot=plot)
    print(plain(plan.notice), file=sys.stderr, flush=True)
    with dask_executor(scheduler) if scheduler else nullcontext() as executor:
        target = delivery.Delivery(problem._origin.files, as_json, None, plot)
        raise Exit(target.run(partial(carry_out, plan, workers, executor)))
