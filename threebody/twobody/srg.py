"""The similarity renormalisation group: dH/ds = [[T, H], H], up to s = 1/Λ⁴.

All forces of a pair are sampled on one mesh of momenta, and evolved one set of coupled waves at a
time. The smooth far tail of a local force does not drive the flow, and is only rotated by it.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cache, partial

import numpy as np

from threebody.common.arrays import Array
from threebody.common.errors import InputError
from threebody.model.model import Model
from threebody.model.waves import Wave, element_between, waves_of
from threebody.numerics.bessel import spherical_bessel
from threebody.numerics.flow import double_bracket_flow
from threebody.numerics.quadrature import panels
from threebody.potentials.elements import Elements
from threebody.potentials.force import Force, operator_table
from threebody.potentials.kernel import Element, Functions, Kernel, Matrices, Sampled, each_of
from threebody.potentials.momentum_mesh import Panels
from threebody.symmetry.spin_isospin import Order

from .high_waves import LOW_L
from .kernel_matrices import falling
from .problems import PairProblem, pair_problems
from .shape import shape_of

_WEAK = 1e-3  # r² V/(ħ²/2μ) at which a force counts as its own tail
_GROWTH = 1.45  # of the panels at high momenta, where little happens
_TOLERANCES = 2e-9, 5e-8, 5e-7  # of the flow, from the lowest l up: higher waves count for less
_STEEPNESS = 5.0  # of the change from the evolved part to the tail; a steeper one needs momenta
_FLOW_RANGE, _KERNEL_RANGE = 15, 6  # in 1/Λ and in a kernel's extent: beyond, the flow does nothing
_RADIANS, _POINTS = 8, 20  # of the fastest wave in half a panel in r, and the points of a panel
_PANEL = 9.0  # the width of a panel in k, times the radius; the first has half of it
_FEWEST_PANELS, _MOST_PANELS = 7, 22  # in k; the flow's cost grows with the cube of their number
_DENSER = 16, 22  # points of a panel in k, that are tried if the usual ones do not suffice
_TYPICAL, _HIGHEST = 6, 40  # the test function's momentum times the radius; a kernel's end over it
_BESIDE_AN_END = 0.1  # an edge gives way to a kernel's end this near, in proportion
_OF_TAILS = 0.03  # the error of their rotation, which the mesh resolves only at low momenta
_SETTLED, _ACCEPTABLE = 2e-7, 1e-4  # changes of the pair's resolvent with the mesh


def _tail(force: Force, radius: float, name: str) -> Force:
    def radial(r: Array) -> list[Array]:
        share = falling(_STEEPNESS * (1 - r / radius)) - falling(np.array(_STEEPNESS))
        return [share * values for values in force.radial(r)]

    return replace(force, name=name, radial=radial)


def _radius(problems: list[PairProblem], strong: Array, cutoff: float, field: str) -> float:
    """Beyond it all forces are weak, and the flow is over."""
    r, radial = problems[0].survey.grid.samples, problems[0].survey.values
    sizes = np.max([np.abs(p.strengths).max((1, 2), initial=0) for p in problems], 0) * strong
    strength = np.tensordot(sizes, np.abs(radial), 1) * r**2 / problems[0].kinetic
    if strength[-1].max() > _WEAK:
        raise InputError(
            f"{field}: only forces that fall off faster than 1/r² can be evolved; "
            "state Coulomb's law through the particles' charges"
        )
    own = r[strength > _WEAK * min(strength.max(), 1)].max(initial=0)
    return float(
        max(
            own,
            _FLOW_RANGE / cutoff,
            *(_KERNEL_RANGE * k.extent for p in problems for k, _ in p.kernels),
        )
    )


class _Sampler:
    """√w k V k √w /(ħ²/2μ) on a mesh, of the kernels and of the local forces inside `radius`."""

    def __init__(self, first: PairProblem, mesh: Panels, radius: float) -> None:
        self.k, self.roots = mesh.nodes, mesh.nodes * np.sqrt(mesh.weights)
        even = np.linspace(0, 2 * radius, math.ceil(radius * mesh.edges[-1] / _RADIANS) + 8)
        edges = np.union1d(even, first.survey.edges_between(1e-3 * even[1], even[-1]))
        r, weights = (x.ravel() for x in panels(edges, _POINTS))
        evolved_share = falling(_STEEPNESS * (r / radius - 1))
        radial = first.survey.radial(r) * (2 / math.pi * weights * r**2)
        self._inner, self._tails = radial * evolved_share, radial * (1 - evolved_share)
        self._bessel = cache(
            lambda l: self.roots[:, None] * spherical_bessel(l, np.outer(self.k, r))
        )
        self._kernel = cache(self._sampled)

    def _sampled(self, kernel: Kernel) -> Matrices:
        inside = self.k < kernel.edges[-1]
        return kernel.between(self.k[inside], lambda _: np.diag(self.roots)[:, inside])

    def local(self, problem: PairProblem, terms: Array | float = 1.0, tails: bool = False) -> Array:
        n, size = len(problem.l), len(self.k)
        out, radial = np.zeros((n, size, n, size)), self._tails if tails else self._inner
        for a, b in np.argwhere(np.triu(problem.strengths.any(0))).tolist():
            V = (problem.strengths[:, a, b] * terms) @ radial / problem.kinetic
            if V.any():
                out[a, :, b] = self._bessel(problem.l[a]) * V @ self._bessel(problem.l[b]).T
                out[b, :, a] = out[a, :, b].T
        return out

    def whole(self, problem: PairProblem) -> Array:
        out = self.local(problem)
        for a, b, V in problem.kernel_blocks(self._kernel):
            out[a, :, b] += V
        return out.reshape(len(problem.l) * len(self.k), -1)


def _edges(problems: list[PairProblem], radius: float) -> Array:
    """More than are needed, unless kernels are all there is."""
    edges = [0, _PANEL / 2 / radius]
    while len(edges) <= _MOST_PANELS:
        width = max(_PANEL / radius, (_GROWTH - 1) * edges[-1])
        edges.append(edges[-1] + width)
    ends = {float(kernel.edges[-1]) for p in problems for kernel, _ in p.kernels}
    apart = [edge for edge in edges if all(abs(edge - end) > _BESIDE_AN_END * end for end in ends)]
    found = np.array(sorted([*apart, *(end for end in ends if end < edges[-1])]))
    return found if any(p.strengths.any() for p in problems) else found[found <= max(ends)]


def _mesh(problems: list[PairProblem], radius: float, field: str) -> tuple[Panels, float]:
    """The smallest on which the resolvent of the lowest waves has settled, and its last change."""
    edges, typical = _edges(problems, radius), _TYPICAL / radius

    def resolvents(mesh: Panels) -> Array:
        sampler, found = _Sampler(problems[0], mesh, radius), []
        for problem in problems:
            k = np.tile(sampler.k, len(problem.l))
            source = np.tile(sampler.roots, len(problem.l)) * np.exp(-((k / typical) ** 2))
            matrix = sampler.whole(problem) + np.diag(k**2 - 1j * typical**2)
            found.append(source @ np.linalg.solve(matrix, source))
        return np.array(found)

    ends = [min(kernel.edges[-1], _HIGHEST * typical) for p in problems for kernel, _ in p.kernels]
    count = min(max(int(np.searchsorted(edges, max([*ends, 0]))) + 1, _FEWEST_PANELS), len(edges))
    old, change = resolvents(mesh := Panels(edges[:count])), 0.0
    while count < len(edges):
        new = resolvents(longer := Panels(edges[: (count := count + 1)]))
        change, old, mesh = float(np.abs(new / old - 1).max()), new, longer
        if change < _SETTLED:
            break
    for points in _DENSER:
        new = resolvents(denser := Panels(mesh.edges, points))
        if (other := float(np.abs(new / old - 1).max())) < 10 * _SETTLED:
            break
        old, mesh = new, denser
    if max(change, other) > _ACCEPTABLE:
        raise InputError(
            f"{field}: the force is too hard or too rough for a mesh of momenta, so it cannot be "
            "evolved; soften its core, or leave srg out"
        )
    return mesh, max(change, other)


def _rotation(before: Array, after: Array) -> Array:
    """Between two matrices of one spectrum. A wave keeps its outskirts, and so its sign."""
    old, new = np.linalg.eigh(before)[1], np.linalg.eigh(after)[1]
    return np.asarray(new * np.sign((old * new).sum(0)) @ old.T)


class _Evolved(Sampled):
    """Its values are [best or rough, k′, k]. The rough ones carry its errors into the bars."""

    def between(self, k: Array, functions: Functions, rough: bool) -> Matrices:
        chosen = Sampled(self.mesh, lambda e: self.values(e)[int(rough)])
        return chosen.between(k, functions, rough)


def evolved(
    model: Model, order: Order, electromagnetic: Sequence[Force], cutoff: float, field: str
) -> Model:
    """With the forces of a pair evolved to the momentum `cutoff`.

    The `electromagnetic` ones stay as they are, and the kernel takes what the flow adds to them.
    """
    forces, kernels = model.pair_forces[order], model.kernels.get(order, ())
    strong = [force for force in forces if force not in electromagnetic]
    names = {force.name for force in strong} | {kernel.name for kernel in kernels}
    if not names:
        raise InputError(f"{field}: this pair has no force to evolve; add one")
    name = names.pop() if len(names) == 1 else "evolved"
    is_strong = np.array([float(f in strong) for f in forces for _ in shape_of(f).names])
    low = [p for p in pair_problems(model, order, forces, LOW_L) if p.acts]
    lowest = [p for p in low if p.l[0] == min(other.l[0] for other in low)]
    radius = _radius(low, is_strong, cutoff, field)
    mesh, mesh_error = _mesh(lowest, radius, field)
    sampler = _Sampler(low[0], mesh, radius)

    @cache
    def sets(l: int) -> dict[Wave, PairProblem]:
        problems = low if l <= LOW_L else pair_problems(model, order, forces, l, l)
        return {wave: problem for problem in problems for wave in problem.waves}

    @cache
    def flowed(problem: PairProblem) -> Array:
        T = np.tile(mesh.nodes**2, len(problem.l))
        tolerance = _TOLERANCES[min(problem.l[0] - lowest[0].l[0], 2)]
        v = double_bracket_flow(T, bare := sampler.whole(problem), cutoff**-4, tolerance)
        U = _rotation(np.diag(T) + bare, np.diag(T) + v)
        tails = sampler.local(problem, tails=True).reshape(v.shape)
        turned = U @ tails @ U.T - tails
        error = (mesh_error + tolerance) * v + _OF_TAILS * turned
        local = sampler.local(problem, 1 - is_strong)
        both = np.reshape([v + turned, v + turned + error], (2, *local.shape))
        return np.asarray(problem.kinetic * (both - local))

    def values(e: Element) -> Array:
        out, wave = waves_of(e)
        problem = sets(min(e.l, e.l_out)).get(wave)
        if problem is None or out not in problem.waves:
            return np.zeros((2, len(mesh.nodes), len(mesh.nodes)))
        block = flowed(problem)[:, problem.waves.index(out), :, problem.waves.index(wave)]
        return np.asarray(block / np.outer(sampler.roots, sampler.roots))

    tails = [_tail(force, radius, name) for force in strong]
    bounds = [kernel.l_max for kernel in kernels]
    l_max = None if forces or None in bounds else max(filter(None, bounds), default=0)
    strengths = partial(_acts, forces, kernels, low)
    kernel = Kernel(name, _Evolved(mesh, values), strengths, l_max)
    return model.with_pair(order, [*tails, *electromagnetic], [kernel])


def _acts(
    forces: Sequence[Force], kernels: Sequence[Kernel], low: list[PairProblem], e: Elements
) -> Array:
    """Where the evolved force may act: the flow fills each set of coupled waves."""
    direct = np.vstack([operator_table(forces, e), *(k.strengths(e) for k in kernels)]).T
    coupled = [p.waves for p in low if len(p.waves) > 1]
    filled = {element_between(a, b) for waves in coupled for a in waves for b in waves}
    return np.array(
        [acts.any() or x in filled for acts, x in zip(direct, each_of(e), strict=True)], float
    )
