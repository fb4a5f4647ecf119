"""The three kinds of number in which the paper's formulas can be evaluated."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cache
from typing import Any


class Arithmetic:
    """Double precision. Factorials go through their logarithms, as in the paper."""

    dtype: type = float

    def ratio(self, numerator: int, denominator: int) -> Any:
        return numerator / denominator

    def sqrt(self, value: Any) -> Any:
        return math.sqrt(value)

    def factorials(self, above: Sequence[int], below: Sequence[int], twos: int = 0) -> Any:
        """√(2^twos · Π above! / Π below!)."""
        logs = [math.lgamma(n + 1) for n in above] + [-math.lgamma(n + 1) for n in below]
        return math.exp((math.fsum(logs) + twos * math.log(2)) / 2)

    def tidy(self, value: Any) -> Any:
        """Bring a sum of products to its normal form."""
        return value


class Precise(Arithmetic):
    """mpmath numbers in a context of their own, so that the caller's settings play no part."""

    dtype = object

    def __init__(self, bits: int) -> None:
        import mpmath

        self.context = context = mpmath.mp.clone()
        context.prec = bits
        self._root_factorial = cache(lambda n: context.sqrt(math.factorial(n)))

    def ratio(self, numerator: int, denominator: int) -> Any:
        return self.context.mpf(numerator) / denominator

    def sqrt(self, value: Any) -> Any:
        return self.context.sqrt(value)

    def factorials(self, above: Sequence[int], below: Sequence[int], twos: int = 0) -> Any:
        top = math.prod(map(self._root_factorial, above), start=self._root_factorial(2) ** twos)
        return top / math.prod(map(self._root_factorial, below))


class Exact(Arithmetic):
    """sympy surds, and polynomials with surds as coefficients."""

    dtype = object

    def __init__(self) -> None:
        import sympy

        self.sympy = sympy

    def ratio(self, numerator: int, denominator: int) -> Any:
        return self.sympy.Rational(numerator, denominator)

    def sqrt(self, value: Any) -> Any:
        return self.sympy.sqrt(value)

    def factorials(self, above: Sequence[int], below: Sequence[int], twos: int = 0) -> Any:
        top, bottom = (math.prod(map(math.factorial, part)) for part in (above, below))
        return self.sqrt(self.ratio(top, bottom) * self.ratio(2, 1) ** twos)

    def tidy(self, value: Any) -> Any:
        return self.sympy.expand(value)
