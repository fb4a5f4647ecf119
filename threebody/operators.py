"""Operators, for `Hamiltonian.matrix_of`, `State.expectation` and `matrix_element`.

An operator knows no problem. It takes the particles and the units of the one that it is used in.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import reduce
from os import PathLike
from pathlib import Path
from typing import Any, Literal, TypeVar

from pydantic import ValidationError

from threebody.building.operators import Built, Part, build_operator, quantum_numbers
from threebody.building.shapes import from_catalogue, naming
from threebody.common.errors import InputError, real, whole
from threebody.model.multipole import MAX_RANK, Multipole
from threebody.model.one_body import charge_change
from threebody.model.system import Space
from threebody.potentials.potential import Potential
from threebody.problem import MAX_BYTES, Problem, error_message
from threebody.reading.text import read_text
from threebody.reading.toml import parse_toml
from threebody.schema.fields import Section
from threebody.schema.operators import OneBodyEntry, OperatorFile
from threebody.schema.sections import Pair, Triple
from threebody.symmetry.coupling import triangle

__all__ = [
    "Operator",
    "electric",
    "fermi",
    "from_file",
    "gamow_teller",
    "magnetic",
    "one_body",
    "pair",
    "triple",
]

_Section = TypeVar("_Section", bound=Section)
_KEPT = 4  # problems for which an operator stays built, since evolving a force takes seconds


@dataclass(frozen=True, eq=False, repr=False)
class Operator:
    """An operator on three particles. Those of one rank and parity can be added, and any be
    scaled."""

    _parts: tuple[tuple[float, Part], ...]
    _known: deque[tuple[Problem, Built]] = field(default_factory=lambda: deque(maxlen=_KEPT))
    __array_ufunc__ = None  # so that a NumPy number on the left leaves the product to this class

    @property
    def rank(self) -> int:
        """Under rotations."""
        return quantum_numbers(self._parts[0][1])[0]

    @property
    def parity(self) -> str:
        """ "-" if it changes a state's parity, and otherwise "+"."""
        return "+-"[quantum_numbers(self._parts[0][1])[1]]

    @property
    def charge(self) -> int:
        """+1 if it turns a neutron into a proton, -1 for the reverse, and otherwise 0."""
        return quantum_numbers(self._parts[0][1])[2]

    def __add__(self, other: Operator | int) -> Operator:
        if not isinstance(other, Operator):
            starts_a_sum = isinstance(other, int) and other == 0
            return self if starts_a_sum else NotImplemented
        if (self.rank, self.parity, self.charge) != (other.rank, other.parity, other.charge):
            raise InputError(f"{self!r} and {other!r} cannot be added")
        return Operator(self._parts + other._parts)

    def __mul__(self, factor: float) -> Operator:
        factor = real("the factor of an operator", factor)
        return Operator(tuple((factor * x, part) for x, part in self._parts))

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> Operator:
        return -1 * self

    def __sub__(self, other: Operator) -> Operator:
        return self + -other

    def __truediv__(self, divisor: float) -> Operator:
        return self * (1 / divisor)

    def __repr__(self) -> str:
        charge = f", changing the charge by {self.charge:+}" * bool(self.charge)
        return f"<Operator of rank {self.rank} and parity {self.parity}{charge}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return Operator, (self._parts,)

    def _built(self, problem: Problem) -> Built:
        if not any(problem is known for known, _ in self._known):
            self._known.append((problem, build_operator(self._parts, problem)))
        return next(built for known, built in self._known if known is problem)

    def _reaches(self, final: Space, initial: Space) -> bool:
        """Whether the selection rules allow an element."""
        charge = charge_change(final.system, initial.system) == self.charge
        parity = (final.odd != initial.odd) == (self.parity == "-")
        return charge and parity and bool(triangle(final.J, self.rank, initial.J))

    def _as_entries(self, kind: str) -> list[Pair | Triple]:
        """For `Problem(pair=[operator])`, and the same with `triple`."""
        found = [(x, part) for x, part in self._parts if isinstance(part, Pair | Triple)]
        if [type(part).__name__.lower() for _, part in found] != [kind] * len(self._parts):
            raise InputError(f"only an operator from operators.{kind} can stand here")
        special = [(x, part) for x, part in found if isinstance(part, Pair) and _is_whole(part)]
        evolved = any(part.srg for _, part in special)
        if any(x != 1 for x, _ in special) or len(found if evolved else special) > 1:
            raise InputError(
                "as a force, an operator with srg or an electromagnetic part cannot be scaled or "
                "added to its like; list the entries, and use their key scale"
            )
        return [part.model_copy(update={"scale": x * part.scale}) for x, part in found]


def _is_whole(entry: Pair) -> bool:
    """Whether it has a part that the key `scale` misses, or that does not add between entries."""
    potential = from_catalogue("operator", entry)
    return bool(entry.srg or entry.coulomb or getattr(potential, "electromagnetic", None))


def _checked(kind: type[_Section], keys: Mapping[str, Any], folder: Path = Path()) -> _Section:
    try:
        return kind.model_validate(keys, context={"folder": folder, "files": []})
    except ValidationError as error:
        raise InputError(error_message(error)) from None


def _of(part: Part) -> Operator:
    return Operator(((1.0, part),))


def checked_operator(operator: Any) -> Operator:
    if not isinstance(operator, Operator):
        raise InputError(f"expected an operator from threebody.operators, not {operator!r:.60}")
    return operator


def pair(potential: str | Potential | None = None, **keys: Any) -> Operator:
    """The sum over the pairs of what a [[pair]] entry with these keys states.

    No Coulomb force is added. A shape may depend on l, s, j, t and tz, as in
    `pair(central="l * (l + 1) * exp(-r^2)")`.
    """
    return _of(_checked(Pair, {"potential": potential} | keys))


def triple(potential: str | None = None, **keys: Any) -> Operator:
    """What a [[triple]] entry with these keys states, such as `triple(hyperradial="rho^2")`."""
    return _of(_checked(Triple, {"potential": potential} | keys))


def one_body(
    radial: Any = "1",
    l: int | None = None,
    *,
    vector: Literal["spin", "orbital"] | None = None,
    rank: int | None = None,
    particles: str | Sequence[str] | None = None,
    charge: bool = False,
    tau: Literal["z", "+", "-"] | None = None,
    parameters: Mapping[str, float] | None = None,
) -> Operator:
    """Σ f(r) [Y_l v]_rank over the particles, with r from the centre of mass.

    Parameters
    ----------
    radial, parameters
        f, as a formula in r, a table or a Python function, and values for the names in a formula.
    l
        Left out, there is no Y_l. With 0 there is Y_0 = 1/√4π.
    vector, rank
        v is the particle's spin s, or its orbital momentum, which acts before Y_l.
    particles, charge
        Sum only over the particles of these names, and multiply by each one's charge.
    tau
        Multiply by τ_z, which is +1 for a proton, or by τ+ = |p⟩⟨n| or τ- = |n⟩⟨p|.
    """
    keys = {"radial": radial, "l": l, "vector": vector, "rank": rank, "particles": particles}
    return _of(
        _checked(
            OneBodyEntry, keys | {"charge": charge, "tau": tau, "parameters": parameters or {}}
        )
    )


def electric(rank: int) -> Operator:
    """Eλ = Σ Z r^λ Y_λ, and E0 = Σ Z r²."""
    return _of(Multipole(True, whole("rank", rank, 0, MAX_RANK)))


def magnetic(rank: int = 1) -> Operator:
    """M1 = √(3/4π) Σ (g_l l + g_s s), in the problem's magnetons."""
    return _of(Multipole(False, whole("rank", rank, 1, 1)))


def fermi(tau: Literal["+", "-"] = "+") -> Operator:
    """Σ τ±, with τ+ |n⟩ = |p⟩."""
    return one_body(tau=tau)


def gamow_teller(tau: Literal["+", "-"] = "+") -> Operator:
    """Σ σ τ±, with τ+ |n⟩ = |p⟩ and without g_A."""
    return 2 * one_body(vector="spin", tau=tau)


def from_file(path: str | PathLike[str]) -> Operator:
    """The sum of the [[pair]], [[triple]] and [[one_body]] entries of a TOML file."""
    text = read_text(Path(path), MAX_BYTES)
    with naming(str(path)):
        file = _checked(OperatorFile, parse_toml(text), Path(path).parent)
        parts: list[Part] = [*file.pair, *file.triple, *file.one_body]
        if not parts:
            raise InputError("it states no operator; add [[pair]], [[triple]] or [[one_body]]")
        return reduce(Operator.__add__, map(_of, parts))


def named(name: str, charge: int = 1) -> Operator:
    """E0, E1, ..., M1, or F and GT with this change of the charge."""
    weak = {"F": fermi, "GT": gamow_teller}.get(str(name).strip().upper())
    return weak("-" if charge < 0 else "+") if weak else _of(Multipole.named(name))
