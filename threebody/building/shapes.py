"""Formulas, tables, callables and catalogue names as functions that the core can call."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from threebody import potentials
from threebody.common.arrays import Array
from threebody.common.errors import InputError, suggestion
from threebody.potentials import formula
from threebody.schema.kernels import KernelSource
from threebody.schema.sections import Pair, Triple
from threebody.schema.shapes import Table
from threebody.schema.table_units import table_conversion
from threebody.schema.units import AnyUnits

QUANTUM_NUMBERS = ("l", "s", "j", "t", "tz", "l_out")  # on which a kernel may depend


@contextmanager
def naming(field: str) -> Iterator[None]:
    """Put the name of a field before any error."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{field}: {error}") from None


def interpolate(radii: Array, values: Array) -> Callable[[Array], Array]:
    """A cubic spline, held at its first value below the first radius, and zero beyond the last."""
    from scipy.interpolate import CubicSpline

    spline, first, last = CubicSpline(radii, values), radii[0], radii[-1]
    return lambda r: np.where(r > last, 0.0, spline(np.clip(r, first, last)))


def as_function(
    field: str,
    shape: Any,
    variables: Sequence[str],
    parameters: Mapping[str, float],
    units: AnyUnits | None = None,
) -> Callable[..., Any]:
    """A function of flat arrays that returns one value for each point.

    A table is converted to `units`, if they are given.
    """
    with naming(field):
        if isinstance(shape, Table):
            if len(variables) > 1:
                raise InputError("a table has one variable; give a formula or a Python function")
            energy, length = table_conversion(shape.units, units) if units else (1.0, 1.0)
            return interpolate(length * np.array(shape.r), energy * np.array(shape.values))
        if isinstance(shape, str):
            return formula.parse(shape, variables, parameters)
    return lambda *points: np.broadcast_to(shape(*points), points[0].shape)


def words(entry: Pair | Triple) -> set[str]:
    """The names in an entry's formulas."""
    other = ("potential", "spin_orbit_on", "l", "s", "j")
    formulas = [text for key, text in entry if isinstance(text, str) and key not in other]
    if isinstance(entry, Pair):
        formulas += [entry.kernel.formula or ""] if isinstance(entry.kernel, KernelSource) else []
        for term in entry.separable or ():
            row = term.strength if isinstance(term.strength, tuple) else [term.strength]
            formulas += [text for text in (term.form, *row) if isinstance(text, str)]
    return set(re.findall(r"\w+", " ".join(formulas)))


def parameters_of(entry: Pair | Triple) -> dict[str, float]:
    """Those of the potential that it names, with their default values."""
    return potentials.parameters(entry.potential) if isinstance(entry.potential, str) else {}


def from_catalogue(field: str, entry: Pair | Triple) -> Any:
    """The entry's potential, if it has one. Every parameter must be used by it or by a formula."""
    known = parameters_of(entry)
    own = {key: x for key, x in entry.parameters.items() if key.lower() in map(str.lower, known)}
    for key in sorted(entry.parameters.keys() - own.keys() - words(entry)):
        remedy = suggestion(key, known) if known else "remove it, or use it in a formula"
        raise InputError(
            f"{field}.parameters.{key}: nothing in this entry has such a parameter; {remedy}"
        )
    if not isinstance(entry.potential, str):
        return entry.potential
    with naming(f"{field}.parameters"):
        found = potentials.get(entry.potential, **own)
    if isinstance(found, potentials.Potential) != isinstance(entry, Pair):
        kind, table = ("three-body", "triple") if isinstance(entry, Pair) else ("pair", "pair")
        raise InputError(
            f"{field}.potential: {found.name} is a {kind} force; put it under [[{table}]]"
        )
    return found
