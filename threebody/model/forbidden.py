"""States of a pair that the Pauli principle forbids, and that are projected out."""

from __future__ import annotations

from typing import NamedTuple

from threebody.potentials.kernel_functions import Reduced

from .waves import Wave

# Three-body states whose summed weight in forbidden pair states is below this count as allowed.
# From 1e-6 to 1e-12 the energies agree to 1e-9; below that, rounding decides.
STRICT_CUTOFF = 1e-8


class Part(NamedTuple):
    """What a forbidden state has in one wave: amplitude × u(r)."""

    wave: Wave
    u: Reduced
    amplitude: float = 1.0


ForbiddenState = tuple[Part, ...]  # normalised; its waves share j, parity and isospin
