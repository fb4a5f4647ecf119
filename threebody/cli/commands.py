"""The commands and their options. The work is done in the modules beside this one."""

import json
import logging
import sys
from contextlib import nullcontext
from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Argument, Context, Exit, Option, Typer

import threebody
from threebody.common.display import plain
from threebody.common.errors import InputError
from threebody.common.version import __version__

from . import exporting, scattering
from .interrupts import interruptible
from .options import (
    AsJson,
    Between,
    Changes,
    Command,
    Energies,
    File,
    FinalProblem,
    FinalState,
    Format,
    MoreChanges,
    Output,
    PairOption,
    Picture,
    Scheduler,
    Workers,
    calculating,
)

app = Typer(
    help="The quantum three-body problem in hyperspherical harmonics.\n\n"
    "To begin: threebody examples triton --output triton.toml; threebody solve triton.toml",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)

command = app.command(cls=Command)
# So that K = -1 is refused as a quantum number, and not as an option.
command_with_numbers = app.command(cls=Command, context_settings={"ignore_unknown_options": True})


def _version(wanted: bool) -> None:
    if wanted:
        print(f"threebody {__version__}")
        raise Exit


@app.callback()
def _options(
    context: Context,
    version: Annotated[
        bool, Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
    verbose: Annotated[
        bool, Option("--verbose", "-v", help="Log each step to standard error.")
    ] = False,
) -> None:
    """Options before a command."""
    context.with_resource(interruptible())
    if verbose:
        logging.basicConfig(format="%(asctime)s %(message)s")
        logging.getLogger("threebody").setLevel(logging.INFO)


@command
@calculating
def solve(
    problem: Any,
    cross_check: Annotated[
        bool, Option("--cross-check", help="Solve by the other method too, and compare.")
    ] = False,
) -> Any:
    """Find the lowest states of a problem."""
    return threebody.solve(problem, cross_check=cross_check)


@command_with_numbers
@calculating
def pair(
    problem: Any,
    energies: Energies = None,
    between: Between = None,
    l_max: Annotated[int, Option(help="The highest partial wave.")] = 2,
    count: Annotated[int, Option(help="The most levels to list in a wave.")] = 5,
) -> Any:
    """Find the levels, scattering lengths and phase shifts of each pair."""
    return threebody.pair(problem, energies=energies, between=between, l_max=l_max, count=count)


command_with_numbers(calculating(scattering.scatter))


@command
@calculating
def resonances(
    problem: Any,
    window: Annotated[
        tuple[float, float], Option(metavar="E1 E2", help="The energies to search between.")
    ],
) -> Any:
    """Find the energies and widths of the resonances in a window."""
    return threebody.resonances(problem, window)


@command
@calculating
def transition(
    problem: Any,
    multipole: Annotated[str, Option(help="E0, E1, ..., M1; or F or GT, with --final-problem.")],
    to: FinalState = None,
    final_problem: FinalProblem = None,
    initial: Annotated[int, Option(help="The number of the file's state, from 0.")] = 0,
    final: Annotated[int, Option(help="The number of the final state, from 0.")] = 0,
) -> Any:
    """Find the strength of a transition between two bound states."""
    states: dict[str, Any] = {"initial": initial, "final": final, "final_problem": final_problem}
    return threebody.transition(problem, multipole, to, **states)


@command
@calculating
def structure(
    problem: Any,
    state: Annotated[int, Option(help="The number of the state, from 0.")] = 0,
    momenta: Annotated[
        str | None, Option(metavar="a,b,c", help="Wave numbers q and k; or first:last:count.")
    ] = None,
) -> Any:
    """Find a state's form factors, momentum distributions and overlaps with bound pairs."""
    from .arguments import energies

    return threebody.structure(
        problem, state=state, momenta=energies(momenta and [momenta], "--momenta")
    )


@command_with_numbers
@calculating
def response(
    problem: Any,
    multipole: Annotated[str, Option(help="E1, E2, ...")] = "E1",
    energies: Energies = None,
) -> Any:
    """Find the sum rules, the polarizability and the continuum strength.

    An --output that ends in .csv gets the curve alone.
    """
    return threebody.response(problem, multipole, energies=energies)


@command
@calculating
def fit(
    problem: Any,
    vary: Annotated[str, Option(metavar="NAME", help="The parameter or field to tune.")],
    energy: Annotated[
        float | None, Option(help="Of the three particles; with --between or --wave, of a pair.")
    ] = None,
    state: Annotated[int, Option(help="The number of the state that is to have it.")] = 0,
    scattering_length: Annotated[float | None, Option(help="Of a pair; it may be inf.")] = None,
    levels: Annotated[
        int | None, Option(help="How many levels the pair is to have at that length.")
    ] = None,
    between: Between = None,
    wave: Annotated[str | None, Option(help="Such as 3S1. Default: the s wave.")] = None,
) -> Any:
    """Tune one number to an energy, or to a pair's scattering length."""
    target: dict[str, Any] = {"energy": energy, "scattering_length": scattering_length}
    target |= {"state": state, "levels": levels, "between": between, "wave": wave}
    return threebody.fit(problem, vary, **target)


@command
def show(
    file: Annotated[Path, Argument(metavar="SOLUTION", help="A file from --output.")],
    as_json: AsJson = False,
    as_toml: Annotated[bool, Option("--toml", help="Print its problem file instead.")] = False,
    plot: Picture = None,
) -> None:
    """Show a saved solution or result, without solving."""
    from .delivery import Delivery

    if as_toml and (as_json or plot):
        raise InputError(f"choose one of {'--json' if as_json else '--plot'} and --toml")
    result = threebody.load(file)
    if as_toml:
        return print(result.problem.to_toml(), end="")
    if not as_json:  # whose fields are those of the saved result
        result = getattr(result, "fit", None) or result
    raise Exit(Delivery((file,), as_json, None, plot).run(lambda: result))


@command
def scan(
    file: File,
    vary: Annotated[
        list[str],
        Option(
            metavar="FIELD=VALUES",
            help="A field or parameter, and a,b,c or first:last:count. Several make a grid.",
        ),
    ],
    output: Annotated[
        Path, Option("--output", "-o", help="The CSV file. If it exists, the scan resumes.")
    ],
    more: MoreChanges = None,
    changes: Changes = None,
    together: Annotated[
        bool, Option("--together", help="Go through the lists in step, not over their grid.")
    ] = False,
    workers: Workers = None,
    scheduler: Scheduler = None,
    calculate: Annotated[
        str, Option(help="energies, moments, resonances, transition, response or scattering.")
    ] = "energies",
    window: Annotated[
        tuple[float, float] | None, Option(metavar="E1 E2", help="For resonances.")
    ] = None,
    multipole: Annotated[str | None, Option(help="For a transition or a response.")] = None,
    to: Annotated[str | None, Option(help="For a transition.")] = None,
    energies: Annotated[
        list[str] | None,
        Option(metavar="a,b,c", help="Of a curve; or first:last:count."),
    ] = None,
) -> None:
    """Solve a problem for many values of its fields."""
    from threebody.common import executors
    from threebody.common.progress import progress_bar
    from threebody.scans import driver, tasks

    from . import arguments, outputs

    values, more = arguments.split_numbers(energies, more)
    task = tasks.task_for(calculate, window=window, multipole=multipole, to=to, energies=values)
    problem, points = arguments.problem(file, changes, more), arguments.points(vary, together)
    if scheduler is not None and workers is not None:
        raise InputError("--workers counts local processes, so it cannot go with --scheduler")
    outputs.require_safe(problem._origin.files, for_scan=True, output=output)
    cluster = nullcontext() if scheduler is None else executors.dask_executor(scheduler)
    with cluster as executor, progress_bar() as show:
        rows = driver.run(problem, points, output, executor, workers, show, task)
    print(f"{len(rows)} rows in {plain(output)}")
    if short := [row for row in rows if row["status"] != "ok"]:
        cause = plain(short[0]["message"])
        print(f"{len(short)} failed or did not converge. The first: {cause}", file=sys.stderr)
        raise Exit(1)


@command_with_numbers
def brackets(
    k: Annotated[int, Argument(metavar="K", help="Hypermomentum.")],
    l: Annotated[int, Argument(metavar="L", help="Total orbital momentum.")],
    phi: Annotated[
        str | None,
        Option(help="In radians, such as 0.7 or pi/4. Default: -pi/3, the exchange (13)."),
    ] = None,
    cos: Annotated[str | None, Option(help="cos φ, with --sin.")] = None,
    sin: Annotated[str | None, Option(help="sin φ, such as -sqrt(3)/2.")] = None,
    masses: Annotated[
        tuple[str, str, str] | None,
        Option(metavar="M1 M2 M3", help="With --pair: the angle from the pair 1 2 to that one."),
    ] = None,
    pair: PairOption = None,
    column: Annotated[
        tuple[int, int] | None, Option(metavar="L1 L2", help="Only the column of this channel.")
    ] = None,
    orthogonal: Annotated[bool, Option("--orthogonal", help="Of the proper rotation.")] = False,
    exact: Annotated[bool, Option("--exact", help="As surds.")] = False,
    digits: Annotated[int | None, Option(help="To this many digits.")] = None,
    style: Format = None,
    output: Output = None,
) -> None:
    """Print the brackets ⟨l1' l2'|l1 l2⟩ of a (K, L) block."""
    from . import arguments, formats, listings

    writer = formats.Writer(style, output)
    angle = arguments.angle(phi, cos, sin, masses, pair, exact=exact or digits is not None)
    writer.write(listings.of_brackets(k, l, angle, column, orthogonal, exact, digits))


@command
def basis(
    file: Annotated[
        Path | None, Argument(metavar="[FILE]", help="A problem file. Without one: three nucleons.")
    ] = None,
    more: MoreChanges = None,
    changes: Changes = None,
    k_max: Annotated[int | None, Option(help="The largest hypermomentum.")] = None,
    total: Annotated[str | None, Option("--J", help="Without a file, 1/2 by default.")] = None,
    parity: Annotated[str | None, Option(help="Without a file, + by default.")] = None,
    orbital: Annotated[int | None, Option("--L", help="Keep only this L.")] = None,
    spin: Annotated[str | None, Option("--S", help="Keep only this S.")] = None,
    isospin: Annotated[str | None, Option("--T", help="Keep only this T.")] = None,
    style: Format = None,
    output: Output = None,
) -> None:
    """Print the states of a basis, each expanded over channels."""
    from . import arguments, formats, listings

    state = {"J": total, "parity": parity, "L": orbital, "S": spin, "T": isospin}
    given = {f"state.{key}": value for key, value in state.items()} | {"basis.k_max": k_max}
    problem = arguments.problem(file, changes, more, given)
    writer = formats.Writer(style, output, problem._origin.files)
    writer.write(listings.of_basis(threebody.Hamiltonian(problem).basis))


@command
def matrix(
    file: File,
    more: MoreChanges = None,
    changes: Changes = None,
    part: Annotated[
        Literal["T", "V", "H"] | None,
        Option(case_sensitive=False, help="In the full basis. Default: H."),
    ] = None,
    rho: Annotated[
        float | None, Option(help="Instead, V between the harmonics at this hyperradius.")
    ] = None,
    pair: PairOption = None,
    hbar_omega: Annotated[
        float | None, Option(help="With --n-max: between oscillator states of this energy.")
    ] = None,
    n_max: Annotated[int | None, Option(help="The most oscillator quanta.")] = None,
    operator: Annotated[
        str | None,
        Option(help="In place of H: E0, E1, ..., M1, F, GT, or an operator's TOML file."),
    ] = None,
    to: FinalState = None,
    final_problem: FinalProblem = None,
    style: Format = None,
    output: Output = None,
) -> None:
    """Print the matrix elements of a problem, with their labels."""
    from . import arguments, formats, listings, operator_listings

    problem = arguments.problem(file, changes, more)
    final = arguments.final_problem(problem, to, final_problem)
    writer = formats.Writer(style, output, (*problem._origin.files, *final._origin.files))
    if operator is None:
        if final is not problem:
            raise InputError("--to and --final-problem need an --operator")
        return writer.write(listings.of_matrix(problem, part, rho, pair, hbar_omega, n_max))
    if part or pair:
        raise InputError("--operator cannot go with --part or --pair")
    return writer.write(
        operator_listings.of_operator(operator, final, problem, rho, hbar_omega, n_max)
    )


command(exporting.export)


@command_with_numbers
def selftest(
    block: Annotated[
        list[int] | None, Argument(metavar="[K L]", help="One block, in place of the paper's.")
    ] = None,
) -> None:
    """Run the tests of Efros's paper, and compare the errors."""
    from .selftest import run

    raise Exit(run(block or []))


@command
def potentials() -> None:
    """List the catalogue of potentials."""
    from .catalogues import list_potentials

    list_potentials()


@command
def examples(
    name: Annotated[str | None, Argument(metavar="[NAME]", help="The one to write out.")] = None,
    output: Annotated[
        Path | None, Option("--output", "-o", help="A new file or a folder. Default: print it.")
    ] = None,
) -> None:
    """List the example problems, or write one out."""
    from .catalogues import show_examples

    show_examples(name, output)


@command
def schema() -> None:
    """Print the JSON Schema of problem files, for editors."""
    print(json.dumps(threebody.Problem.model_json_schema(), indent=2))
