"""The outcome of a fit, and the results that a fit can end in."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass, replace
from os import PathLike
from typing import TYPE_CHECKING, Any

from .result import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SAVED = "field", "value", "value_error", "target", "converged", "warnings"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Fit(Result):
    """The outcome of a fit. `print` gives the report of the command line.

    Attributes
    ----------
    field, value, value_error
        What was varied, where it ended, and the error that the calculation leaves in that. It is
        None if the energy has no error bar.
    target
        In words.
    result
        The `Solution`, or the `Pairs`, of the fitted problem.
    """

    field: str
    value: float
    value_error: float | None
    target: str
    result: Any

    def save(self, path: str | PathLike[str]) -> None:
        """Save `result`, as that saves itself. Once it is loaded, its `fit` is this one."""
        replace(self.result, _fit={name: getattr(self, name) for name in _SAVED}).save(path)

    def _line(self) -> str:
        """With all digits, since rounding to the bar could undo the fit."""
        bar = f" ± {self.value_error:.2g}" if self.value_error else ""
        return f"{self.field} = {self.value:.12g}{bar}"

    def __repr__(self) -> str:
        return f"<Fit: {self._line()}>"

    def _report(self) -> list[list[str]]:
        own = [text for text in self._remarks() if text not in self.result._remarks()]
        return [[self._line(), f"fitted to {self.target}", *own], *self.result._report()]

    def _draw(self) -> Figure:
        page: Figure = self.result._draw()
        page.suptitle(str(self).split("\n\n")[0], parse_math=False, size=10, wrap=True)
        return page


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Fittable(Result):
    _fit: dict[str, Any] | None = dataclasses.field(default=None, compare=False)

    @property
    def fit(self) -> Fit | None:
        """If this was loaded from the file of a `Fit`, that one."""
        if self._fit is None:
            return None
        fields: dict[str, Any] = self._fit | {"warnings": tuple(self._fit["warnings"])}
        result = replace(self, _fit=None)
        return Fit(problem=self.problem, version=self.version, result=result, **fields)
