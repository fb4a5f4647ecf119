"""H with outgoing waves in all harmonics up to K_max, on complex arrays [harmonic, node]."""

from __future__ import annotations

import itertools
from contextlib import AbstractContextManager

import numpy as np

from threebody.common.arrays import Array
from threebody.common.driver import checkpoint
from threebody.common.memory import fits_in_memory
from threebody.common.threads import in_threads, own_threads
from threebody.hyperspherical.basis.frame import Frames
from threebody.hyperspherical.basis.hyperangular import storage
from threebody.model.model import Model
from threebody.numerics.products import tall_times
from threebody.potentials.force import finite
from threebody.potentials.three_body import HyperradialForce

from .channel_model import ChannelModel, Solver, projected
from .curves import Channels
from .layout import Layout
from .mesh import Mesh

_ALIKE = 1.25  # values of K + 2 within this ratio share one inverse in the preconditioner
_FLOATS = 90  # for each unknown, in the iterations


def threads_for_open_systems() -> AbstractContextManager[None]:
    """`own_threads`. The idle threads of NumPy's and SciPy's BLAS would fight for the cores."""
    import scipy.linalg  # noqa: F401

    return own_threads()


def fits(layout: Layout, k_max: int) -> bool:
    harmonics, floats = storage(layout.model.space, k_max)
    return fits_in_memory(floats + _FLOATS * harmonics * len(layout.mesh.rho))


def _at_steps(model: Model, mesh: Mesh) -> Array:
    """A node on a step of W(ρ) must have the mean of both sides, weighted by their elements."""
    correction = np.zeros(len(mesh.rho))
    for force in model.three_body(HyperradialForce):
        for edge in np.flatnonzero(np.isin(mesh.edges[1:-1], force.steps)):
            node = (edge + 1) * mesh.degree - 1
            rho = mesh.rho[node] * np.array([1, 1 - 1e-9, 1 + 1e-9])
            W = finite(force.name, force.function, rho=rho)
            correction[node] += np.average(W[1:], weights=mesh.widths[edge : edge + 2]) - W[0]
    return correction


class OpenHamiltonian:
    def __init__(self, layout: Layout, frames: Frames, mesh: Mesh | None = None) -> None:
        self.mesh = mesh or layout.mesh
        self.potential = layout.potential(frames, self.mesh.rho)
        self.shape = self.potential.barrier.shape
        self._steps = _at_steps(layout.model, self.mesh)
        self._wall = np.maximum(self.potential.hypercentral(), 0)
        kinds = np.floor(np.log(frames.basis.K + 2) / np.log(_ALIKE))
        bounds = [0, *(np.flatnonzero(np.diff(kinds)) + 1), len(kinds)]
        self._shells = list(itertools.starmap(slice, itertools.pairwise(bounds)))

    def __call__(self, x: Array) -> Array:
        checkpoint()
        out = tall_times(x, self.mesh.kinetic + np.diag(self._steps))
        real, imaginary = in_threads(self.potential, [x.real, x.imag])
        out.real += real
        out.imag += imaginary
        return out

    def padded(self, x: Array) -> Array:
        return np.pad(x, [(0, self.shape[0] - len(x)), (0, 0)])

    def in_channels(self, channels: Channels, mesh: Mesh | None = None) -> ChannelModel:
        """Perhaps with another layer on the same nodes."""
        energies = channels.energies + self._steps[:, None]
        return ChannelModel(mesh or self.mesh, channels._replace(energies=energies))

    def preconditioner(self, model: ChannelModel, energy: complex) -> Solver:
        """(H - E)⁻¹ within the channels, and without the forces in all else."""
        within, T, size = model.resolvent(energy), self.mesh.kinetic, self.shape[0]
        free = [
            np.linalg.inv(T + np.diag(self.potential.barrier[rows].mean(0) + self._wall - energy))
            for rows in self._shells
        ]
        known = model.channels.vectors.shape[2]

        def apply(residual: Array) -> Array:
            part = projected(model.channels, residual)
            rest = residual - model.expanded(part, size)
            for rows, inverse in zip(self._shells, free, strict=True):
                rest[rows] = tall_times(rest[rows], inverse)
            rest[:known] += model.expanded(within(part) - projected(model.channels, rest), known)
            return np.asarray(rest)

        return apply
