"""Warnings about a user's kernel: its sign between coupled waves, and what its table lacks."""

from __future__ import annotations

import itertools
from collections.abc import Collection, Iterator

import numpy as np

from threebody.common.arrays import Array
from threebody.model.waves import Wave, elements_between
from threebody.numerics.polynomials import oscillator
from threebody.potentials.kernel import Element, Kernel, Sampled, each_of
from threebody.potentials.potential import CHARGE_STATES
from threebody.reading.momentum_tables import TableWave
from threebody.schema import units
from threebody.schema.kernels import KernelSource
from threebody.schema.sections import Pair

from .kernels import nucleon_blocks
from .pair_entry import PairEntry, selects
from .pairs import pair_entries
from .particles import Particles

_S, _D = Wave(0, 1, 1, 0, 0), Wave(2, 1, 1, 0, 0)
_ENOUGH_J = 4  # higher waves move the triton by 0.1 keV
_COARSE = 1e-4  # relative change of matrix elements with the degree of the spline
_CUT = 1e-2  # of the largest value at low momenta, at the table's last momentum
_PION_PEAK = 0.5  # fm⁻¹: where one-pion exchange decides the sign of the tensor force
_LENGTHS = np.array([[0.3], [0.6], [1.2]])  # in the kernel's range: of the Gaussians that probe it


def _named(wave: TableWave) -> str:
    l_out, l, s, j, _ = wave
    return "-".join(f"{2 * s + 1}{'SPDFGHIKLMN'[min(x, 10)]}{j}" for x in dict.fromkeys([l_out, l]))


def _suspicious_sign(entry: PairEntry, kernels: list[Kernel]) -> Iterator[str]:
    """One-pion exchange makes ³S₁-³D₁ negative near 0.5/fm in every realistic force."""
    own_units = entry.particles.problem.units
    if own_units == "natural" or not any(sorted(p.names) == ["n", "p"] for p in entry.partners):
        return
    k = np.array([_PION_PEAK / units.conversion("nuclear", own_units)[1]])
    elements = elements_between((0.5, 0.5), [(_S, _D)])
    value = sum(
        strength * kernel.between(k, lambda _: np.ones((1, 1)))(each_of(elements)[0])[0, 0]
        for kernel in kernels
        if (strength := kernel.strengths(elements)[0]) and kernel.edges[-1] > k[0]
    )
    if value > 0:
        yield (
            f"{kernels[0].name}: the sign between coupled waves is suspicious. The 3S1-3D1 element "
            "is positive at 0.5/fm, where pion exchange makes it negative in waves without factors "
            "i^l. The deuteron hides this, and the triton moves by about 0.1 MeV; check the "
            "format, or reverse the sign (coupling_sign = -1)"
        )


def _table_waves(entry: PairEntry) -> Collection[TableWave] | None:
    source = entry.entry.kernel
    if isinstance(source, KernelSource) and source.format not in (None, "plain"):
        return nucleon_blocks(source)
    return None


def _asks_for(entry: PairEntry, wave: TableWave) -> bool:
    keys = entry.entry
    in_pair = any(CHARGE_STATES.get("".join(p.names)) == wave.tz for p in entry.partners)
    in_l = entry.acts_in(wave.l) and entry.acts_in(wave.l_out)
    return bool(
        in_pair and in_l and selects(keys.s, np.array(wave.s)) & selects(keys.j, np.array(wave.j))
    )


def _fills_gaps(entry: Pair) -> bool:
    """Whether it is meant as the force of its waves, and not as a correction to all."""
    limited = any(x is not None for x in (entry.between, entry.l, entry.s, entry.j, entry.wave))
    return bool(entry.potential or (limited and (entry.central or entry.kernel or entry.separable)))


def _waves_up_to(j_max: int, tz: int) -> Iterator[TableWave]:
    for j, s in itertools.product(range(j_max + 1), (0, 1)):
        for l in range(abs(j - s), j + s + 1):
            if tz == 0 or (l + s) % 2 == 0:
                coupled = range(l - 2 * (l > j > 0), l + 1, 2)
                yield from (TableWave(l_out, l, s, j, tz) for l_out in coupled)


def _missing_waves(entries: list[PairEntry]) -> Iterator[str]:
    """Those that a table's entry asks for, and that no entry gives a force."""
    tables = {e: waves for e in entries if (waves := _table_waves(e)) is not None}
    others = [e for e in entries if e not in tables and _fills_gaps(e.entry)]
    settled = {wave for e, waves in tables.items() for wave in waves if _asks_for(e, wave)}
    for entry, name in itertools.product(tables, ("np", "nn", "pp")):
        tz = CHARGE_STATES[name]
        top = max((w.j for w in (*settled, *tables[entry]) if w.tz == tz), default=-1)
        missing = [
            wave
            for wave in _waves_up_to(max(top, _ENOUGH_J), tz)
            if wave not in settled and _asks_for(entry, wave)
            if not any(_asks_for(other, wave) for other in others)
        ]
        if missing and top < 0:
            yield (
                f"{entry.field}.kernel: the table has no waves of the pair {name}, so it gives "
                'them no force; add their files, or use those of another pair, as pair = "np"'
            )
        elif missing:
            listed = [_named(wave) for wave in missing if wave.j <= top]
            listed += [f"all with j > {top}"] * any(wave.j > top for wave in missing)
            yield (
                f"{entry.field}.kernel: waves of {name} are missing in the table, and have no "
                f"force: {', '.join(listed)}; add them, or limit the entry with l, s or j"
            )


def _between_gaussians(kernel: Kernel, elements: list[Element], rough: bool) -> Array:
    k, dk = kernel.quadrature(np.inf, lambda _: kernel.extent)
    b = kernel.extent * _LENGTHS
    V = kernel.between(k, lambda l: oscillator(1, l + 0.5, k * b)[0] * np.sqrt(b) * k * dk, rough)
    return np.array([V(e) for e in elements])


def _poor_mesh(entry: PairEntry, kernel: Kernel) -> Iterator[str]:
    source, lowest = kernel.source, entry.lowest_elements(kernel, entry.partners[0].order)
    if not (isinstance(source, Sampled) and lowest):
        return
    k = source.mesh.nodes
    fine, rough = (_between_gaussians(kernel, lowest, x) for x in (False, True))
    if (error := np.abs(fine - rough).max()) > _COARSE * np.abs(fine).max():
        yield (
            f"{kernel.name}: the mesh of {len(k)} momenta is too coarse: the force is uncertain by "
            f"{error / np.abs(fine).max():.0e} of itself; use a table with more points"
        )
    values = np.abs([source.values(e) for e in lowest if e.l_out <= e.l])
    values, low = np.maximum(values, values.mT), k < k[-1] / 3
    if (share := values[:, low, -1].max(initial=0) / (values[:, low].max(initial=0) or 1)) > _CUT:
        yield (
            f"{kernel.name}: the table is cut off at k = {k[-1]:.4g}, where V still has "
            f"{share:.0%} of its size, and is zero beyond; extend it, unless that cutoff is meant"
        )


def kernel_hints(particles: Particles) -> Iterator[str]:
    if not any(pair.kernel or pair.separable for pair in particles.problem.pair):
        return
    entries = pair_entries(particles, probe=False)
    yield from _missing_waves(entries)
    for entry in entries:
        kernels = entry.own_kernels(entry.partners[0].order)
        if entry.entry.kernel is not None:
            yield from _suspicious_sign(entry, kernels)
        yield from dict.fromkeys(text for kernel in kernels for text in _poor_mesh(entry, kernel))
