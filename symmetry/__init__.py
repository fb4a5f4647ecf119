"""Permutation symmetry of harmonics and of spin-isospin states."""

from .coupling import clebsch_gordan
from .gram_schmidt import SymmetrizedStates, symmetrized_harmonics
from .identical import AntisymmetricState, antisymmetric_states
from .spin_isospin import spin_isospin_channels, spin_isospin_permutation, symmetrized_spin_isospin
from .young import Multiplicities, YoungOperators, multiplicities, permutation, young_operators

__all__ = [
    "AntisymmetricState",
    "Multiplicities",
    "SymmetrizedStates",
    "YoungOperators",
    "antisymmetric_states",
    "clebsch_gordan",
    "multiplicities",
    "permutation",
    "spin_isospin_channels",
    "spin_isospin_permutation",
    "symmetrized_harmonics",
    "symmetrized_spin_isospin",
    "young_operators",
]
