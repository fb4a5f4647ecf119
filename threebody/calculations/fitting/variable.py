"""The number that a fit varies."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

from threebody import potentials
from threebody.building.parameters import field_of
from threebody.common.errors import InputError
from threebody.numerics.roots import NoRoot, Point, root
from threebody.problem import Problem
from threebody.reading.keys import spelled
from threebody.reading.paths import split

_STEP, _NEAR_ZERO = 1e-5, 0.01  # of the value, or of this share of the start: rounding or curvature


def _value_at(problem: Problem, field: str) -> Any:
    node: Any = problem.model_dump()
    for part in split(field):
        if isinstance(node, list | tuple) and not part.isdecimal() and len(node) == 1:
            node = node[0]
        if isinstance(node, list | tuple) and part.isdecimal() and int(part) < len(node):
            node = node[int(part)]
        elif isinstance(node, dict) and (key := part if part in node else spelled(part, node)):
            if key == "parameters" and node.get("potential"):
                node = {key: potentials.parameters(node["potential"]) | node[key]}
            node = node[key]
        else:
            problem.replace({field: 1.5})  # its error names the nearest key
            return None
    return node


class Variable:
    def __init__(self, problem: Problem, name: str) -> None:
        if not isinstance(name, str):
            raise InputError(f"vary must be the name of one parameter or field, not {name!r}")
        self._problem, self.name, self.field = problem, name, field_of(problem, name)
        if spelled("".join(split(self.field)[:1]), ["basis", "solver", "state"]):
            raise InputError(f"{name} is no part of the Hamiltonian; vary a force or a mass")
        start = _value_at(problem, self.field)
        if type(start) not in (int, float) or not math.isfinite(start):
            raise InputError(
                f"{name} has no number to start from; give it one, or name a parameter of a formula"
            )
        self.start = float(start)
        try:
            self.at(self.start + self.step(self.start))
        except InputError as error:
            raise InputError(f"{name} cannot be varied continuously ({error})") from None

    def at(self, value: float) -> Problem:
        return self._problem.replace({self.field: float(value)})

    def step(self, value: float) -> float:
        """For a derivative: small beside the value, and large beside rounding."""
        return _STEP * (max(abs(value), _NEAR_ZERO * abs(self.start)) or 1.0)

    def root(
        self, function: Callable[[float], Point], start: Point, goal: float, aim: str
    ) -> float:
        """As `roots.root`. A failure is an error that names the `aim` of the fit."""
        refusals = []

        def where_valid(value: float) -> Point | None:
            try:
                return function(value)
            except InputError as error:
                refusals.append(f". At {value:.6g} the problem is refused: {error}")
                return None

        try:
            return root(where_valid, start, goal)
        except NoRoot as failure:
            if failure.flat:
                raise InputError(f"{self.name} has no effect on {aim}; vary another") from None
            raise InputError(
                f"no value of {self.name} was found that gives {aim} its target. "
                f"From {self.start:g} the search came closest at {failure.closest.x:.6g}; "
                f"start from another value, or vary something else{''.join(refusals[-1:])}"
            ) from None
