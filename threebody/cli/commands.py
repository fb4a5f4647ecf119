"""The commands and their options. The work is done in the modules beside this one."""

import json
import logging
from functools import partial
from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Exit, Option, Typer

from threebody.common.version import __version__

app = Typer(
    help="The quantum three-body problem in hyperspherical harmonics.\n\n"
    "To begin: threebody examples triton --output triton.toml; threebody solve triton.toml",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)

# So that K = -1 is refused as a quantum number, and not as an option.
NEGATIVE_NUMBERS = {"ignore_unknown_options": True}
File = Annotated[Path, Argument(metavar="FILE", help="A problem file.")]
Changes = Annotated[
    list[str] | None,
    Option("--set", metavar="FIELD=VALUE", help="Change fields, as in --set basis.k_max=40."),
]
# One --set may be followed by several changes.
MoreChanges = Annotated[list[str] | None, Argument(hidden=True, metavar="FIELD=VALUE")]
Format = Annotated[
    Literal["table", "csv", "json", "npz", "columns"] | None,
    Option(
        "--format",
        case_sensitive=False,
        help="columns suits a Fortran READ(*, *). Default: by the ending of --output, or table.",
    ),
]
Output = Annotated[Path | None, Option("--output", "-o", help="Write to this file.")]
PairOption = Annotated[
    tuple[int, int] | None, Option("--pair", metavar="I J", help="A pair: 1 2, 1 3 or 2 3.")
]
AsJson = Annotated[bool, Option("--json", help="Print one JSON object.")]
JsonOutput = Annotated[Path | None, Option("--output", "-o", help="Save that object to a file.")]
Picture = Annotated[Path | None, Option("--plot", help="Draw the result (PNG, PDF, SVG).")]
Energies = Annotated[
    list[str] | None,
    Option(metavar="E ...", help="Centre-of-mass energies: numbers, or first:last:count."),
]
Between = Annotated[
    tuple[str, str] | None, Option(metavar="A B", help="One pair, by its particles' names.")
]


def _version(wanted: bool) -> None:
    if wanted:
        print(f"threebody {__version__}")
        raise Exit


@app.callback()
def _options(
    version: Annotated[
        bool, Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
    verbose: Annotated[
        bool, Option("--verbose", "-v", help="Log each step to standard error.")
    ] = False,
) -> None:
    """Options before a command."""
    if verbose:
        logging.basicConfig(format="%(asctime)s %(message)s")
        logging.getLogger("threebody").setLevel(logging.INFO)


@app.command()
def solve(
    file: File,
    more: MoreChanges = None,
    changes: Changes = None,
    as_json: Annotated[bool, Option("--json", help="Print one JSON object.")] = False,
    output: Annotated[
        Path | None, Option("--output", "-o", help="Save the solution (NPZ) for threebody.load.")
    ] = None,
    plot: Annotated[Path | None, Option(help="Draw a one-page summary (PNG, PDF, SVG).")] = None,
    cross_check: Annotated[
        bool, Option("--cross-check", help="Solve by the other method too, and compare.")
    ] = False,
) -> None:
    """Find the lowest states of a problem."""
    from . import arguments, runs

    raise Exit(
        runs.solve(arguments.problem(file, changes, more), cross_check, as_json, output, plot)
    )


@app.command(context_settings=NEGATIVE_NUMBERS)
def pair(
    file: File,
    more: MoreChanges = None,
    changes: Changes = None,
    energies: Energies = None,
    between: Between = None,
    l_max: Annotated[int, Option(help="The highest partial wave.")] = 2,
    count: Annotated[int, Option(help="The most levels to list in a wave.")] = 5,
    as_json: AsJson = False,
    output: JsonOutput = None,
    plot: Picture = None,
) -> None:
    """Find the levels, scattering lengths and phase shifts of each pair."""
    from threebody.calculations.pairs import pair

    from . import arguments, delivery, pairs

    values, more = arguments.split_numbers(energies, more)
    problem = arguments.problem(file, changes, more)
    calculate = partial(pair, problem, energies=values, between=between, l_max=l_max, count=count)
    raise Exit(delivery.deliver(problem, calculate, pairs.page, as_json, output, plot))


@app.command(context_settings=NEGATIVE_NUMBERS)
def scatter(
    file: File,
    more: MoreChanges = None,
    changes: Changes = None,
    energies: Energies = None,
    accuracy: Annotated[float, Option(help="Of the S matrix, and relative for a.")] = 1e-4,
    as_json: AsJson = False,
    output: JsonOutput = None,
    plot: Picture = None,
) -> None:
    """Scatter a particle on a bound pair, below break-up."""
    from . import arguments, scattering

    values, more = arguments.split_numbers(energies, more)
    problem = arguments.problem(file, changes, more)
    raise Exit(scattering.run(problem, values, accuracy, as_json, output, plot))


@app.command()
def resonances(
    file: File,
    window: Annotated[
        tuple[float, float], Option(metavar="E1 E2", help="The energies to search between.")
    ],
    more: MoreChanges = None,
    changes: Changes = None,
    as_json: AsJson = False,
    output: JsonOutput = None,
    plot: Picture = None,
) -> None:
    """Find the energies and widths of the resonances in a window."""
    from threebody.calculations.resonance_search import resonances

    from . import arguments, continuum

    problem = arguments.problem(file, changes, more)
    calculate = partial(resonances, problem, window)
    raise Exit(continuum.run(problem, calculate, as_json, output, plot))


@app.command()
def transition(
    file: File,
    multipole: Annotated[str, Option(help="E1, E2, ... or M1.")],
    to: Annotated[str, Option(help="J and parity of the final state, such as 0+ or 3/2-.")],
    more: MoreChanges = None,
    changes: Changes = None,
    initial: Annotated[int, Option(help="The number of the file's state, from 0.")] = 0,
    final: Annotated[int, Option(help="The number of the final state, from 0.")] = 0,
    as_json: AsJson = False,
    output: JsonOutput = None,
    plot: Picture = None,
) -> None:
    """Find the strength of a transition between two bound states."""
    from threebody.calculations.electromagnetic.transitions import transition

    from . import arguments, continuum

    problem = arguments.problem(file, changes, more)
    calculate = partial(transition, problem, multipole, to, initial=initial, final=final)
    raise Exit(continuum.run(problem, calculate, as_json, output, plot))


@app.command(context_settings=NEGATIVE_NUMBERS)
def response(
    file: File,
    more: MoreChanges = None,
    changes: Changes = None,
    multipole: Annotated[str, Option(help="E1, E2, ...")] = "E1",
    energies: Energies = None,
    as_json: AsJson = False,
    output: Annotated[
        Path | None, Option("--output", "-o", help="Save that object, or the curve as NAME.csv.")
    ] = None,
    plot: Picture = None,
) -> None:
    """Find the sum rules, the polarizability and the continuum strength."""
    from threebody.calculations.electromagnetic.responses import response

    from . import arguments, continuum

    values, more = arguments.split_numbers(energies, more)
    problem = arguments.problem(file, changes, more)
    calculate = partial(response, problem, multipole, energies=values)
    raise Exit(continuum.run(problem, calculate, as_json, output, plot))


@app.command()
def show(
    file: Annotated[Path, Argument(metavar="SOLUTION", help="A file from --output.")],
    as_json: Annotated[bool, Option("--json", help="Print one JSON object.")] = False,
    as_toml: Annotated[bool, Option("--toml", help="Print its problem file instead.")] = False,
    plot: Annotated[Path | None, Option(help="Draw a one-page summary (PNG, PDF, SVG).")] = None,
) -> None:
    """Show a saved solution or result, without solving."""
    from . import runs

    raise Exit(runs.show(file, as_json, as_toml, plot))


@app.command()
def fit(
    file: File,
    vary: Annotated[str, Option(metavar="NAME", help="The parameter or field to tune.")],
    more: MoreChanges = None,
    changes: Changes = None,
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
    as_json: AsJson = False,
    output: Annotated[
        Path | None, Option("--output", "-o", help="Save what solve or pair would, at the fit.")
    ] = None,
    plot: Picture = None,
) -> None:
    """Tune one number to an energy, or to a pair's scattering length."""
    from threebody.calculations.fitting.fit import fit

    from . import arguments, delivery, fits

    problem = arguments.problem(file, changes, more)
    calculate = partial(
        fit,
        problem,
        vary,
        energy=energy,
        scattering_length=scattering_length,
        state=state,
        between=between,
        wave=wave,
        levels=levels,
    )
    raise Exit(delivery.deliver(problem, calculate, fits.page, as_json, output, plot))


@app.command()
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
    workers: Annotated[int | None, Option(help="Local processes. Default: one a core.")] = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on the Dask cluster at this address.")
    ] = None,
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
    from threebody.scans.tasks import task_for

    from . import arguments, runs

    values, more = arguments.split_numbers(energies, more)
    task = task_for(calculate, window=window, multipole=multipole, to=to, energies=values)
    problem, points = arguments.problem(file, changes, more), arguments.points(vary, together)
    raise Exit(runs.scan(problem, points, output, workers, scheduler, task))


@app.command(context_settings=NEGATIVE_NUMBERS)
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


@app.command()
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
    from threebody.calculations.matrix_elements import Hamiltonian

    from . import arguments, formats, listings

    state = {"J": total, "parity": parity, "L": orbital, "S": spin, "T": isospin}
    given = {f"state.{key}": value for key, value in state.items()} | {"basis.k_max": k_max}
    problem = arguments.problem(file, changes, more, given)
    formats.Writer(style, output, problem).write(listings.of_basis(Hamiltonian(problem).basis))


@app.command()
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
    style: Format = None,
    output: Output = None,
) -> None:
    """Print the matrix elements of a problem, with their labels."""
    from . import arguments, formats, listings

    problem = arguments.problem(file, changes, more)
    writer = formats.Writer(style, output, problem)
    writer.write(listings.of_matrix(problem, part, rho, pair, hbar_omega, n_max))


@app.command(context_settings=NEGATIVE_NUMBERS)
def selftest(
    block: Annotated[
        list[int] | None, Argument(metavar="[K L]", help="One block, in place of the paper's.")
    ] = None,
) -> None:
    """Run the tests of Efros's paper, and compare the errors."""
    from .selftest import run

    raise Exit(run(block or []))


@app.command()
def potentials() -> None:
    """List the catalogue of potentials."""
    from .catalogues import list_potentials

    list_potentials()


@app.command()
def examples(
    name: Annotated[str | None, Argument(metavar="[NAME]", help="The one to write out.")] = None,
    output: Annotated[
        Path | None, Option("--output", "-o", help="A new file or a folder. Default: print it.")
    ] = None,
) -> None:
    """List the example problems, or write one out."""
    from .catalogues import show_examples

    show_examples(name, output)


@app.command()
def schema() -> None:
    """Print the JSON Schema of problem files, for editors."""
    from threebody.problem import Problem

    print(json.dumps(Problem.model_json_schema(), indent=2))
