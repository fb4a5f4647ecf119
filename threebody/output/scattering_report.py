"""Scattering results for people and for programs to read."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import numpy as np
from pydantic import TypeAdapter

from threebody.common.arrays import Array
from threebody.common.display import plain
from threebody.results.scattering import (
    CrossSection,
    ScatteringChannel,
    ScatteringData,
    ScatteringPoint,
)
from threebody.schema.units import labels_of

from .outcomes import aligned, head, significant
from .report import heading, remarks


def _point_fields(point: ScatteringPoint) -> dict[str, Any]:
    fields = point._asdict() | {
        "channels": [c._asdict() | {"pair": list(c.pair)} for c in point.channels],
        "S": np.stack([point.S.real, point.S.imag], axis=-1),
        "cross_sections": [section._asdict() for section in point.cross_sections],
    }
    return {key: x.tolist() if isinstance(x, np.ndarray) else x for key, x in fields.items()}


def _restored_point(fields: dict[str, Any]) -> ScatteringPoint:
    channels = TypeAdapter(tuple[ScatteringChannel, ...]).validate_python(fields["channels"])
    size = len(channels)

    def array(name: str, *shape: int) -> Array:
        return np.array(fields[name], float).reshape(shape)

    def error(name: str, *shape: int) -> Array | None:
        return None if fields[f"{name}_error"] is None else array(f"{name}_error", *shape)

    return ScatteringPoint(
        float(fields["energy"]),
        channels,
        *(array("K", size, size), error("K", size, size)),
        *(array("S", size, size, 2) @ np.array([1, 1j]), error("S", size, size)),
        *(array("phase_shifts", size), error("phase_shifts", size)),
        TypeAdapter(tuple[CrossSection, ...]).validate_python(fields["cross_sections"]),
    )


def restored_points(points: list[dict[str, Any]]) -> tuple[ScatteringPoint, ...]:
    """From the `points` of `as_dict`."""
    return tuple(map(_restored_point, points))


def as_dict(result: ScatteringData) -> dict[str, Any]:
    return head(result) | {
        "threshold": result.threshold,
        "threshold_channel": result.threshold_channel,
        "scattering_length": result.scattering_length,
        "scattering_lengths": list(result.scattering_lengths),
        "scattering_length_error": result.scattering_length_error,
        "points": list(map(_point_fields, result.points)),
    }


def as_rows(result: ScatteringData) -> list[dict[str, Any]]:
    return [
        {"energy": point.energy, "fragments": channel.fragments, "l": channel.l}
        | {"Lambda": channel.Lambda, "phase_shift": float(point.phase_shifts[n])}
        | {"phase_shift_error": None if (e := point.phase_shifts_error) is None else float(e[n])}
        for point in result.points
        for n, channel in enumerate(point.channels)
    ]


def _point_lines(point: ScatteringPoint, result: ScatteringData) -> Iterator[str]:
    energy, length = labels_of(result.problem.units)
    above = point.energy - result.threshold
    yield f"E = {point.energy:.7g} {energy}, {above:.5g} {energy} above the threshold"
    rows = [["Channel", "l", "Λ", "Eigenphase, °", "K", *[""] * (len(point.K) - 1)]]
    for n, channel in enumerate(point.channels):
        phase, K = (
            [
                significant(x, e)
                for x, e in zip(values, 0 * values if errors is None else errors, strict=True)
            ]
            for values, errors in [
                (point.phase_shifts, point.phase_shifts_error),
                (point.K[n], None if point.K_error is None else point.K_error[n]),
            ]
        )
        rows.append(
            [channel.fragments, str(channel.l), str(Fraction(channel.Lambda)), phase[n], *K]
        )
    yield from aligned(rows).splitlines()
    for initial, final, value, error in point.cross_sections:
        to = "elastic" if initial == final else f"to {final}"
        yield f"  Cross section of {initial}, {to}: {significant(value, error)} {length}²"


def as_text(result: ScatteringData) -> str:
    energy, length = labels_of(result.problem.units)
    lengths = [significant(a, result.scattering_length_error) for a in result.scattering_lengths]
    found = (
        f"{', '.join(lengths)} {length}" if lengths else "none: this J and parity have no s wave"
    )
    lines = [
        heading(result),
        "",
        f"  Threshold          {result.threshold:.7g} {energy} ({result.threshold_channel})",
        f"  Scattering length  {found}"
        + ", the eigenvalues of coupled channels" * (len(lengths) > 1),
    ]
    for point in result.points:
        lines += ["", *_point_lines(point, result)]
    if said := remarks(result):
        lines += ["", *said]
    return "\n".join(map(plain, lines))
