"""Pictures. Each function draws on `ax`, or on a new figure, and returns the Axes."""

try:
    import matplotlib as matplotlib
except ImportError as error:
    raise ImportError("pictures need matplotlib; run: pip install matplotlib") from error

from .continuum import level_scheme, pole_convergence, poles, strength
from .pairs import pair_potential, phase_shifts
from .parts import bracket_matrix, potential
from .scattering import angular_distribution, eigenphases
from .states import adiabatic, convergence, density, pair_distribution, weights
from .structure import form_factors, momentum_distributions, overlaps

__all__ = [
    "adiabatic",
    "angular_distribution",
    "bracket_matrix",
    "convergence",
    "density",
    "eigenphases",
    "form_factors",
    "level_scheme",
    "momentum_distributions",
    "overlaps",
    "pair_distribution",
    "pair_potential",
    "phase_shifts",
    "pole_convergence",
    "poles",
    "potential",
    "strength",
    "weights",
]
