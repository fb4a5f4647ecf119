"""The keys of a one-body tensor, and of a file that states an operator."""

from __future__ import annotations

from typing import Annotated, Literal

from pydantic import Field, model_validator

from .fields import KeyProblem, Lower, Name, Number, Numeric, Parameters, Section, Whole
from .sections import Many, Pair, Triple
from .shapes import Shape

MAX_L = 20


class OneBodyEntry(Section):
    """Σ f(r) [Y_l v]_rank over the particles, about the centre of mass."""

    radial: Shape = "1"
    l: Annotated[int, Field(ge=0, le=MAX_L), Numeric] | None = None
    vector: Annotated[Literal["spin", "orbital"], Lower] | None = None
    rank: Whole | None = None
    particles: Annotated[tuple[Name, ...], Many, Field(min_length=1)] | None = None
    charge: bool = False
    tau: Annotated[Literal["z", "+", "-"], Lower] | None = None
    parameters: Parameters = Field(default_factory=dict, validate_default=True)
    scale: Number = 1.0

    @model_validator(mode="after")
    def _check(self) -> OneBodyEntry:
        l, v = self.l or 0, int(self.vector is not None)
        if self.rank is None and l and v:
            raise KeyProblem(
                "rank", f"is missing; Y_{l} and a vector couple to {l - 1}, {l} or {l + 1}"
            )
        if self.rank is not None and not abs(l - v) <= self.rank <= l + v:
            raise KeyProblem("rank", f"must be from {abs(l - v)} to {l + v}")
        return self


class OperatorFile(Section):
    """Its entries add up."""

    pair: Annotated[tuple[Pair, ...], Many] = ()
    triple: Annotated[tuple[Triple, ...], Many] = ()
    one_body: Annotated[tuple[OneBodyEntry, ...], Many] = ()
