"""The three figures by which the error bars of each calculation are judged."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterable
from functools import partial
from typing import NamedTuple

import numpy as np

import threebody

from .timing import heading, in_parallel, row

WIDEST, HELD, WORST = 10, 0.98, 3  # the median of bar / error, the share that holds, error / bar


class Comparison(NamedTuple):
    quantity: str  # the row of the table
    bar: float
    error: float
    uncertainty: float  # the referee's own, or that of rounding


class Fault(NamedTuple):
    """What no bar can excuse, such as a pole that is missed."""

    text: str


class Remark(NamedTuple):
    """A shortfall that the result itself reports."""

    text: str


Finding = Comparison | Fault | Remark


class Study(NamedTuple):
    compared: Callable[[int], Iterable[Finding]]  # for one seed
    seeds: range  # on which no rule was tuned


def findings(study: Study, seed: int) -> list[Finding]:
    with warnings.catch_warnings(action="ignore", category=threebody.AccuracyWarning):
        return list(study.compared(seed))


def ratios(found: Iterable[Finding]) -> np.ndarray:
    """Of error to bar. An error below the referee's own says nothing about a bar."""
    known = [c for c in found if isinstance(c, Comparison) and c.error > c.uncertainty]
    return np.array([c.error / c.bar for c in known])


def all_hold(found: Iterable[Finding]) -> bool:
    """For tests: there are bars, each holds beside the referee's, and nothing else went wrong."""
    found = list(found)
    held = [isinstance(c, Comparison) and not c.error > c.bar + c.uncertainty for c in found]
    return bool(held) and all(held)


def _figures(quantity: str, comparisons: list[Comparison]) -> bool:
    found = ratios(comparisons)
    median, held, worst = 1 / np.median(found), np.mean(found <= 1), found.max()
    goals = median <= WIDEST, held >= HELD, worst <= WORST
    texts = f"{median:.1f}", f"{100 * held:.1f} %", f"{worst:.2f}"
    cells = (text + " SHORT" * (not met) for text, met in zip(texts, goals, strict=True))
    row(quantity, f"{len(found)} of {len(comparisons)}", *cells)
    return bool(worst <= WORST)


def judged(studies: Iterable[Study]) -> bool:
    """Prints a row for each quantity, and then whatever went wrong at a single seed.

    A figure that misses its goal is marked. Only a fault, or a bar missed by far, is a failure.
    """
    heading("Quantity", "Errors above the referee's", "Median bar / error", "Inside", "Worst")
    good, notes = True, []
    for study in studies:
        rows: dict[str, list[Comparison]] = {}
        outcomes = in_parallel(partial(findings, study), study.seeds)
        for seed, found in zip(study.seeds, outcomes, strict=True):
            place = f"{study.compared.__module__}, seed {seed}"
            for each in found:
                if isinstance(each, Comparison):
                    rows.setdefault(each.quantity, []).append(each)
                else:
                    notes.append(f"{place}: {each.text}")
                    good &= isinstance(each, Remark)
            if (worst := ratios(found).max(initial=0)) > 1:
                notes.append(f"{place}: an error is {worst:.2f} times its bar")
        good &= all([_figures(*each) for each in rows.items()])
    print("", *notes, sep="\n")
    return good
