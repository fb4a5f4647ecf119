"""Resonances, transitions and responses for people to read, and a response as CSV."""

from __future__ import annotations

import csv
import io
from collections.abc import Sequence

from threebody.common.display import plain, with_error
from threebody.results.electromagnetic import Level, ResponseData, TransitionData
from threebody.results.resonances import Resonance, ResonanceData
from threebody.schema.units import labels_of

from .outcomes import aligned

_Result = ResonanceData | ResponseData | TransitionData
CURVE = ("energy", "strength", "strength_error", "cross_section", "cross_section_error")


def _figure(value: float | None, error: float | None) -> str:
    if value is None:
        return "-"
    if error is None:
        return f"{value:.5g} ± ?"
    return with_error(value, max(error, 1e-8 * abs(value))) if error else f"{value:.7g}"


def _report(result: _Result, subject: str, body: Sequence[str]) -> str:
    problem = result.problem
    system = f"{' '.join(problem.particles)}, J = {problem.state.J}{problem.state.parity}"
    remarks = [*result.notes, *["NOT CONVERGED"] * (not result.converged)]
    remarks += [f"Warning: {text}" for text in result.warnings]
    top = [f"{problem.title} ({system})" if problem.title else system, subject]
    parts = ["\n".join(map(plain, top)), *body, "\n".join(map(plain, remarks))]
    return "\n\n".join(filter(None, parts))


def _listed(rows: Sequence[tuple[str, float | None, float | None, str]]) -> str:
    return "\n".join(
        f"  {name:<24}{_figure(value, error)} {unit}".rstrip()
        for name, value, error, unit in rows
        if value is not None
    )


def _poles(poles: Sequence[Resonance], unit: str) -> list[str]:
    rows = [
        [str(n), _figure(p.energy, p.energy_error), _figure(p.width, p.width_error)]
        for n, p in enumerate(poles)
    ]
    return aligned([["", f"Energy, {unit}", f"Width, {unit}"], *rows]).split("\n")


def of_resonances(result: ResonanceData) -> str:
    unit, (low, high) = labels_of(result.problem.units).energy, result.window
    subject = f"Resonances from {low:g} to {high:g} {unit}"
    if result.k_max is not None:
        subject += f", up to a width of {result.max_width:.3g} {unit}; K_max = {result.k_max}"
    body = ["  No resonance is established." if result.candidates else "  No resonance was found."]
    if result.resonances:
        body = ["\n".join(_poles(result.resonances, unit))]
    if result.candidates:
        header, *lines = _poles(result.candidates, unit)
        doubts = (f"{line}  {p.doubt}" for line, p in zip(lines, result.candidates, strict=True))
        body.append("\n".join(["Candidates, which may be false:", header, *doubts]))
    if result.threshold is not None:
        body.append(plain(f"Threshold: {result.threshold:.7g} {unit} ({result.threshold_channel})"))
    return _report(result, subject, body)


def _name(level: Level) -> str:
    return f"{level.state} (state {level.number})" if level.number else level.state


def of_transition(result: TransitionData) -> str:
    r, unit = result, labels_of(result.problem.units).energy
    upper = r.final if (r.transition_energy or 0) > 0 else r.initial
    seconds = "n.u." if r.problem.units == "natural" else "s"
    rows = [
        (f"B({r.multipole})", r.strength, r.strength_error, r.strength_unit),
        ("", r.weisskopf_units, r.weisskopf_units_error, "Weisskopf units"),
        ("|⟨f‖O‖i⟩|", r.reduced_matrix_element, r.reduced_matrix_element_error, ""),
        ("Initial energy", *r.initial[2:], unit),
        ("Final energy", *r.final[2:], unit),
        ("Transition energy", r.transition_energy, r.transition_energy_error, unit),
        ("Oscillator strength", r.oscillator_strength, r.oscillator_strength_error, ""),
        ("Partial lifetime", r.lifetime, r.lifetime_error, f"{seconds}, of {_name(upper)}"),
    ]
    subject = f"{r.multipole} transition from {_name(r.initial)} to {_name(r.final)}"
    return _report(r, subject, [_listed(rows)])


def _curve(r: ResponseData) -> list[tuple[float, float, float | None, float, float | None]]:
    columns = r.energies, r.strength, r.strength_error, r.cross_section, r.cross_section_error
    return list(zip(*columns, strict=True))


def of_response(result: ResponseData) -> str:
    r, (unit, length) = result, labels_of(result.problem.units)
    weighted = f"{r.strength_unit} {unit}"
    rows = [
        ("Initial energy", *r.initial[2:], unit),
        ("Threshold", r.threshold, 0.0, unit),
        ("Total strength", r.total_strength, r.total_strength_error, r.strength_unit),
        ("Energy-weighted", r.energy_weighted_strength, r.energy_weighted_strength_error, weighted),
        ("Thomas-Reiche-Kuhn", r.thomas_reiche_kuhn, 0.0, weighted),
        ("Polarizability", r.polarizability, r.polarizability_error, f"{length}³"),
    ]
    header = [f"E, {unit}", f"dB/dE, {r.strength_unit}/{unit}", f"σ, {r.cross_section_unit}"]
    curve = [[f"{E:.6g}", _figure(B, dB), _figure(s, ds)] for E, B, dB, s, ds in _curve(r)]
    subject = f"{r.multipole} response" + (f"; K_max = {r.k_max}" if r.k_max is not None else "")
    return _report(r, subject, [_listed(rows), aligned([header, *curve]) if curve else ""])


def as_csv(result: ResponseData) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerows([CURVE, *_curve(result)])
    return text.getvalue().encode()
