"""What a term of H is, and what it is built from."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from threebody.common.arrays import Array
from threebody.hyperspherical.basis.frame import Frame, Frames
from threebody.hyperspherical.basis.oscillators import Oscillators
from threebody.model.model import Model
from threebody.numerics.radial_basis import RadialBasis

Operator = Callable[[Array], Array]


class Term(NamedTuple):
    """A symmetric operator on two-dimensional arrays.

    Attributes
    ----------
    frame
        The rows of the arrays are this frame's, and `apply` may overwrite its argument. With None
        they are the harmonics, and it must return a new array.
    local
        Whether it acts at each ρ by itself. The columns are then the points of `Support.rho`, and
        otherwise the functions of `Support.radial`.
    single
        Whether it also takes arrays of single precision, and then works in that.
    """

    apply: Operator
    frame: Frame | None = None
    local: bool = True
    single: bool = False


class Support(NamedTuple):
    """The functions and the points for which terms are built."""

    model: Model
    frames: Frames
    rho: Array
    theta_points: int
    radial: RadialBasis | None = None  # None where only V(ρ) is asked for
    # Kernels act through these states; with None, by their exact matrix elements.
    oscillators: tuple[Oscillators, ...] | None = ()
    strict: bool = True  # otherwise a potential that is not finite gives NaN, and no error
