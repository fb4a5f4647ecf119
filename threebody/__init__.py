"""The quantum three-body problem in hyperspherical harmonics.

Describe a `Problem`, `solve` it, and ask the `Solution`. The parts are in `brackets`, `symmetry`,
`potentials` and `Hamiltonian`.
"""

import os
from importlib import import_module
from typing import TYPE_CHECKING, Any

from .common.version import __version__ as __version__

# In a checkout, brackets/, symmetry/, potentials/ and examples/ stand beside this folder. Links in
# it lead there, but Git on Windows makes each link a plain file, and an archive may drop it.
if not os.path.isdir(os.path.join(__path__[0], "brackets")):
    __path__.append(os.path.dirname(__path__[0]))

if TYPE_CHECKING:
    from . import brackets, plot, potentials, symmetry
    from .calculations.electromagnetic.responses import Response, response
    from .calculations.electromagnetic.transitions import Transition, transition
    from .calculations.fitting.fit import Fit, fit
    from .calculations.loading import load
    from .calculations.matrix_elements import Hamiltonian, nucleon_basis
    from .calculations.oscillator_elements import OscillatorHamiltonian
    from .calculations.pairs import Pairs, pair
    from .calculations.resonance_search import Resonances, resonances
    from .calculations.scattering import Scattering, scatter
    from .calculations.solution import Solution
    from .calculations.solving import solve
    from .common.errors import AccuracyWarning, InputError
    from .hyperspherical.basis.harmonics import harmonic
    from .hyperspherical.basis.hyperangular import Basis
    from .model.kinematics import jacobi_vectors
    from .problem import Problem
    from .results.state import State
    from .scans.driver import scan

__all__ = [
    "AccuracyWarning",
    "Basis",
    "Fit",
    "Hamiltonian",
    "InputError",
    "OscillatorHamiltonian",
    "Pairs",
    "Problem",
    "Resonances",
    "Response",
    "Scattering",
    "Solution",
    "State",
    "Transition",
    "brackets",
    "fit",
    "harmonic",
    "jacobi_vectors",
    "load",
    "nucleon_basis",
    "pair",
    "plot",
    "potentials",
    "resonances",
    "response",
    "scan",
    "scatter",
    "solve",
    "symmetry",
    "transition",
]

# Names are imported on first use, which keeps the command line quick to start.
_HOMES = {
    "AccuracyWarning": "common.errors",
    "Basis": "hyperspherical.basis.hyperangular",
    "Fit": "calculations.fitting.fit",
    "Hamiltonian": "calculations.matrix_elements",
    "InputError": "common.errors",
    "OscillatorHamiltonian": "calculations.oscillator_elements",
    "Pairs": "calculations.pairs",
    "Problem": "problem",
    "Resonances": "calculations.resonance_search",
    "Response": "calculations.electromagnetic.responses",
    "Scattering": "calculations.scattering",
    "Solution": "calculations.solution",
    "State": "results.state",
    "Transition": "calculations.electromagnetic.transitions",
    "fit": "calculations.fitting.fit",
    "harmonic": "hyperspherical.basis.harmonics",
    "jacobi_vectors": "model.kinematics",
    "load": "calculations.loading",
    "nucleon_basis": "calculations.matrix_elements",
    "pair": "calculations.pairs",
    "resonances": "calculations.resonance_search",
    "response": "calculations.electromagnetic.responses",
    "scan": "scans.driver",
    "scatter": "calculations.scattering",
    "solve": "calculations.solving",
    "transition": "calculations.electromagnetic.transitions",
}


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(f".{_HOMES[name]}", __name__), name)
    if name in __all__:
        return import_module(f".{name}", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
