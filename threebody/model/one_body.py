"""One-body tensors about the centre of mass, and their elements between angular states.

Where particle i is the third one, r_i - R = (μ/m_i) y and l_i = (μ/m_i) l2, with μ its reduced mass
against the pair. So a tensor is a sum over Jacobi sets, in each of which it keeps l1, s and t.
Equations are those of Edmonds, Angular Momentum in Quantum Mechanics.
"""

from __future__ import annotations

import itertools
import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, Literal, NamedTuple, Protocol

import numpy as np

from threebody.common.arrays import Array
from threebody.common.errors import InputError
from threebody.potentials.force import Force
from threebody.symmetry.coupling import coefficient, phase, six_j
from threebody.symmetry.spin_isospin import Order

from .channels import Component, components
from .kinematics import reduced_masses
from .system import Space, System

_SAME_MASS = 2e-6  # relative: tables of constants differ by less, and no element feels it
_NUCLEON_MASSES = 0.02  # relative: n and p that differ by more are no two states of one particle
_TURNED = {"n": "p", "p": "n"}


class OneBody(NamedTuple):
    """Σ_i weight_i f(r_i) [Y_l(r_i) v_i]_rank, with the spin or the orbital momentum as v."""

    weights: tuple[tuple[str, float], ...]  # by the name that a particle has before
    radial: Force | int  # f, or a power of r
    l: int
    rank: int
    vector: Literal["spin", "orbital"] | None = None
    change: int = 0  # +1 turns a neutron into a proton, and -1 back

    def scaled(self, factor: float) -> OneBody:
        return self._replace(weights=tuple((name, factor * x) for name, x in self.weights))


class Site(NamedTuple):
    """The Jacobi sets of two systems in which one kind of particle is the third."""

    final: Order
    initial: Order
    number: float  # of such particles; the geometric mean, if the operator changes their number
    share: float  # μ/m of the third particle


class Orbitals(Protocol):
    """The states of one (l1, l2)."""

    @property
    def l1(self) -> int: ...
    @property
    def l2(self) -> int: ...
    @property
    def components(self) -> list[Component]: ...


def charge_change(final: System, initial: System) -> int:
    """How many neutrons have turned into protons. Any other difference is an error."""
    after, before = (Counter(p.name for p in system.particles) for system in (final, initial))
    if not set((after - before) + (before - after)) <= set(_TURNED):
        raise InputError(
            f"the two problems must have the same particles, or n turned into p; they have "
            f"{' '.join(before.elements())} and {' '.join(after.elements())}"
        )
    for old, new in itertools.product(initial.particles, final.particles):
        turned = after != before and _TURNED.get(old.name) == new.name
        if old.name == new.name or turned:
            same_mass = math.isclose(
                old.mass, new.mass, rel_tol=_NUCLEON_MASSES if turned else _SAME_MASS
            )
            alike = (old.spin, old.antisymmetric) == (new.spin, new.antisymmetric)
            if not (same_mass and alike and (turned or old.charge == new.charge)):
                raise InputError(
                    f"{old.name} has another mass, spin, charge or symmetry in the final problem; "
                    "give both problems the same [species] and [constants]"
                )
    return after["p"] - before["p"]


def sites(final: System, initial: System, change: int) -> Iterator[Site]:
    for (order, count), (other, number) in itertools.product(
        initial.pairs.items(), final.pairs.items()
    ):
        (*pair, name), (*theirs, new) = initial.names(order, 0), final.names(other, 0)
        becomes = {1: {"n": "p"}, -1: {"p": "n"}}[change].get(name) if change else name
        if initial.isospin is not None or (becomes == new and sorted(pair) == sorted(theirs)):
            share = reduced_masses(initial.masses, order)[1] / initial.masses[order[2]]
            yield Site(other, order, math.sqrt(count * number), share)


def _weight(system: System, order: Order, tensor: OneBody, out: Component, of: Component) -> float:
    """Of the third particle. Among three nucleons that is an operator on the isospin."""
    weights, (Tf, T) = dict(tensor.weights), (out.sector.T or 0, of.sector.T or 0)
    if (Tz := system.isospin) is None:
        return weights.get(system.particles[order[2]].name, 0.0)
    return sum(
        weights.get(name, 0.0)
        * coefficient(of.t, Tz - tz, 0.5, tz + tensor.change, Tf)
        * coefficient(of.t, Tz - tz, 0.5, tz, T)
        for name, tz in [("n", -0.5), ("p", 0.5)]
    )


def _of_second(j1: Any, jf: Any, j2: Any, Jf: Any, J: Any, k: int) -> Array:
    """⟨(j1 jf) Jf‖T_k‖(j1 j2) J⟩ over ⟨jf‖T_k‖j2⟩, Eq. 7.1.8."""
    size = np.sqrt((2 * J + 1) * (2 * Jf + 1))
    return np.asarray(phase(j1 + j2 + Jf + k) * size * six_j(jf, Jf, j1, J, j2, k))


def _momentum(j: Any) -> Any:
    """⟨j‖J‖j⟩."""
    return np.sqrt(j * (j + 1) * (2 * j + 1))


def spatial_rank(tensor: OneBody) -> int:
    return tensor.l if tensor.vector == "spin" else tensor.rank


def internal_factors(final: Space, initial: Space, site: Site, tensor: OneBody) -> Array:
    """[final component, component]: ⟨Jf‖O‖J⟩ of one particle, over its ⟨Lf‖spatial part‖L⟩."""
    outs, ins = components(final, site.final), components(initial, site.initial)
    system, k, kappa = initial.system, spatial_rank(tensor), int(tensor.vector == "spin")
    Lf, Sf, _ = np.array([(c.sector.L, c.sector.S, c.s) for c in outs]).T[:, :, None]
    L, S, s = np.array([(c.sector.L, c.sector.S, c.s) for c in ins]).T
    Jf, J, rank, s3 = final.J, initial.J, tensor.rank, system.spins(site.initial)[2]
    nine_j = sum(  # Eq. 6.4.3, for Eq. 7.1.5
        (2 * x + 1)
        * six_j(Lf, L, k, kappa, rank, x)
        * six_j(Sf, S, kappa, L, x, J)
        * six_j(Jf, J, rank, x, Lf, Sf)
        for x in (L + step for step in range(-kappa, kappa + 1))
    )
    spin = _of_second(s, s3, s3, Sf, S, kappa) * (_momentum(s3) if kappa else math.sqrt(2 * s3 + 1))
    weights = [
        [(a.s, a.t) == (b.s, b.t) and _weight(system, site.initial, tensor, a, b) for b in ins]
        for a in outs
    ]
    return np.asarray(
        math.sqrt((2 * Jf + 1) * (2 * J + 1) * (2 * rank + 1)) * nine_j * spin * weights
    )


def _orbital(tensor: OneBody, site: Site, lf: Array, l2: Array) -> Array:
    """⟨lf‖Y_l‖l2⟩, or that of [Y_l l]_rank by Eq. 7.1.1."""
    l, rank = tensor.l, tensor.rank
    geometry = [coefficient(a, 0, l, 0, b) for a, b in zip(l2.tolist(), lf.tolist(), strict=True)]
    element = np.sqrt((2 * l2 + 1) * (2 * l + 1) / (4 * math.pi)) * geometry
    if tensor.vector != "orbital":
        return np.asarray(element)
    coupled = phase(rank + lf + l2) * math.sqrt(2 * rank + 1) * six_j(l, 1, rank, l2, lf, l2)
    return np.asarray(element * coupled * site.share * _momentum(l2))


def angular_matrices(
    final: Space,
    initial: Space,
    site: Site,
    tensors: Sequence[OneBody],
    blocks: tuple[Sequence[Orbitals], Sequence[Orbitals]],
) -> dict[tuple[int, int], Array]:
    """The reduced elements of tensors with one l, without f(r), for all particles of a site.

    The keys are the places of a final and an initial block. The matrices run over their components.
    """
    (outs, ins), l = blocks, tensors[0].l
    place = {(block.l1, block.l2): m for m, block in enumerate(outs)}
    links = [
        (place[b.l1, lf], n)
        for n, b in enumerate(ins)
        for lf in range(abs(b.l2 - l), b.l2 + l + 1, 2)
        if (b.l1, lf) in place
    ]
    if not links or (l and not site.share):  # a fixed centre has no direction
        return {}
    left, right = (
        {c: n for n, c in enumerate(components(*x))}
        for x in [(final, site.final), (initial, site.initial)]
    )
    entries = [
        (left[a], right[b], ins[n].l1, outs[m].l2, ins[n].l2, a.sector.L, b.sector.L, 2 * b.s)
        for m, n in links
        for a, b in itertools.product(outs[m].components, ins[n].components)
    ]
    a, b, l1, lf, l2, Lf, L, two_s = np.array(entries, dtype=int).T
    values = np.zeros(len(a))
    for tensor in tensors:
        factors = internal_factors(final, initial, site, tensor)[a, b]
        at = np.flatnonzero(factors)
        spatial = _of_second(l1[at], lf[at], l2[at], Lf[at], L[at], spatial_rank(tensor))
        values[at] += site.number * factors[at] * spatial * _orbital(tensor, site, lf[at], l2[at])
    if (
        final.system.names(site.final, 0)[0] != initial.system.names(site.initial, 0)[0]
        and final.system.isospin is None
    ):
        values *= phase(
            l1 + sum(initial.system.spins(site.initial)[:2]) - two_s / 2
        )  # the pair turns round
    shapes = [(len(outs[m].components), len(ins[n].components)) for m, n in links]
    parts = np.split(values, np.cumsum([math.prod(shape) for shape in shapes])[:-1])
    return {
        link: x.reshape(shape)
        for link, x, shape in zip(links, parts, shapes, strict=True)
        if x.any()
    }


def by_shape(tensors: Iterable[OneBody]) -> list[tuple[OneBody, ...]]:
    """In groups that share f(r) Y_l, and so their integrals."""
    groups: dict[object, list[OneBody]] = {}
    for tensor in tensors:
        groups.setdefault((tensor.radial, tensor.l), []).append(tensor)
    return list(map(tuple, groups.values()))
