"""Operators between states that have bases of their own, each integrated as finely as it needs."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import lru_cache, partial
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from threebody.common.arrays import Array
from threebody.common.errors import InputError
from threebody.hyperspherical.basis.discretisation import Discretisation
from threebody.hyperspherical.basis.frame import Frames
from threebody.hyperspherical.basis.hyperangular import Basis
from threebody.hyperspherical.terms.term import Operator
from threebody.model.model import Model
from threebody.model.one_body import OneBody
from threebody.model.system import Space
from threebody.numerics.quadrature import refined
from threebody.numerics.radial_basis import RadialBasis

from .hamiltonian import DiscreteHamiltonian
from .one_body import OneBodyMap

_FINENESS, _GOAL = (1, 8), 1e-8  # multiples of the usual grids, doubled until an element holds
_CANCELLING = 1e-2  # an element that cancels is accurate only relative to this share of |O ψ|
_LOST, _GROWTH, _MOST_FUNCTIONS = 1e-9, 1.25, 1000  # of a function's amplitude in a common basis

# The states behind an error bar share their harmonics, and so the operator.
_maps: WeakKeyDictionary[Frames, dict[tuple[OneBody, ...], OneBodyMap]] = WeakKeyDictionary()


class Vectors(NamedTuple):
    """Coefficients [state, harmonic, radial function] in one basis."""

    basis: Discretisation
    values: Array


class Common(NamedTuple):
    """A basis that holds two others. Each has its harmonics' places and its radial functions in
    it."""

    basis: Discretisation
    rows: list[Array]
    radial: list[Array]

    def into(self, side: int, coefficients: Array) -> Array:
        out = np.zeros(self.basis.shape)
        out[self.rows[side]] = coefficients @ self.radial[side]
        return out

    def out_of(self, side: int, coefficients: Array) -> Array:
        return np.asarray(coefficients[self.rows[side]] @ self.radial[side].T)


def common_space(final: Space, initial: Space) -> Space:
    if [p.name for p in final.system.particles] != [
        p.name for p in initial.system.particles
    ] and final.system.isospin is None:
        raise InputError(
            "particles: for this operator, both problems must list them in the same order"
        )
    same = (final.L, final.S, final.T) == (initial.L, initial.S, initial.T)
    return initial if same else replace(initial, L=None, S=None, T=None)


def common_frames(final: Frames, initial: Frames) -> tuple[Frames, list[Array]]:
    """And the places of both sets of harmonics among them."""
    space, bases = (
        common_space(final.basis.space, initial.basis.space),
        (final.basis, initial.basis),
    )
    k_max = max(basis.k_top for basis in bases)
    frames = (
        initial
        if (space, k_max) == (initial.basis.space, initial.basis.k_top)
        else Frames(Basis(space, k_max))
    )
    return frames, [basis.places_in(frames.basis) for basis in bases]


def _common_radial(bases: Sequence[RadialBasis]) -> RadialBasis:
    if bases[0].scale == bases[1].scale:
        return max(bases, key=lambda basis: basis.size)
    sharpness, reach = (max(b.size * b.scale**power for b in bases) for power in (1, -1))
    size, scale = math.ceil(math.sqrt(sharpness * reach)), math.sqrt(sharpness / reach)
    while (size := math.ceil(_GROWTH * size) + 4) <= _MOST_FUNCTIONS:
        radial = RadialBasis(size, scale)
        if max(np.abs(basis.overlap(radial)[:, -4:]).max() for basis in bases) < _LOST:
            return radial
    raise InputError("the two states differ too much in size for one hyperradial basis")


def common(final: Discretisation, initial: Discretisation) -> Common:
    frames, rows = common_frames(final.frames, initial.frames)
    radial = _common_radial([final.radial, initial.radial])
    overlaps = [basis.radial.overlap(radial) for basis in (final, initial)]
    return Common(Discretisation(frames, radial), rows, overlaps)


def _table(
    build: Callable[[int], Operator],
    finals: Array,
    initials: Array,
    fineness: tuple[int, int] | None,
) -> Array:
    """[final, initial]. The first of each side decide how fine the grids must be."""
    built = lru_cache(2)(build)

    def probe(points: int) -> Array:
        image = built(points)(initials[0])
        return np.array([np.vdot(finals[0], image), _CANCELLING * np.linalg.norm(image)])

    apply = built(refined(probe, *fineness, "the operator", _GOAL)[0] if fineness else 1)
    return np.transpose([np.tensordot(finals, apply(c), 2) for c in initials])


def tensor_elements(finals: Vectors, initials: Vectors, tensors: tuple[OneBody, ...]) -> Array:
    """Reduced, of tensors that share f(r) Y_l."""
    frames, smooth = (
        (finals.basis.frames, initials.basis.frames),
        isinstance(tensors[0].radial, int),
    )
    known = _maps.setdefault(frames[0], {}) if smooth and frames[0] is frames[1] else {}
    if tensors not in known:
        known[tensors] = OneBodyMap(*frames, tensors)
    build = partial(known[tensors].between, finals.basis.radial, initials.basis.radial)
    return _table(build, finals.values, initials.values, None if smooth else _FINENESS)


def scalar_elements(
    finals: Vectors,
    initials: Vectors,
    model: Model,
    prepared: Callable[[Model, Vectors], Discretisation],
) -> Array:
    """Of a model's forces. `prepared` gives a basis the oscillator states that its vectors need."""
    both = common(finals.basis, initials.basis)
    left, right = (
        np.array([both.into(n, c) for c in side.values])
        for n, side in enumerate([finals, initials])
    )
    model = replace(model, space=both.basis.frames.basis.space)
    basis = prepared(
        model, Vectors(both.basis, np.array([left[0] + right[0], left[0] - right[0]]) / 2)
    )

    def build(fineness: int) -> Operator:
        return DiscreteHamiltonian(model, basis._replace(fineness=(fineness, fineness))).potential

    return _table(build, left, right, _FINENESS)
