"""The tables of one pair's report."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from threebody.common.display import aligned, significant

if TYPE_CHECKING:
    from .pairs import PairWave

_SHOWN = 5e-4  # degrees: a smaller bar of an angle lies beyond its three decimals


def _levels(waves: Sequence[PairWave], energy: str, length: str) -> Iterator[list[str]]:
    mixed = any(len(level.weights) > 1 for wave in waves for level in wave.levels)
    titles = [f"Energy ({energy})", f"Distance ({length})", f"Radius ({length})"]
    yield ["Level", *titles, "Weights, %" * mixed]
    for wave in waves:
        for n, level in enumerate(wave.levels):
            weights = [f"{name} {100 * weight:.4f}" for name, weight in level.weights.items()]
            yield [
                f"{wave.name} {n}",
                significant(level.energy, level.energy_error),
                significant(level.distance, level.distance_error),
                significant(level.radius, level.radius_error),
                "  ".join(weights) * (len(weights) > 1),
            ]


def _lengths(waves: Sequence[PairWave], length: str) -> Iterator[list[str]]:
    def with_unit(value: float | None, error: float | None, power: int) -> str:
        unit = length if power == 1 else f"({length})^{power}" if "^" in length else None
        return (
            "-" if value is None else f"{significant(value, error)} {unit or f'{length}^{power}'}"
        )

    yield ["Wave", "Scattering length", "Effective range"]
    for w in waves:
        if w.scattering_length is not None:
            yield [
                w.name,
                with_unit(w.scattering_length, w.scattering_length_error, 2 * w.l + 1),
                with_unit(w.effective_range, w.effective_range_error, 1 - 2 * w.l),
            ]


def _phases(waves: Sequence[PairWave], energies: Sequence[float], unit: str) -> Iterator[list[str]]:
    def angle(value: float | None, error: float | None) -> str:
        if value is None or (error or 0) > _SHOWN:
            return significant(value, error)
        return f"{value:z.3f}"

    yield [f"Degrees at E ({unit})", *(f"{energy:g}" for energy in energies)]
    seen = set()
    for wave in waves:
        seen.add(wave.name)
        if any(value is not None for value in wave.phase_shifts):
            yield [wave.name, *map(angle, wave.phase_shifts, wave.phase_shifts_error)]
        for other in (name for name in wave.mixing_angles if name in seen):
            values, errors = wave.mixing_angles[other], wave.mixing_angles_error[other]
            yield [f"mixing {other}-{wave.name}", *map(angle, values, errors)]


def tables(
    waves: Sequence[PairWave], energies: Sequence[float], energy: str, length: str
) -> list[list[str]]:
    """Those that have a row. `energy` and `length` are the units."""
    found = (
        _levels(waves, energy, length),
        _lengths(waves, length),
        _phases(waves, energies, energy),
    )
    return [aligned(rows) for rows in map(list, found) if len(rows) > 1]
