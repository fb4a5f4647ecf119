"""A first look at a system: its lowest adiabatic potential U(ρ) in a few harmonics."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from threebody.common.arrays import Array
from threebody.common.errors import InputError
from threebody.hyperspherical.basis.discretisation import theta_points
from threebody.hyperspherical.basis.frame import Frames
from threebody.hyperspherical.basis.hyperangular import Basis, lowest_k
from threebody.hyperspherical.operators.coupling import centrifugal, coupling
from threebody.hyperspherical.terms.scalar import on_grid
from threebody.model.model import ALL_LENGTHS, Model
from threebody.potentials.force import evaluate
from threebody.potentials.three_body import HyperradialForce, ScalarForce

_SPANS = 4, 12  # in K: the second is tried if the first shows no well
# Points from 1e-9 to 1e9. Pair forces are averaged over the hyperangles, and so smooth in ρ. A
# hyperradial force may have a narrow well anywhere, but costs next to nothing.
_SMOOTH_POINTS, _FINE_POINTS = 2000, 200_000
_SCALAR_RADII = np.geomspace(1e-1, 1e3, 200)  # times the typical radius
_COSINES, _THETAS = np.cos(np.linspace(0.01, 3.13, 61)), np.linspace(0.005, 1.565, 81)  # for W
OUTSIDE = 2  # typical radii: a narrow well further in is found by the iteration itself
_STEEPER = 0.01  # relative: U falls, or lies below its limit, if by more than this
_MATTERS = 0.1  # ρ²V over ħ²/m: a weaker force does not set the size of a system
# A minimum of W counts within this share of the deepest, and if so many times deeper than W around
# it. It begins at the last share of its depth. More minima would each cost a start vector.
_DEEP, _DISTINCT, _BEGINNING = 0.7, 1.2, 0.3


def _peaks(values: Array) -> Array:
    """Where an array has local maxima that are more than rounding."""
    lead = values[1:-1] - np.maximum(values[:-2], values[2:])
    return 1 + np.flatnonzero(lead > 1e-9 * abs(values[1:-1]))


class Survey:
    def __init__(self, model: Model) -> None:
        self._model = model
        others = [f for f in model.three_body_forces if not isinstance(f, HyperradialForce)]
        self._angular = replace(model, three_body_forces=tuple(others))
        self._coarse = self._curve(_SPANS[0], ALL_LENGTHS[::2])

    @np.errstate(all="ignore")
    def _hyperradial(self, rho: Array) -> Array:
        forces = self._model.three_body(HyperradialForce)
        return np.asarray(sum((evaluate(f.name, f.function, rho) for f in forces), 0 * rho))

    @np.errstate(all="ignore")
    def _curve(self, span: int, rho: Array) -> tuple[Array, Array, Array]:
        """The radii at which V is finite, V between the first harmonics, and U.

        Hyperradial forces are left out.
        """
        model = self._angular
        basis = Basis(model.space, lowest_k(model.space) + span)
        size = min(len(basis), 4 * span)
        apply = coupling(model, Frames(basis), rho, theta_points(basis.k_top), strict=False)
        units = np.eye(size, len(basis))
        V = np.array([apply(np.outer(unit, np.ones(len(rho))))[:size] for unit in units]).T
        defined = np.isfinite(V).all(axis=(1, 2)) & np.isfinite(self._hyperradial(rho))
        rho, V = rho[defined], V[defined]
        barrier = centrifugal(model, basis.K[:size], rho[:, None])
        return rho, V, np.linalg.eigvalsh(V + barrier[:, :, None] * np.eye(size))[:, 0]

    def well_radius(self) -> float | None:
        """Of the deepest well, or the first if none lies below U(∞). It refuses a bottomless U."""
        for span in _SPANS:
            rho, _, U = self._coarse if span == _SPANS[0] else self._curve(span, ALL_LENGTHS[::2])
            U = U + self._hyperradial(rho)
            if len(rho) < 3:
                return 1.0  # the first real grid will name the radius at fault
            if U[0] < 2 * U[1] < 0:
                raise InputError(
                    "the forces are too singular at short distance to have a ground state; "
                    "soften them"
                )
            if U[-1] < (1 + _STEEPER) * U[-2] < 0:
                if rho[-1] < ALL_LENGTHS[-1]:
                    return float(rho[-1])  # likewise
                raise InputError(
                    "the potential falls without bound at large distance, "
                    "so there is no ground state"
                )
            if len(pockets := _peaks(-U)):
                deepest, below = pockets[U[pockets].argmin()], U[-1] - _STEEPER * abs(U[-1])
                return float(rho[deepest if U[deepest] < below else pockets[0]])
        return None

    def force_radius(self) -> float:
        """The hyperradius at which the forces matter most, for a U without a well."""
        rho, V, _ = self._curve(_SPANS[-1], ALL_LENGTHS[::2])
        W = self._hyperradial(rho)
        for force in (-np.linalg.eigvalsh(V)[:, 0] - W, np.abs(V[:, 0, 0] + W)):
            strength = force * rho**2 / self._model.hbar2_over_m
            if peaks := [n for n in _peaks(strength) if strength[n] > _MATTERS]:
                return float(rho[peaks[0]])
        return 1.0

    def scalar_minima(self, radius: float) -> Iterator[tuple[float, float, float, float]]:
        """The two deepest of W(r12, r13, r23) far outside `radius`, at any angles.

        Of each: the hyperradii at which it begins and is deepest, its width, and W there.
        """
        if not (forces := self._model.three_body(ScalarForce)):
            return
        rho = radius * _SCALAR_RADII[_SCALAR_RADII > 1]
        with np.errstate(all="ignore"):
            W = on_grid(self._model, forces, (_COSINES, _THETAS, rho), False)
        W = np.nan_to_num(W, nan=np.inf).min((0, 1))
        deep = [n for n in _peaks(-W) if W[n] < min(_DEEP * W.min(), 0)]
        for n in sorted((n for n in deep if rho[n] > OUTSIDE * radius), key=lambda n: W[n])[:2]:
            if W[n] < _DISTINCT * min(max(W[:n].max(), W[n] / 2), W[n:].max()):
                inner = rho[np.flatnonzero(W[: n + 1] > _BEGINNING * W[n]).max(initial=0)]
                width = 2 * (rho[n + np.argmax(W[n:] > W[n] / _DISTINCT)] - rho[n])
                yield inner, rho[n], width, W[n]

    @np.errstate(all="ignore")
    def fine_curve(self, radius: float) -> tuple[Array, Array]:
        """ρ on a logarithmic grid that shows every well, and U there; infinite if undefined."""
        coarse, _, U = self._coarse
        if self._model.three_body(ScalarForce):
            near, _, U_near = self._curve(_SPANS[0], radius * _SCALAR_RADII)
            coarse, kept = np.unique(np.append(coarse, near), return_index=True)
            U = np.append(U, U_near)[kept]
        points = _FINE_POINTS if self._model.three_body(HyperradialForce) else _SMOOTH_POINTS
        rho = np.geomspace(ALL_LENGTHS[0], ALL_LENGTHS[-1], points)
        if len(coarse) < 3:
            return rho, rho * np.inf
        # This is exact for a constant and a barrier, which is what U ends as.
        fine = np.interp(-(rho**-2), -(coarse**-2), U, left=np.inf, right=np.inf)
        return rho, np.nan_to_num(fine + self._hyperradial(rho), nan=np.inf, neginf=np.inf)
