"""The strength Im bᵀ(H - E)⁻¹b / π of one final space, at many energies and without smoothing.

The equation is solved in all harmonics at a few complex energies. The solutions then join the
adiabatic channels, with which the channel model holds at the energies in between.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from threebody.common.arrays import Array
from threebody.numerics.conjugate_gradients import inverse_form

from .channel_model import ChannelModel, projected
from .curves import Channels, largest_basis, lowest_channels
from .hamiltonian import OpenHamiltonian
from .layout import Layout
from .mesh import Mesh
from .sum_rules import Source

_ADIABATIC = 300  # harmonics for the adiabatic channels; the solutions supply the higher ones
_SPACING = 4.0  # the ratio of the heights of neighbouring complex energies
_KRYLOV, _MOST_SHIFTS = 16, 25  # vectors at each shift of the channel model, and shifts
_RESIDUAL = 5e-3  # relative; the strength has the square of it
_ANCHOR = 1e-4  # the relative error of the solutions at the complex energies
_CHANNELS, _STEPS = 8, 5  # adiabatic ones, and their iterations; the solutions make up for few
_EARLIER = 1.3  # the layer's start over that of the layer which it is compared with
# Im E over the height. Further from the axis an iteration is quicker, and says less about it.
_AT_AN_ENERGY, _OF_A_SHIFT, _BETWEEN_ENERGIES = 0.05j, 0.1j, 0.2j
_PLACES = 0.35, 0.65  # of a complex energy in its interval, at every other step


def _on_real_axis(model: ChannelModel, b: Array, energies: Array, threshold: float) -> Array:
    """Galerkin's method in Krylov vectors, taken wherever the residual is largest."""
    source = b.ravel()
    space, images = np.zeros((2, 0, source.size), dtype=complex)
    worst, new = len(energies) // 2, source
    for _ in range(_MOST_SHIFTS):
        solve = model.resolvent(energies[worst] + _OF_A_SHIFT * (energies[worst] - threshold))
        known = len(space)
        for _ in range(min(_KRYLOV, source.size - known)):
            new = solve(new.reshape(b.shape)).ravel()
            for _ in range(2):
                new -= (space @ new.conj()).conj() @ space
            new /= np.linalg.norm(new)
            space = np.vstack([space, new])
        images = np.vstack([images, *(model(v.reshape(b.shape)).ravel() for v in space[known:])])
        H, overlaps, parts = space @ images.T, space @ space.T, space @ source
        y = np.array([np.linalg.solve(H - E * overlaps, parts) for E in energies])
        residuals = source - y @ images + energies[:, None] * y @ space
        norms = np.linalg.norm(residuals, axis=1)
        worst = int(norms.argmax())
        if norms[worst] < _RESIDUAL * np.linalg.norm(source):
            return np.asarray((y @ parts).imag / math.pi)
        new = residuals[worst]
    exact = [source @ model.resolvent(E)(b).ravel() for E in energies]
    return np.asarray(np.imag(exact) / math.pi)


class Strength:
    """Follows one final space as K_max rises."""

    def __init__(self, layout: Layout, energies: Array) -> None:
        self.layout, self._energies, self._steps = layout, energies, 0
        self._adiabatic: Channels | None = None
        self._channels: Channels | None = None

    def _anchors(self) -> Array:
        """They change from step to step, so that the bar from K_max includes their error."""
        lowest = self.layout.thresholds.lowest
        heights = np.unique(self._energies) - lowest
        count = max(2, 1 + round(math.log(heights[-1] / heights[0], _SPACING)))
        if len(heights) <= count:
            return np.asarray(lowest + heights * (1 + _AT_AN_ENERGY))
        places = (np.arange(count) + _PLACES[self._steps % 2]) / count
        heights = heights[0] * (heights[-1] / heights[0]) ** places
        return np.asarray(lowest + heights * (1 + _BETWEEN_ENERGIES))

    def _other_layer(self) -> Mesh:
        mesh = self.layout.mesh
        start = mesh.edges[mesh.edges < 1.05 * mesh.layer.start / _EARLIER][-1]
        return replace(mesh, layer=mesh.layer._replace(start=float(start)))

    def step(self, source: Source) -> Array:
        """The strength at each energy; NaN if an iteration fails."""
        layout, mesh = self.layout, self.layout.mesh
        H = OpenHamiltonian(layout, source.frames)
        b, size = source.at(mesh.rho) * mesh.roots, H.shape[0]
        if self._adiabatic is None or (self._adiabatic.vectors.shape[2] < _ADIABATIC / 2):
            few = layout.potential(largest_basis(source.frames, _ADIABATIC), mesh.rho)
            scale = layout.window.high - layout.threshold
            self._adiabatic = lowest_channels(few, _CHANNELS, scale, self._adiabatic, _STEPS)
        model = H.in_channels(self._channels or self._adiabatic)
        known = self._adiabatic.vectors
        columns = [*np.pad(known, [(0, 0), (0, 0), (0, size - known.shape[2])]).swapaxes(0, 1)]
        for anchor in self._anchors():
            P = H.preconditioner(model, anchor)
            form, x = inverse_form(lambda x, E=anchor: H(x) - E * x, P, b, _ANCHOR)  # type: ignore[misc]
            if math.isnan(form.real):
                return np.full(len(self._energies), np.nan)
            columns += [x.real.T, x.imag.T]
        vectors = np.ascontiguousarray(np.linalg.qr(np.stack(columns, axis=1).mT)[0].mT)
        self._channels, self._steps = H.potential.diagonalised(vectors), self._steps + 1
        self._last = H, projected(self._channels, b)
        return self._with_layer(mesh)

    def _with_layer(self, mesh: Mesh) -> Array:
        assert self._channels is not None
        H, b = self._last
        model = H.in_channels(self._channels, mesh)
        return _on_real_axis(model, b, self._energies, self.layout.thresholds.lowest)

    def layer_errors(self, strength: Array) -> Array:
        """Of the last step, from a layer that starts earlier."""
        return np.asarray(abs(strength - self._with_layer(self._other_layer())))
