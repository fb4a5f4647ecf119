"""The S matrix of a particle on a bound pair, at one energy and one resolution.

With ψ = φ + χ, where φ is the bound pair times a regular wave, each component obeys

    (E - T - V - c/y) χ = w(ρ) [V(short) Pψ + Wψ] + V₃Ψ/3

P brings the other components, and W is their long tails less c/y. The window w ends all sources
inside the real region. The amplitude comes from the whole state Ψ = ψ + Pψ, where the forces act:

    T = -(⟨Pφ|wV|Ψ⟩ + ⟨φ|wW|Ψ⟩ + ⟨φ|V₃|Ψ⟩ + ⟨χ + Pχ|r⟩) / (ħ²/2m)        S = 1 + 2iT

r is the residual of the iteration. With it T is of second order in that, as in Kohn's principle, so
the iteration can be short, and in single precision.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from threebody.common.arrays import Array
from threebody.common.driver import OutOfBudget, checkpoint
from threebody.common.errors import InputError
from threebody.common.threads import in_threads
from threebody.numerics.gmres import minimal_residual
from threebody.numerics.single import Precisions
from threebody.symmetry.spin_isospin import Order

from .boxes import Box, Motion, Resolution, window
from .channels import pair_channels
from .equations import Grids
from .forces import Forces
from .free_motion import SAME_LEVEL, Fragments, FreeMotion
from .planes import Values
from .polar import PolarExchange, real_times
from .polarisation import polarisation, with_tail
from .three_body import ThreeBodyTerm

_CANCELLING = 30  # terms so much larger than T leave it about as accurate as the residual squared
# Single precision is tried down to this residual, for so many steps. Deep wells can make it stall.
_SINGLE, _IN_SINGLE = 3e-5, 50


class Amplitudes(NamedTuple):
    channels: list[Fragments]  # the open ones; at the threshold, those with l2 = 0
    matrix: Array  # S; at the threshold, the scattering lengths in ξ
    error: Array  # from the iteration


class _Wave(NamedTuple):
    """From one incoming channel, as flat arrays."""

    bra: Array  # the forces times φ, with the weights
    whole: Array  # Ψ
    scattered: Array  # χ + Pχ
    residual: Array  # with the weights
    left: float  # its size over that of the source


class OutgoingEquations:
    """`grids` has the edges that the forces need."""

    def __init__(self, forces: Forces, grids: Grids, at: Resolution, motion: Motion) -> None:
        self._forces, self._at, self._motion = forces, at, motion
        space, box, self._counts = (
            forces.space,
            Box(forces, grids, at, motion),
            forces.space.system.pairs,
        )
        self.pairs: dict[Order, FreeMotion] = {}
        for each in forces.with_component:
            spin = sum(space.system.spins(order := each.order)[:2])
            l_max = int(at.j_max + spin) + max(sector.L for sector in space.sectors)
            channels = pair_channels(space, each, l_max, forces.reach_all_waves, at.j_max)
            if channels.sets:
                orders = int(at.j_max) + 2
                self.pairs[order] = FreeMotion(forces, each, channels, box.axes(order), orders)
        self._box, self._grids = box, {order: pair.grids for order, pair in self.pairs.items()}
        self._windows, self._tails, self._like = {}, {}, Precisions()
        for order, pair in self.pairs.items():
            x, y = (grid.free_nodes for grid in pair.grids)
            radii = np.hypot(x[:, None], y).reshape(-1, 1)
            self._windows[order], w = window(radii, at.box), window(radii, min(at.box, at.tails))
            sizes = [len(coupled.l1) for coupled in pair.channels.sets]
            charges = np.repeat(np.maximum(pair.charges, 0), sizes) * forces.kinetic
            taken = charges / np.tile(y, len(x))[:, None]
            terms = [(w * W[:, None], B) for _, W, B in pair.multipoles.on(x, y)]
            if terms or forces.hyperradial:
                self._tails[order] = w * (forces.hyperradial_sum(radii) - taken), terms

    @cached_property
    def _exchange(self) -> PolarExchange:
        groups = {order: pair.grouped for order, pair in self.pairs.items()}
        return PolarExchange(
            self._forces.space, groups, self._grids, self._box.theta, self._box.rho
        )

    @cached_property
    def _three_body(self) -> ThreeBodyTerm | None:
        parts = {order: pair.grouped.parts for order, pair in self.pairs.items()}
        if self._forces.three_body is None:
            return None
        return ThreeBodyTerm(self._forces, parts, self._grids, self._at.j_max)

    def channels(self) -> list[Fragments]:
        levels = np.array(self._motion.levels)
        below = levels[-1] * (1 - SAME_LEVEL)
        found = [channel for pair in self.pairs.values() for channel in pair.fragments(below)]
        same = np.abs(np.divide.outer([c.energy for c in found], levels) - 1) < SAME_LEVEL
        if not (same.any(0).all() and same.any(1).all()):
            raise InputError(
                "state: the fixed L, S or T leaves out a part of the pair's bound state; remove it"
            )
        return [c for c in found if not (self._motion.at_threshold and c.l2)]

    def _long_range(self, order: Order, values: Array) -> Array:
        """wW times them."""
        plain, terms = self._tails[order]
        like = partial(self._like, values=values)
        out = like(plain) * values
        if terms:
            columns = np.ascontiguousarray(values.T)
            out += np.transpose(sum(real_times(like(B), columns) * like(W).T for W, B in terms))
        return np.asarray(out)

    def _in_parts(self, values: Values) -> Values:
        return {order: x @ self.pairs[order].grouped.matrix for order, x in values.items()}

    def _source(self, psi: Values, others: Values) -> Values:
        """`others` is Pψ."""
        checkpoint()
        shares, out = self._three_body and self._three_body(self._in_parts(psi)), {}
        for order, pair in self.pairs.items():
            out[order] = self._like(self._windows[order], psi[order]) * pair.force_on(others[order])
            if order in self._tails:
                out[order] += self._long_range(order, psi[order])
            if shares:
                out[order] += shares[order] @ pair.grouped.matrix.T
        return out

    def _solved(
        self,
        phi: Values,
        resolvents: Mapping[Order, Callable[[Array], Array]],
        goal: float,
        limit: int,
    ) -> _Wave:
        """By GMRES on the source, for an error of about `goal` in T."""
        roots = {order: np.sqrt(pair.weights) for order, pair in self.pairs.items()}
        ends, exchanged = np.cumsum([x.size for x in phi.values()])[:-1], self._exchange(phi)

        def flat(values: Values) -> Array:
            return np.concatenate(
                [(x * self._like(roots[o], x)).ravel() for o, x in values.items()]
            )

        def on_planes(source: Array) -> Values:
            parts = zip(phi, np.split(source, ends), strict=True)
            return {o: x.reshape(phi[o].shape) / self._like(roots[o], x) for o, x in parts}

        def operator(source: Array) -> Array:
            chi = {order: resolvents[order](x) for order, x in on_planes(source).items()}
            return np.asarray(source - flat(self._source(chi, self._exchange(chi))))

        b, bra = flat(self._source(phi, exchanged)), self._bra(phi, exchanged)
        # The terms in T cancel where a core is hard, and the iteration must allow for that.
        size = sum(float(np.abs(bra[o] * (x + exchanged[o])).sum()) for o, x in phi.items())
        size /= self._forces.kinetic * (self._forces.largest if self._motion.at_threshold else 1)
        residual = math.sqrt(goal) / max(size / _CANCELLING, 1)
        found = None
        if residual > _SINGLE:
            found = minimal_residual(operator, b, residual, min(limit, _IN_SINGLE), single=True)
        if found is None:
            found = minimal_residual(operator, b, residual, limit)
        if found is None:
            raise OutOfBudget(f"the linear equations did not converge in {limit} iterations")
        source = on_planes(found)
        chi = {order: resolvents[order](x) for order, x in source.items()}
        scattered = self._exchange(chi)
        psi, others = (
            {o: x[o] + y[o] for o in phi} for x, y in [(phi, chi), (exchanged, scattered)]
        )
        left = self._source(psi, others)
        weights = {order: self._counts[order] * pair.weights for order, pair in self.pairs.items()}
        rows = [
            (bra[o], psi[o] + others[o], chi[o] + scattered[o], (left[o] - source[o]) * weights[o])
            for o in phi
        ]
        parts = [np.concatenate([x.ravel() for x in column]) for column in zip(*rows, strict=True)]
        if triple := self._three_body:
            first, whole = (triple.coefficients(self._in_parts(x)) for x in (phi, psi))
            parts[:2] = np.append(parts[0], triple.image(first)), np.append(parts[1], whole)
        missed = np.linalg.norm(flat(left) - found) / (np.linalg.norm(b) + 1e-300)
        return _Wave(parts[0], parts[1], parts[2], parts[3], float(missed))

    def _bra(self, phi: Values, others: Values) -> Values:
        """What the whole state Ψ of each pair is integrated with, for the two-body forces."""
        out = {}
        for order, pair in self.pairs.items():
            out[order] = self._windows[order] * pair.force_on(others[order])
            out[order] += self._long_range(order, phi[order]) if order in self._tails else 0
            out[order] *= self._counts[order] * pair.weights
        return out

    def _incoming(self, channel: Fragments, q: float) -> Values:
        own = self.pairs[channel.order].incoming(channel, float(q))
        shapes = {o: (len(x.weights), len(x.channels.matrix)) for o, x in self.pairs.items()}
        empty = {order: np.zeros(shape, own.dtype) for order, shape in shapes.items()}
        return empty | {channel.order: own / math.sqrt(self._counts[channel.order])}

    def amplitudes(self, goal: float, limit: int) -> Amplitudes:
        channels, (energy, levels), kinetic = self.channels(), self._motion, self._forces.kinetic
        if not channels:
            return Amplitudes([], np.zeros((0, 0)), np.zeros((0, 0)))
        true = [min(levels, key=lambda level: abs(level - c.energy)) for c in channels]
        q = np.sqrt((energy - np.array(true)) / kinetic)
        # The nearest threshold keeps its momentum, whatever the grid has done to its level.
        shift = channels[int(q.argmin())].energy - true[int(q.argmin())]
        heights = np.maximum(energy + shift - np.array([c.energy for c in channels]), 0)
        incoming = list(map(self._incoming, channels, np.sqrt(heights / kinetic) * (q > 0)))
        resolvents = {order: pair.resolvent(energy + shift) for order, pair in self.pairs.items()}
        _ = self._exchange, self._three_body  # built once, before the threads share them
        waves = in_threads(
            partial(self._solved, resolvents=resolvents, goal=goal, limit=limit), incoming
        )
        T = np.array([[f.bra @ i.whole + f.scattered @ i.residual for i in waves] for f in waves])
        C = np.array([0 if c.charge else polarisation(self.pairs[c.order], c) for c in channels])
        l = np.array([c.l2 for c in channels])
        T = with_tail(-T / kinetic, C / kinetic, l, q, self._at.box)
        error = [[f.left * (abs(f.scattered) @ abs(i.residual)) for i in waves] for f in waves]
        channels = [
            c._replace(energy=level, u=np.zeros(0)) for c, level in zip(channels, true, strict=True)
        ]
        matrix = -T if self._motion.at_threshold else np.eye(len(T)) + 2j * T
        return Amplitudes(channels, matrix, 2 * np.array(error) / kinetic)
