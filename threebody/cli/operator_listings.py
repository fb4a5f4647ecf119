"""What `threebody matrix --operator` lists."""

from __future__ import annotations

from typing import Any

from threebody import operators
from threebody.building.particles import Particles
from threebody.calculations.matrix_elements import Hamiltonian
from threebody.calculations.oscillator_elements import OscillatorHamiltonian
from threebody.common.errors import InputError
from threebody.model.one_body import charge_change
from threebody.problem import Problem
from threebody.schema.units import units_as_text

from .formats import Listing, label_arrays
from .listings import element_rows, named_labels

_Labels = tuple[list[str], list[list[Any]]]


def _full_labels(H: Hamiltonian) -> _Labels:
    names, labels = named_labels(H.basis.labels)
    return [*names, "n"], [[*label, n] for label in labels for n in range(H.radial_size)]


def of_operator(
    text: str,
    final: Problem,
    problem: Problem,
    rho: float | None,
    hbar_omega: float | None,
    n_max: int | None,
) -> Listing:
    """The rows are the final states."""
    if text.lower().endswith(".toml"):
        operator = operators.from_file(text)
    else:
        operator = operators.named(
            text, charge_change(Particles(final).system, Particles(problem).system)
        )
    fields: dict[str, Any] = {
        "units": units_as_text(problem.units),
        "operator": text,
        "rank": operator.rank,
    }
    if hbar_omega is not None or n_max is not None:
        if hbar_omega is None or n_max is None or rho is not None:
            raise InputError("give --hbar-omega and --n-max together, and without --rho")
        left, right = (OscillatorHamiltonian(x, hbar_omega, n_max) for x in (final, problem))
        values, rows, columns = (
            right.matrix_of(operator, left),
            named_labels(left.labels),
            named_labels(right.labels),
        )
        fields |= {"hbar_omega": hbar_omega, "n_max": n_max}
    else:
        H = Hamiltonian(problem)
        other = H if final is problem else Hamiltonian(final)
        if rho is None:
            values, rows, columns = (
                H.matrix_of(operator, other),
                _full_labels(other),
                _full_labels(H),
            )
            for prefix, x in [("", H), ("final_", other)]:
                fields |= {
                    f"{prefix}radial_size": x.radial_size,
                    f"{prefix}radial_scale": x.radial_scale,
                }
        else:
            values = H.basis.matrix_of(operator, rho, other.basis)
            rows, columns = named_labels(other.basis.labels), named_labels(H.basis.labels)
            fields["rho"] = rho
    settings = ", ".join(f"{key} = {value}" for key, value in list(fields.items())[3:])
    numbered = [[[n, *label] for n, label in enumerate(labels)] for _, labels in (rows, columns)]
    return Listing(
        f"{'Reduced elements' if operator.rank else 'Elements'} of {text}, with {settings}",
        ["row", *(f"{name}'" for name in rows[0]), "column", *columns[0], "value"],
        lambda: element_rows(values, *numbered),
        fields
        | label_arrays(*columns)
        | label_arrays([f"final_{x}" for x in rows[0]], rows[1])
        | {"matrix": values},
    )
