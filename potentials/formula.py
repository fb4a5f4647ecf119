"""Formulas from users: parsed, checked against a list of operations, and never run as code."""

from __future__ import annotations

import ast
import math
import re
import threading
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from threebody.common.errors import InputError, suggestion

MAX_LENGTH = 4000
MAX_DEPTH = 100
_CAP, _DIED_AWAY = 230, 1e-80  # exp(_CAP)³ is finite; what counts as zero under that cap


def _special(name: str, x: Any) -> Any:
    from scipy import special

    return getattr(special, name)(x)


_OF_NUMPY = "exp expm1 log log10 sqrt abs sin cos tan sinh cosh tanh"
FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: getattr(np, name) for name in _OF_NUMPY.split()},
    "ln": np.log,
    "atan": np.arctan,
    "erf": partial(_special, "erf"),
    "erfc": partial(_special, "erfc"),
    "step": lambda x: np.heaviside(x, 0.5),
    "min": np.minimum,
    "max": np.maximum,
}
_CAPPED: dict[str, Callable[..., Any]] = {
    "exp": lambda x: np.exp(np.minimum(x, _CAP)),
    "sinh": lambda x: np.sinh(np.clip(x, -_CAP, _CAP)),
    "cosh": lambda x: np.cosh(np.clip(x, -_CAP, _CAP)),
}
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
}
_TYPOGRAPHY = str.maketrans(
    {"−": "-", "–": "-", "×": "*", "·": "*", "^": "**", "²": "**2", "³": "**3", "π": "pi"}
)
_PARSING = threading.Lock()  # Python 3.11 can fail when two threads build syntax trees at once
_LAMBDA = re.compile(r"\blambda\b")  # a common name for a coupling, and a keyword to the parser
FORTRAN_EXPONENT = re.compile(r"(?<![\w.])(\d+\.?\d*|\.\d+)[dD]([-+]?\d+)\b")
# Python's parser warns of escapes in strings, and of a keyword that touches a number. Neither can
# be part of a formula, and no thread can silence a warning for itself alone.
_DRAWS_A_WARNING = re.compile(r"""["'\\]|(?<!\w)\d[\w.]*?(?:and|else|for|if|in|is|not|or)""")

# A constant, or a function of the tuple of variables.
_Node = np.float64 | Callable[[Sequence[Any]], Any]


def parse(
    text: str, variables: Sequence[str], parameters: Mapping[str, float]
) -> Callable[..., Any]:
    """The formula as a vectorised function of `variables`, in that order."""
    if len(text) > MAX_LENGTH:
        raise InputError(f"the formula has {len(text)} characters; the limit is {MAX_LENGTH}")
    if clash := set(variables) & set(parameters):
        raise InputError(f"{clash.pop()!r} is a variable of the formula; rename the parameter")
    shown = repr(text if len(text) < 70 else text[:67] + "...")
    if "#" in text:
        raise InputError(f"the formula {shown} holds a '#'; put comments outside the quotes")
    source = FORTRAN_EXPONENT.sub(r"\1e\2", " ".join(text.translate(_TYPOGRAPHY).split()))
    source = _LAMBDA.sub("lambda_", source)
    constants = {"pi": math.pi} | {_LAMBDA.sub("lambda_", k): v for k, v in parameters.items()}
    try:
        if _DRAWS_A_WARNING.search(source):
            raise SyntaxError("invalid syntax")
        with _PARSING:
            tree = ast.parse(source, mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError) as error:
        raise InputError(
            f"cannot read the formula {shown} ({getattr(error, 'msg', 'nested too deeply')}); "
            "check its brackets, and write every product with *"
        ) from None

    def constant(value: Any) -> np.float64:
        if not abs(value) <= float(np.finfo(float).max):
            raise InputError(f"a constant in the formula {shown} is too large or undefined")
        return np.float64(value)

    def build(node: ast.expr, depth: int, functions: Mapping[str, Callable[..., Any]]) -> _Node:
        if depth > MAX_DEPTH:
            raise InputError(f"the formula {shown} is nested more than {MAX_DEPTH} deep")
        match node:
            case ast.Constant(value=int() | float() as value) if not isinstance(value, bool):
                return constant(value)
            case ast.Name(id=name) if name in variables:
                index = variables.index(name)
                return lambda values: values[index]
            case ast.Name(id=name) if name in constants:
                return constant(constants[name])
            case ast.Name(id=name):
                raise InputError(
                    f"unknown name {name!r} in the formula {shown}: give it a value under "
                    f"'parameters', or {suggestion(name, [*variables, *constants])}"
                )
            case ast.BinOp(left=left, op=op, right=right) if type(op) in _OPERATORS:
                function, operands = _OPERATORS[type(op)], [left, right]
            case ast.UnaryOp(op=unary, operand=operand) if type(unary) in _OPERATORS:
                function, operands = _OPERATORS[type(unary)], [operand]
            case ast.Call(func=ast.Name(id=name), args=operands, keywords=[]):
                if name.lower() not in FUNCTIONS:
                    raise InputError(
                        f"unknown function {name!r} in the formula {shown}; "
                        f"{suggestion(name, FUNCTIONS)}"
                    )
                function = functions[name.lower()]
                count = 2 if name.lower() in ("min", "max") else 1
                if len(operands) != count:
                    raise InputError(
                        f"{name} takes {count} argument(s) in the formula {shown}; "
                        "decimals need a point"
                    )
            case _:
                raise InputError(
                    f"the formula {shown} may hold only numbers (with a decimal point), names, "
                    f"+ - * / ^, brackets, and the functions {', '.join(FUNCTIONS)}"
                )
        parts = [build(operand, depth + 1, functions) for operand in operands]
        if not any(map(callable, parts)):
            with np.errstate(all="ignore"):
                return constant(function(*parts))
        return lambda values: function(*(x(values) if callable(x) else x for x in parts))

    root, capped = build(tree, 0, FUNCTIONS), build(tree, 0, FUNCTIONS | _CAPPED)

    def formula(*values: Any) -> Any:
        if not callable(root) or not callable(capped):
            return np.full(np.shape(values[0]), root)
        result = root(values)
        if np.isnan(result).any():
            # Far out, a shape like exp(x) / (1 + exp(x))^2 is inf / inf although it has died away.
            result = np.where(np.isnan(result) & (np.abs(capped(values)) < _DIED_AWAY), 0.0, result)
        return result

    return formula
