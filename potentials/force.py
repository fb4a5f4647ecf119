"""A force between two particles: radial functions times operators."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from threebody.common.arrays import Array
from threebody.common.errors import InputError

from .elements import Elements


def finite(name: str, function: Callable[..., Any], strict: bool = True, /, **at: Array) -> Array:
    """Evaluate a function that gives one real number a point, or several such arrays in a list."""
    values = evaluate(name, function, *at.values())
    if strict and (bad := ~np.isfinite(values)).any():
        first = np.unravel_index(bad.argmax(), bad.shape)
        there = {key: np.broadcast_to(x, bad.shape)[first] for key, x in at.items()}
        point = ", ".join(f"{key} = {x:.6g}" for key, x in there.items())
        raise InputError(f"{name} is not finite at {point}: it gives {values[first]}")
    return values


def evaluate(name: str, function: Callable[..., Any], *arguments: Array) -> Array:
    """As `finite`, but NaN and infinity pass."""
    shape = np.broadcast_shapes(*(x.shape for x in arguments))
    try:
        with np.errstate(all="ignore"):
            # Flat copies: the function may be written for one dimension, or change its argument.
            values = np.asarray(function(*(np.broadcast_to(x, shape).flatten() for x in arguments)))
        if np.iscomplexobj(values):
            raise TypeError("it gives complex numbers")
        values = np.broadcast_to(values.astype(float), (*values.shape[:-1], int(np.prod(shape))))
    except InputError:
        raise
    except (TypeError, ValueError) as error:
        raise InputError(
            f"{name} must take NumPy arrays and return one real number for each point: {error}"
        ) from error
    return values.reshape(values.shape[:-1] + shape)


@dataclass(frozen=True)
class Force:
    """V = Σ_p radial(r)[p] × operators(elements)[p].

    Attributes
    ----------
    name
        Names the term in reports and in errors.
    vanishes
        Whether it is known to vanish at infinity. If not, its limit is probed.
    steps
        The radii at which it jumps.
    selective
        Whether it is restricted to some waves, which may be high ones.
    """

    name: str
    radial: Callable[[Array], Sequence[Array]]
    operators: Callable[[Elements], Sequence[Array]] = lambda e: [e.one]
    vanishes: bool = True
    steps: tuple[float, ...] = ()
    selective: bool = False

    def restricted(self, keep: Callable[[Elements], Array]) -> Force:
        """The force in only those elements for which `keep` is true."""
        return replace(
            self, operators=lambda e: list(np.array(self.operators(e)) * keep(e)), selective=True
        )

    def scaled(self, strength: float, length: float = 1.0) -> Force:
        """strength × V(r / length)."""
        if strength == length == 1:
            return self
        steps = tuple(radius * length for radius in self.steps)
        return replace(
            self, radial=lambda r: [strength * v for v in self.radial(r / length)], steps=steps
        )


def operator_table(forces: Sequence[Force], elements: Elements) -> Array:
    """The operators of all the forces, as an array [term, element]."""
    rows = [row for force in forces for row in force.operators(elements)]
    return np.reshape(rows, (len(rows), len(elements.l))).astype(float)


def radial_table(forces: Sequence[Force], r: Array, *, strict: bool = True) -> Array:
    """The radial functions of all the forces, as an array [term, *shape of r]."""
    parts = [finite(force.name, force.radial, strict, r=r) for force in forces]
    return np.concatenate(parts) if parts else np.zeros((0, *r.shape))
