"""One pole as K_max rises: its limit, its bars, and whether it has settled."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import NamedTuple

from threebody.bars.continuum import SETTLED_WIDTH, best_value, best_width
from threebody.bars.sequences import Estimate
from threebody.common.arrays import Array

from .poles import Pole

_SETTLED_ENERGY = 0.02  # the largest bar of a settled energy, over its height above the threshold
_STEADY = 20  # a resonance moves by less than Γ over this as the layer changes
_AT_REST = 0.25  # of its move with the layer; more would take poles for the continuum too soon


class Verdict(NamedTuple):
    energy: Estimate
    width: Estimate
    doubt: str | None  # why it is only a candidate


@dataclass
class Track:
    vector: Array  # at the last K_max
    k_values: list[int] = field(default_factory=list)
    poles: list[Pole] = field(default_factory=list)
    mesh_errors: tuple[float, float] = (0.0, 0.0)  # of the energy, and relative of the width

    @property
    def last(self) -> Pole:
        return self.poles[-1]

    @property
    def is_at_rest(self) -> bool:
        """Whether K_max moves it much less than the layer does.

        Before that, the motion with the layer may only mean that a pair is not resolved out there.
        """
        move = abs(self.last.complex_energy - self.poles[-2:][0].complex_energy)
        return len(self.poles) > 1 and move < _AT_REST * self.last.layer_shift

    @property
    def is_continuum(self) -> bool:
        return self.is_at_rest and not self.last.contained

    def verdict(self, threshold: float, noise: float, exact: bool) -> Verdict:
        """`exact` says that the forces do not join different K. `noise` is that of the energies."""
        K, last = self.k_values, self.last
        energies, widths = [p.energy for p in self.poles], [p.width for p in self.poles]
        energy, width = Estimate(last.energy, noise), Estimate(last.width, last.noise)
        if not exact:
            energy, width = best_value(K, energies, noise), best_width(K, widths, last.noise)
        energy = energy._replace(error=energy.error + last.layer_shift + self.mesh_errors[0])
        other = 2 * last.layer_shift + self.mesh_errors[1] * abs(last.width)
        width = width._replace(error=width.error + other)

        doubt = None
        if math.isinf(last.noise):
            doubt = "its iteration did not converge"
        elif math.isinf(energy.error):
            doubt = "it was seen at fewer than three K_max"
        elif energy.error > _SETTLED_ENERGY * (last.energy - threshold):
            doubt = "its energy has not settled"
        elif last.layer_shift > last.width / _STEADY:
            doubt = "it moves with the absorbing layer"
        elif width.error > SETTLED_WIDTH * width.value:
            doubt = "its width has not settled"
        return Verdict(energy, width, doubt)
