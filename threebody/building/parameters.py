"""The field that the bare name of a parameter stands for."""

from __future__ import annotations

from threebody.common.errors import InputError, suggestion
from threebody.potentials.formula import FUNCTIONS
from threebody.reading.keys import spelled
from threebody.reading.paths import split
from threebody.schema.fields import where_it_belongs
from threebody.schema.sections import Pair, Statement, entries_of

from .shapes import QUANTUM_NUMBERS, parameters_of, words

_NO_PARAMETERS = {"r", "rho", "r12", "r13", "r23", "pi", *FUNCTIONS}


def _places(problem: Statement) -> dict[str, set[str]]:
    """Where each parameter has its value, or would have if a formula still lacks it."""
    places: dict[str, set[str]] = {}
    for kind, n, entry in entries_of(problem):
        own = parameters_of(entry)
        for key in own.keys() | entry.parameters.keys():
            places.setdefault(key, set()).add(f"{kind}.{n}.parameters.{key}")
        for key in words(entry) - entry.parameters.keys():
            lacking = key.isidentifier() and key.lower() not in _NO_PARAMETERS
            if isinstance(entry, Pair) and (entry.kernel or entry.separable):
                lacking &= key not in ("k", "kp", *QUANTUM_NUMBERS)
            if lacking or key in problem.parameters:
                places.setdefault(key, set()).add(f"parameters.{key}")
    return places


def is_bare(name: str) -> bool:
    """Whether a name is neither a path nor a key of the top level."""
    return len(split(name)) == 1 and not spelled(name, Statement.model_fields)


def field_of(problem: Statement, name: str) -> str:
    """The field that a name stands for. A parameter needs no path where it has only one place."""
    places, parts = _places(problem), split(name)
    if len(parts) == 2 and spelled(parts[0], ["parameters"]):
        # Any name is valid there, and one that nothing uses would give a flat line.
        if f"parameters.{parts[1]}" not in places.get(parts[1], ()):
            known = sorted(set().union(*places.values()))
            raise InputError(f"{name}: no formula uses it; {suggestion(name, known)}")
    elif len(places.get(name, ())) > 1:
        raise InputError(
            f"{name} stands in several places; choose {' or '.join(sorted(places[name]))}"
        )
    elif name in places:
        return places[name].pop()
    elif is_bare(name):
        remedy = suggestion(name, [*places, *Statement.model_fields, "basis.k_max", "pair.0.scale"])
        if place := where_it_belongs(name):
            remedy = f"{place}, so give its whole path, as in basis.k_max"
        raise InputError(f"{name} is neither a field nor a parameter; {remedy}")
    return name
