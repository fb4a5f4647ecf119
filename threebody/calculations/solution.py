"""The result of a solve, as users hold it: it prints and saves itself."""

from __future__ import annotations

from os import PathLike
from typing import TYPE_CHECKING, Any

from threebody.output import records, report, storage
from threebody.results.bound_states import BoundStates
from threebody.results.result import Row

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Solution(BoundStates):
    """The lowest states of a problem. `print` gives the report of the command line.

    Attributes
    ----------
    states
        In rising energy.
    threshold_channel
        In words, what the system falls apart into at the states' threshold.
    convergence
        The table behind the error estimates, one row for each K_max or resolution.
    converged
        False if the eigensolver failed, or a tolerance was not met. `warnings` says why.
    method
        "harmonics" or "faddeev".
    cross_check
        If it was asked for: the other method's `energies` and `errors`, and whether each `agrees`.
    version
        Of the package that solved it.
    """

    def _fields(self) -> dict[str, Any]:
        return records.as_dict(self)

    def _rows(self) -> list[Row]:
        return records.as_rows(self)

    def _report(self) -> list[list[str]]:
        return report.paragraphs(self)

    def _draw(self) -> Figure:
        from threebody.output.summary import page

        return page(self)

    def save(self, path: str | PathLike[str]) -> None:
        """Write one file for `threebody.load`. Only a whole one replaces an earlier file."""
        storage.save(self, path)

    def __reduce__(self) -> tuple[Any, ...]:
        # The forces are closures, which a pickle cannot hold, so they are built again.
        return storage.restored, (Solution, self.problem, *storage.contents(self))

    def __repr__(self) -> str:
        energies = ", ".join(f"{state.energy:.8g}" for state in self.states)
        return f"<Solution: E = {energies} in {self.basis!r}>"

    def _repr_html_(self) -> str:
        return report.as_html(self)
