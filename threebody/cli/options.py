"""The options that commands share, and the frame of every command that calculates."""

import inspect
import re
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Argument, Exit, Option
from typer.core import TyperCommand

from threebody.common.errors import InputError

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
Picture = Annotated[Path | None, Option("--plot", help="Draw the result (PNG, PDF, SVG).")]
Energies = Annotated[
    list[Any] | None,
    Option(
        parser=str, metavar="E ...", help="Centre-of-mass energies: numbers, or first:last:count."
    ),
]
FinalState = Annotated[
    str | None, Option("--to", help="J and parity of the final state, such as 0+ or 3/2-.")
]
FinalProblem = Annotated[
    Path | None,
    Option(metavar="FILE", help="The final state's own problem, which --set leaves as it is."),
]
Between = Annotated[
    tuple[str, str] | None, Option(metavar="A B", help="One pair, by its particles' names.")
]
Workers = Annotated[int | None, Option(help="Local processes. Default: one a core.")]
Scheduler = Annotated[
    str | None, Option(metavar="ADDRESS", help="Run on the Dask cluster at this address.")
]


def _one_by_one(words: list[str], options: list[str]) -> Iterator[str]:
    """Each further number after one of these options gets the option's name before it."""
    last = before = None
    for word in words:
        if before not in options and last and re.fullmatch(r"[-−+]?[\d.][-−+\d.eE,:]*", word):
            yield last
        elif before not in options:
            last = name if (name := word.partition("=")[0]) in options else None
        yield (before := word)


class Command(TyperCommand):
    """Refuses an option that takes one value and is given two, since one would be ignored."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        lists = [o.opts[0] for o in self.params if str(vars(o).get("metavar")).endswith("...")]
        args = list(_one_by_one(args, lists))
        for option in self.params:
            places = [n for n, word in enumerate(args) if word.partition("=")[0] in option.opts]
            if option.opts[0][0] == "-" and not (option.multiple or vars(option).get("is_flag")):
                values = {
                    (*args[n].split("=", 1)[1:], *args[n + 1 :])[: option.nargs] for n in places
                }
                if len(values) > 1:
                    raise InputError(f"{option.opts[0]} is given twice, and takes one value")
        return super().parse_args(ctx, args)


def calculating(command: Callable[..., Any]) -> Callable[..., None]:
    """Add the file, --set, --json, --output and --plot to a function of a problem."""

    def whole(
        file: File,
        more: MoreChanges = None,
        changes: Changes = None,
        as_json: AsJson = False,
        output: Annotated[
            Path | None, Option("--output", "-o", help="Save the result, for show and for Python.")
        ] = None,
        plot: Picture = None,
        **own: Any,
    ) -> None:
        from . import arguments, delivery

        if "energies" in own:
            own["energies"], more = arguments.split_numbers(own["energies"], more)
        wanted = inspect.signature(command).parameters
        own |= {name: x for name, x in [("plot", plot), ("output", output)] if name in wanted}
        problem = arguments.problem(file, changes, more)
        inputs = (*problem._origin.files, *filter(None, [own.get("measured")]))
        target = delivery.Delivery(inputs, as_json, output, plot)
        raise Exit(target.run(partial(command, problem, **own)))

    shared, own = (list(inspect.signature(f).parameters.values()) for f in (whole, command))
    by_name = {p.name: p for p in [*shared[:3], *own[1:], *shared[3:-1]]}
    parameters = [p.replace(kind=p.KEYWORD_ONLY) for p in by_name.values()]
    vars(whole)["__signature__"] = inspect.Signature(parameters)
    whole.__name__, whole.__doc__ = command.__name__, command.__doc__
    whole.__annotations__ = {p.name: p.annotation for p in parameters}
    return whole
