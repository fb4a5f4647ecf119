"""A scalar pair operator beside the same function as the problem's force, at K_max = 40."""

from __future__ import annotations

import numpy as np

import threebody

from .systems import example
from .timing import best, heading, row

_ENTRIES = {"AV18": {"potential": "av18"}, "A Gaussian": {"central": "exp(-r^2)"}}


def _times(entry: dict[str, str], size: int, dense: bool) -> list[float]:
    """Of the force and of the operator, each with the building of its basis."""
    basis = {"k_max": 40, "radial_size": size, "radial_scale": 4}
    problem = example("triton").replace({"pair": [entry], "basis": basis})
    operator = threebody.operators.pair(**entry)

    def run(own: bool) -> None:
        H = threebody.Hamiltonian(problem)
        if dense:
            H.matrix("V") if own else H.matrix_of(operator)
        else:
            V = H.operator("V") if own else H.operator_of(operator)
            V @ np.ones(V.shape[1])

    return [best(lambda own=own: run(own)) for own in (True, False)]


def main() -> None:
    heading("Triton, K_max = 40", "Force, s", "Operator, s", "Ratio", "Goal")
    for name, entry in _ENTRIES.items():
        for form, size in [("dense, one radial function", 1), ("one product, 30", 30)]:
            force, operator = _times(entry, size, form.startswith("dense"))
            row(f"{name}, {form}", f"{force:.2f}", f"{operator:.2f}", f"{operator / force:.2f}", 1)


if __name__ == "__main__":
    main()
