"""Hyperspherical (Raynal-Revai) and oscillator brackets.

The conventions, and the equation labels quoted in this package, are those of V. D. Efros, "Program
to calculate coefficients of transformations between three-particle hyperspherical harmonics".
"""

from threebody.common.cache import clear_cache

from .angle import Angle
from .floating import apply, bracket, column, matrix
from .fortran import brac_channel, brac_index, hhbrackets
from .indexing import channels, dimension
from .oscillator import oscillator_channels, oscillator_matrix
from .precise import exact_matrix, precise_matrix

__all__ = [
    "Angle",
    "apply",
    "brac_channel",
    "brac_index",
    "bracket",
    "channels",
    "clear_cache",
    "column",
    "dimension",
    "exact_matrix",
    "hhbrackets",
    "matrix",
    "oscillator_channels",
    "oscillator_matrix",
    "precise_matrix",
]
