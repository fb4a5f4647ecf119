"""The pairs of a problem for people and for programs to read."""

from __future__ import annotations

import dataclasses
import json
from collections.abc import Iterator, Sequence
from typing import Any

from threebody.common.display import plain
from threebody.results.pairs import PairData, PairWave
from threebody.schema.units import labels_of

from .outcomes import aligned, head, significant


def as_dict(result: PairData) -> dict[str, Any]:
    waves = [dataclasses.asdict(wave) for wave in result.waves]
    body = {"notes": result.notes, "energies": result.energies, "waves": waves}
    return head(result) | dict(json.loads(json.dumps(body)))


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
        if value is None or (error or 0) > 5e-4:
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


def as_text(result: PairData) -> str:
    energy, length = labels_of(result.problem.units)
    parts = [plain(result.problem.title)] if result.problem.title else []
    for pair in dict.fromkeys(wave.particles for wave in result.waves):
        waves = [wave for wave in result.waves if wave.particles == pair]
        tables = [
            list(_levels(waves, energy, length)),
            list(_lengths(waves, length)),
            list(_phases(waves, result.energies, energy)),
        ]
        unbound = ": no bound level in these waves" * (len(tables[0]) == 1)
        parts += [f"Pair {plain('-'.join(pair))}{unbound}"]
        parts += [aligned(table) for table in tables if len(table) > 1]
    remarks = [f"Note: {plain(text)}" for text in result.notes]
    remarks += [f"Warning: {plain(text)}" for text in result.warnings]
    return "\n\n".join(filter(None, [*parts, "\n".join(remarks)]))
