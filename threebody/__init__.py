"""The quantum three-body problem in hyperspherical harmonics.

Describe a `Problem`, `solve` it, and ask the `Solution`. The parts are in `brackets`, `symmetry`,
`potentials` and `Hamiltonian`.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "1.0.0"

if TYPE_CHECKING:
    from . import brackets, plot, potentials, symmetry
    from .basis.harmonics import harmonic
    from .basis.hyperangular import Basis
    from .basis.kinematics import jacobi_vectors
    from .brackets.checks import AccuracyWarning, InputError
    from .matrix_elements import Hamiltonian, nucleon_basis
    from .problem.schema import Problem
    from .results.solution import Solution
    from .results.state import State
    from .results.storage import load
    from .scans.driver import scan
    from .solving import solve

__all__ = [
    "AccuracyWarning",
    "Basis",
    "Hamiltonian",
    "InputError",
    "Problem",
    "Solution",
    "State",
    "brackets",
    "harmonic",
    "jacobi_vectors",
    "load",
    "nucleon_basis",
    "plot",
    "potentials",
    "scan",
    "solve",
    "symmetry",
]

# Names are imported on first use, which keeps the command line quick to start.
_HOMES = {
    "AccuracyWarning": "brackets.checks",
    "Basis": "basis.hyperangular",
    "Hamiltonian": "matrix_elements",
    "InputError": "brackets.checks",
    "Problem": "problem.schema",
    "Solution": "results.solution",
    "State": "results.state",
    "harmonic": "basis.harmonics",
    "jacobi_vectors": "basis.kinematics",
    "load": "results.storage",
    "nucleon_basis": "matrix_elements",
    "scan": "scans.driver",
    "solve": "solving",
}


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(f".{_HOMES[name]}", __name__), name)
    if name in __all__:
        return import_module(f".{name}", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
