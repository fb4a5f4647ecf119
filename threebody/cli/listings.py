"""What `threebody brackets`, `basis` and `matrix` list."""

from __future__ import annotations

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


def _elements(values: Array, rows: Sequence[Any], columns: Sequence[Any]) -> Iterator[list[Any]]:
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
    if exact:
        found = brackets.exact_matrix(K, L, angle, orthogonal=orthogonal, columns=wanted)
        values, unfit = np.reshape([str(x) for x in found], found.shape), ("npz", "columns")
    elif digits is not None:
        found = brackets.precise_matrix(
            K, L, angle, digits=digits, orthogonal=orthogonal, columns=wanted
        )
        texts = [found.ctx.nstr(x, digits) for x in found]
        values, unfit = np.reshape(texts, (found.rows, found.cols)), ("npz",)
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
        lambda: _elements(values, rows, columns),
        {"K": K, "L": L, "phi": phi, "orthogonal": orthogonal}
        | {"rows": rows, "columns": columns, "matrix": values},
        unfit,
    )


def _labels(basis: Basis) -> tuple[list[str], list[list[Any]]]:
    """The names and the values of the labels that apply."""
    names = [name for name, value in basis.labels[0]._asdict().items() if value is not None]
    return names, [[getattr(label, name) for name in names] for label in basis.labels]


def of_basis(basis: Basis) -> Listing:
    """Other particles than three identical ones have states that are channels themselves."""
    names, labels = _labels(basis)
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


def of_matrix(
    problem: Problem, part: Part | None, rho: float | None, pair: Sequence[int] | None
) -> Listing:
    from threebody.calculations.matrix_elements import Hamiltonian
    from threebody.schema.units import labels_of, units_as_text

    if (rho is None and pair) or (rho is not None and part in ("T", "H")):
        raise InputError(
            "--rho gives V between harmonics: --pair needs it, and --part T or H cannot"
        )
    H, (energy, length) = Hamiltonian(problem), labels_of(problem.units)
    names, labels = _labels(H.basis)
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
    numbered = [[n, *label] for n, label in enumerate(labels)]
    return Listing(
        f"{title}. {repr(H.basis)[1:-1]}",
        ["row", *(f"{name}'" for name in names), "column", *names, "value"],
        lambda: _elements(values, numbered, numbered),
        fields | label_arrays(names, labels) | {"matrix": values},
    )
