"""The picture of `threebody fit`."""

from __future__ import annotations

from typing import TYPE_CHECKING

from threebody.calculations.fitting.fit import Fit
from threebody.calculations.pairs import Pairs

from . import pairs

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def page(fit: Fit) -> Figure:
    """That of the fitted problem, under the fit's own lines of the report."""
    from . import summary

    figure = pairs.page(fit.result) if isinstance(fit.result, Pairs) else summary.page(fit.result)
    figure.suptitle(str(fit).split("\n\n")[0], parse_math=False, size=10, wrap=True)
    return figure
