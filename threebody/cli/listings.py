"""What `threebody brackets`, `basis` and `matrix` list."""

from __future__ import annotations

import sys
import time
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from threebody import brackets
from threebody.brackets.angle import one_angle
from threebody.brackets.indexing import Channel
from threebody.common.arrays import Array
from threebody.common.errors import InputError
from threebody.common.memory import require_memory

from .formats import Listing, label_arrays

if TYPE_CHECKING:
    from threebody.calculations.matrix_elements import Part
    from threebody.hyperspherical.basis.hyperangular import Basis
    from threebody.problem import Problem

# Seconds for one element in one step of the recursion, with surds and with mpmath's numbers.
_STEP_SECONDS = {True: 5e-4, False: 6e-5}
# Beyond the first, progress is shown. Beyond the second, a request is taken for a slip.
_LONG_SECONDS, _MOST_SECONDS = 10, 6 * 3600


def seconds_needed(K: int, L: int, one_column: bool, exact: bool) -> float:
    """A rough time for exact or precise brackets. One that nobody would wait for is refused."""
    size = brackets.dimension(K, L)
    seconds = _STEP_SECONDS[exact] * min(size * (1 if one_column else size) * K // 2, 10**100)
    if seconds > _MOST_SECONDS:
        raise InputError(
            f"{'--exact' if exact else '--digits'} would take over {seconds / 3600:.3g} hours for "
            f"K = {K} and L = {L}; leave it out{'' if one_column else ', or ask for one --column'}"
        )
    return seconds


def _in_parts(columns: list[Channel], seconds: float) -> Iterator[list[Channel]]:
    """The columns all at once, or one by one with a line of progress now and then."""
    if seconds < _LONG_SECONDS:
        yield columns
        return
    due = 0.0
    for n, column in enumerate(columns, 1):
        if time.monotonic() >= due:
            print(f"Column {n} of {len(columns)}; about {seconds:.0f} s in all", file=sys.stderr)
            due = time.monotonic() + _LONG_SECONDS
        yield [column]


def _as_texts(
    K: int, L: int, angle: Any, columns: list[Channel], orthogonal: bool, digits: int | None
) -> Array:
    """Surds, or decimals of so many digits."""
    if digits is None:
        found = brackets.exact_matrix(K, L, angle, orthogonal=orthogonal, columns=columns)
        return np.reshape([str(x) for x in found], found.shape)
    found = brackets.precise_matrix(
        K, L, angle, digits=digits, orthogonal=orthogonal, columns=columns
    )
    return np.reshape([found.ctx.nstr(x, digits) for x in found], (found.rows, found.cols))


def element_rows(values: Array, rows: Sequence[Any], columns: Sequence[Any]) -> Iterator[list[Any]]:
    for left, line in zip(rows, values, strict=True):
        for right, value in zip(columns, line.tolist(), strict=True):
            yield [*left, *right, value]


def of_brackets(
    K: int,
    L: int,
    angle: Any,
    column: Channel | None,
    orthogonal: bool,
    exact: bool,
    digits: int | None,
) -> Listing:
    if exact and digits is not None:
        raise InputError("give --exact or --digits, not both")
    wanted: list[Channel] | None = None if column is None else [column]
    unfit: tuple[str, ...] = ()
    if exact or digits is not None:
        seconds = seconds_needed(K, L, column is not None, exact)
        parts = _in_parts(wanted or brackets.channels(K, L), seconds)
        values = np.hstack([_as_texts(K, L, angle, part, orthogonal, digits) for part in parts])
        unfit = ("npz", "columns") if exact else ("npz",)
    elif column is None:
        values = brackets.matrix(K, L, angle, orthogonal=orthogonal)
    else:
        values = brackets.column(K, L, column, angle, orthogonal=orthogonal)[:, None]
    rows, phi = brackets.channels(K, L), one_angle(angle)
    columns = wanted or rows
    title = f"{'Orthogonal brackets' if orthogonal else 'Brackets'} at K = {K}, L = {L}, φ = {phi}"
    return Listing(
        title if rows else f"There are no harmonics with K = {K} and L = {L}",
        ["l1'", "l2'", "l1", "l2", "bracket"],
        lambda: element_rows(values, rows, columns),
        {"K": K, "L": L, "phi": phi, "orthogonal": orthogonal}
        | {"rows": rows, "columns": columns, "matrix": values},
        unfit,
    )


def named_labels(labels: Sequence[Any]) -> tuple[list[str], list[list[Any]]]:
    """The names and the values of the labels that apply."""
    names = [name for name, value in labels[0]._asdict().items() if value is not None]
    return names, [[getattr(label, name) for name in names] for label in labels]


def of_basis(basis: Basis) -> Listing:
    """Other particles than three identical ones have states that are channels themselves."""
    names, labels = named_labels(basis.labels)
    header, rows = ["state", *names], [[n, *label] for n, label in enumerate(labels)]
    if "symmetry" in names:
        terms = sum(
            (b.states.stop - b.states.start) * brackets.dimension(b.K, b.sector.L)
            for b in basis.blocks
        )
        require_memory(100 * terms, f"a list of about {2 * terms} coefficients", "lower k_max")
        channel = ["l1", "l2", "s", "t"][: 4 if "T" in names else 3]
        header += [*channel, "coefficient"]
        rows = [
            [*row, *key[: len(channel)], value]
            for n, row in enumerate(rows)
            for key, value in basis.expansion(n).items()
        ]
    return Listing(repr(basis)[1:-1], header, lambda: rows, label_arrays(header, rows))


def _of_elements(
    title: str, values: Array, names: list[str], labels: list[list[Any]], fields: dict[str, Any]
) -> Listing:
    numbered = [[n, *label] for n, label in enumerate(labels)]
    return Listing(
        title,
        ["row", *(f"{name}'" for name in names), "column", *names, "value"],
        lambda: element_rows(values, numbered, numbered),
        fields | label_arrays(names, labels) | {"matrix": values},
    )


def _of_oscillator_matrix(problem: Problem, part: Part, hbar_omega: float, n_max: int) -> Listing:
    from threebody.calculations.oscillator_elements import OscillatorHamiltonian
    from threebody.schema.units import labels_of, units_as_text

    H, energy = OscillatorHamiltonian(problem, hbar_omega, n_max), labels_of(problem.units).energy
    names, labels = named_labels(H.labels)
    title = f"{part} in {energy}, {len(labels)} oscillator states with ħω = {hbar_omega:g} {energy}"
    fields = {"units": units_as_text(problem.units), "part": part, "hbar_omega": hbar_omega}
    return _of_elements(
        f"{title}, N <= {n_max}", H.matrix(part), names, labels, fields | {"n_max": n_max}
    )


def of_matrix(
    problem: Problem,
    part: Part | None,
    rho: float | None,
    pair: Sequence[int] | None,
    hbar_omega: float | None = None,
    n_max: int | None = None,
) -> Listing:
    from threebody.calculations.matrix_elements import Hamiltonian
    from threebody.schema.units import labels_of, units_as_text

    if hbar_omega is not None or n_max is not None:
        if hbar_omega is None or n_max is None or rho is not None or pair:
            raise InputError("give --hbar-omega and --n-max together, and without --rho or --pair")
        return _of_oscillator_matrix(problem, part or "H", hbar_omega, n_max)
    if (rho is None and pair) or (rho is not None and part in ("T", "H")):
        raise InputError(
            "--rho gives V between harmonics: --pair needs it, and --part T or H cannot"
        )
    H, (energy, length) = Hamiltonian(problem), labels_of(problem.units)
    names, labels = named_labels(H.basis.labels)
    fields: dict[str, Any] = {"units": units_as_text(problem.units)}
    if rho is None:
        values, names = H.matrix(part or "H"), [*names, "n"]
        labels = [[*label, n] for label in labels for n in range(H.radial_size)]
        fields |= {
            "part": part or "H",
            "radial_size": H.radial_size,
            "radial_scale": H.radial_scale,
        }
        title = (
            f"{part or 'H'} in {energy}, hyperradial functions with γ = {H.radial_scale}/{length}"
        )
    else:
        values = H.coupling(rho, pair)
        fields |= {"part": "V" + "".join(map(str, pair or ())), "rho": rho}
        title = f"{fields['part']} in {energy} at ρ = {rho} {length}"
    return _of_elements(f"{title}. {repr(H.basis)[1:-1]}", values, names, labels, fields)
