"""What commands do with a result: --json, --output, --plot and the exit status."""

from __future__ import annotations

import importlib
import json
import sys
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from threebody.calculations.calculation import Interrupted
from threebody.common.display import plain
from threebody.common.driver import running
from threebody.common.errors import InputError
from threebody.common.files import replacing
from threebody.common.progress import progress_bar
from threebody.results.result import Result

from .outputs import require_safe

_PICTURES = ("png", "pdf", "svg", "eps", "jpg")


class Delivery(NamedTuple):
    inputs: tuple[Path, ...]  # files that must not be replaced
    as_json: bool
    output: Path | None
    plot: Path | None

    def run(self, calculate: Callable[[], Result]) -> int:
        """Check the files, calculate, write and print. The value is the exit status."""
        require_safe(self.inputs, output=self.output, plot=self.plot)
        if self.plot:
            _picture_format(self.plot)
        try:
            with progress_bar() as show, running(show=show):
                result = calculate()
        except Interrupted as interrupt:
            self._deliver(interrupt.result)
            raise
        self._deliver(result)
        return 0 if result.converged else 1

    def _deliver(self, result: Result) -> None:
        """The files come first, and neither they nor the report can be lost by the other."""
        try:
            if self.output:
                require_safe(self.inputs, output=self.output)
                result.save(self.output)
            if self.plot:
                self._draw(result, self.plot)
        finally:
            print(json.dumps(result.to_dict(), indent=2) if self.as_json else result, flush=True)
            for text in result.warnings if self.as_json else ():
                print(f"Warning: {plain(text)}", file=sys.stderr)

    def _draw(self, result: Result, path: Path) -> None:
        from threebody.plot.axes import remove_warnings

        page = remove_warnings(result._draw())  # its head or its foot has them once
        require_safe(self.inputs, plot=path)
        with replacing(path) as file, warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph")  # letters of a title that the font lacks
            page.savefig(file, format=_picture_format(path), dpi=130)


def _picture_format(path: Path) -> str:
    try:
        importlib.import_module("threebody.plot")
    except ImportError as error:
        raise InputError(f"--plot: {error}") from None
    if (ending := path.suffix.lower().removeprefix(".")) not in _PICTURES:
        raise InputError(f"--plot: the name {path} must end in one of {', '.join(_PICTURES)}")
    return ending
