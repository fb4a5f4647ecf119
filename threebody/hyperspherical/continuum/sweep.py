"""The poles of one mesh from step to step: the known ones are followed, and new ones sought."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from threebody.bars.continuum import MESH_MARGIN
from threebody.bars.sequences import longest_tail
from threebody.common.arrays import Array
from threebody.hyperspherical.basis.frame import Frames
from threebody.hyperspherical.basis.hyperangular import Basis

from .channel_model import ChannelModel
from .curves import Channels, lowest_channels
from .hamiltonian import OpenHamiltonian
from .layout import CHANNELS, Layout, Window
from .poles import Pole, eigenpairs, is_alike, is_contained, nearest_eigenpair, polished
from .tracks import Track

_MOST_CHANNELS = 48  # a search costs the cube of their number
# Floats in the channels. Up to the first every step searches anew, and up to the second if need be.
_CHEAP, _AFFORDABLE = 600_000, 6_000_000
_SLOW = 30  # steps of a polish, from which the channels are renewed
# The depth of a search over the window's width. Above break-up a dense continuum makes it slow.
_DEPTH, _DEPTH_ABOVE_BREAKUP = 0.75, 0.25
_LEAST_DEPTH = 0.1  # of the height above threshold, so that a narrow window finds broad poles too
_MARGIN, _SLIGHT = 0.2, 0.02  # of the width: whence a pole may come down, and a well that counts
_FURTHER_SINKING = 4  # what the wells may yet sink, over their last move
_FIRST_STEPS, _LATER_STEPS = 20, 6  # of the channels' iteration; they need not be exact
# A vector with this weight in the poles within this distance is known. A rough one, whose distance
# is in widths of the window, is not polished; a polished one, in accuracies, is not kept.
_KNOWN_ROUGH, _NEAR_ROUGH, _KNOWN, _NEAR = 0.8, 0.05, 0.98, 30
_MOSTLY = 0.5  # weight before the layer that is worth following; less takes in more continuum
_MORE_POINTS = 16  # in θ, for the check of the mesh


class Sweep:
    """`accuracy` is that of the energies in each basis.

    Attributes
    ----------
    depth, margin
        The search reaches so far below the real axis, and above the window.
    open_above
        As in `Layout`, at the last K_max.
    sinking
        How far the wells of the adiabatic potentials moved between the last two searches.
    """

    def __init__(self, layout: Layout, accuracy: float) -> None:
        self.layout, self.accuracy, window = layout, accuracy, layout.window
        share = _DEPTH_ABOVE_BREAKUP if layout.thresholds.breakup < window.high else _DEPTH
        height = window.high - layout.threshold
        self.depth = max(min(share * window.width, height), _LEAST_DEPTH * height)
        self.margin = _MARGIN * window.width
        self.open_above = layout.thresholds.lowest
        self.tracks: list[Track] = []
        self.k_values: list[int] = []
        self.sinking, self._searches, self._count = 0.0, 0, CHANNELS
        self._channels: Channels | None = None
        self._crowded = self._exhausted = False

    @property
    def is_complete(self) -> bool:
        """Whether further searches could find no more, or cannot be afforded."""
        at_rest = self._searches > 1 and self.sinking < self.margin
        return len(self.k_values) > 2 and (at_rest or self._exhausted)

    @property
    def warnings(self) -> list[str]:
        texts = {
            "a well of the adiabatic potentials reaches into the absorbing layer, as just below a "
            "threshold; poles may be missing": not self.layout.enclosed,
            "the window holds a threshold, below which Coulomb's law may make an endless series "
            "of poles; the highest of them are then missing": self.layout.cuts_a_series,
            "K_max does not resolve the bound pair far enough out for all of the window, so broad "
            "poles may be missing": self.open_above > self.layout.window.low + self.margin,
            f"more than {_MOST_CHANNELS} adiabatic channels have wells in the window; poles may be "
            "missing, so lower the window": self._crowded,
        }
        return [text for text, applies in texts.items() if applies]

    def step(self, H: OpenHamiltonian) -> None:
        """If it is interrupted, the tracks are those of the step before."""
        K, scale = H.potential.frames.basis.k_max, self.layout.window.width
        floats = math.prod(H.shape) * self._count
        slow = any(track.last.steps > _SLOW for track in self.tracks)
        wanted = slow or self._searches < 2 or self.sinking > self.margin / 3
        searching = self._channels is None or floats < (_AFFORDABLE if wanted else _CHEAP)
        self._exhausted = floats >= _AFFORDABLE
        if searching:
            self._renew_channels(H)
        assert self._channels is not None
        model, tracks = H.in_channels(self._channels), list[Track]()
        for old in self.tracks:
            start = H.padded(old.vector)
            pole, x = polished(H, model, old.last.complex_energy, start, self.accuracy, scale)
            # One step may catch a pole on its way, so it takes two to give it up.
            seen = (old.last.complex_energy, old.vector), (pole.complex_energy, x)
            kept = any(self._may_be_pole(*each) for each in seen) and self._is_new(pole, x, tracks)
            if kept and not self._stays_above(old, K, pole):
                past = (old.k_values, old.poles) if is_alike(start, x) else ([], [])
                tracks.append(Track(x, [*past[0], K], [*past[1], pole]))
        if searching:
            self._search(H, model, tracks)
        self.open_above = self.layout.open_above(H.potential.frames)
        self.tracks, self.k_values = tracks, [*self.k_values, K]

    @property
    def _top(self) -> float:
        """Of the search: what lies higher will not come down into the window."""
        window = self.layout.window
        needed = (
            _FURTHER_SINKING * self.sinking + _SLIGHT * window.width
            if self._searches > 1
            else math.inf
        )
        return window.high + min(self.margin, needed)

    def _stays_above(self, track: Track, K: int, pole: Pole) -> bool:
        tail = longest_tail([track.k_values[-1], K], pole.energy - track.last.energy)
        return pole.energy > max(self._top, self.layout.window.high + tail + 2 * pole.layer_shift)

    def _renew_channels(self, H: OpenHamiltonian) -> None:
        """Enough of them that the highest has no well in the window."""
        window, mesh, old = self.layout.window, self.layout.mesh, self._channels
        top = window.high + self.margin
        while True:
            count = min(self._count, H.shape[0])
            channels = lowest_channels(
                H.potential, count, window.width, old, _LATER_STEPS if old else _FIRST_STEPS
            )
            U = channels.energies[: mesh.inside]
            depths = np.maximum.accumulate(U[::-1])[::-1] - U
            wells = (top > U) & (depths > _SLIGHT * window.width)
            self._crowded = count < H.shape[0] and bool(wells[:, -count // 4 :].any())
            if not self._crowded or self._count >= _MOST_CHANNELS:
                break
            self._count *= 2
        if old is not None:
            shared = min(count, old.energies.shape[1])
            moves = abs(old.energies[: mesh.inside, :shared] - U[:, :shared])
            inner = (mesh.rho[: mesh.inside] < 3 * self.layout.radius)[:, None]
            near = (wells | (inner & (top > U)))[:, :shared]
            self.sinking = float(np.median(moves[near])) if near.any() else 0.0
        self._channels, self._searches = channels, self._searches + 1

    def _search(self, H: OpenHamiltonian, model: ChannelModel, tracks: list[Track]) -> None:
        low, high = self.layout.window
        K, scale = H.potential.frames.basis.k_max, high - low
        region = Window(max(low - self.margin / 4, self.layout.thresholds.lowest), self._top)
        for energy, y in eigenpairs(model, region, self.depth, self.layout.thresholds.lowest):
            start = model.expanded(y, H.shape[0])
            if not self._may_be_pole(energy, start):
                continue
            near = _NEAR_ROUGH * scale - energy.imag / 2
            if _share_in(start, tracks, energy, near) < _KNOWN_ROUGH:
                pole, x = polished(H, model, energy, start, self.accuracy, scale)
                # Deep in the continuum, too few channels make eigenvalues with no counterpart.
                spurious = math.isinf(pole.noise) and pole.width > self.depth
                kept = self._may_be_pole(pole.complex_energy, x) and self._is_new(pole, x, tracks)
                if kept and not spurious:
                    tracks.append(Track(x, [K], [pole]))

    def _may_be_pole(self, energy: complex, x: Array) -> bool:
        """A pole that decays through a pair's resonance moves with the layer at a small K_max."""
        mesh, scale = self.layout.mesh, self.layout.window.width
        return mesh.weight_inside(x) > _MOSTLY or is_contained(mesh, energy, x, scale)

    def _is_new(self, pole: Pole, x: Array, tracks: list[Track]) -> bool:
        """Whether it is near the window, and not one of the `tracks`."""
        (low, high), energy = self.layout.window, pole.complex_energy
        lowest = max(low - self.margin, self.layout.thresholds.lowest)
        return (
            lowest < pole.energy < high + 2 * self.margin
            and pole.width < 3 * self.depth
            and _share_in(x, tracks, energy, _NEAR * self.accuracy) < _KNOWN
        )

    def mesh_errors(self, track: Track) -> tuple[float, float]:
        """From finer grids in ρ and θ, in the cheap basis in which the pole was first seen."""
        layout, first, scale = self.layout, track.poles[0], self.layout.window.width
        frames = Frames(Basis(layout.model.space, track.k_values[0]))
        mesh = replace(layout.mesh, degree=layout.degree + 2)
        H = OpenHamiltonian(replace(layout, extra=layout.extra + _MORE_POINTS), frames, mesh)
        model = H.in_channels(lowest_channels(H.potential, self._count, scale))
        energy, y = nearest_eigenpair(model, first.complex_energy + 1e-6j * scale)
        pole = polished(H, model, energy, model.expanded(y, H.shape[0]), self.accuracy, scale)[0]
        change = abs(pole.width - first.width) / max(abs(first.width), track.last.width)
        return MESH_MARGIN * abs(pole.energy - first.energy), MESH_MARGIN * change


def _share_in(x: Array, tracks: list[Track], energy: complex, distance: float) -> float:
    """The weight of x in the span of the poles near an energy. Several may be degenerate."""
    near = [t.vector.ravel() for t in tracks if abs(t.last.complex_energy - energy) < distance]
    if not near:
        return 0.0
    overlaps = x.ravel().conj() @ np.linalg.qr(np.array(near).T)[0]
    return float((abs(overlaps) ** 2).sum() / np.vdot(x, x).real)
