"""The forces of a problem in words, for the head of every report. No force is evaluated."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from threebody.schema.kernels import KernelSource
from threebody.schema.sections import Forbidden, Pair, Statement, Triple

from .forbidden import forbidden_states
from .pair_entry import TERMS, PairEntry
from .pairs import electromagnetic_source, pair_entries
from .particles import ParticlePair, Particles
from .wave_shapes import wave_numbers_in

_WIDTH = 100  # beyond it, each pair gets a line of its own


def _waves(entry: Pair) -> str:
    limits = [
        f"{value} {key}" if isinstance(value, str) else f"{key} = {' or '.join(map(str, value))}"
        for key in ("l", "s", "j")
        if (value := getattr(entry, key)) is not None
    ]
    return ", ".join([*limits, *(entry.wave or ())])


def _entry(entry: Pair | Triple, parameters: Mapping[str, float]) -> str:
    """Empty if it only says what becomes of other forces."""
    keys = (*TERMS, "kernel", "separable", "hyperradial", "scalar")
    parts = [getattr(entry.potential, "name", str(entry.potential))] if entry.potential else []
    for key in keys:
        if isinstance(shape := getattr(entry, key, None), KernelSource) and shape.format:
            parts.append(f"{shape.format} table")
        elif shape is not None:
            used = wave_numbers_in(shape, {**parameters, **entry.parameters}) * (key in TERMS)
            parts.append(key + f" by {', '.join(used)}" * bool(used))
    if not parts:
        return ""
    details = [f"{key} = {x:g}" for key, x in entry.parameters.items() if entry.potential]
    details += [_waves(entry)] if isinstance(entry, Pair) else []
    text, detail = " and ".join(parts), ", ".join(filter(None, details))
    return text + f" ({detail})" * bool(detail) + f" × {entry.scale:g}" * (entry.scale != 1)


def _coulomb(particles: Particles, entries: list[PairEntry], pair: ParticlePair) -> str:
    source, charged = electromagnetic_source(entries), particles.charge_product(pair.names)
    if not particles.problem.coulomb:
        return ", electromagnetism off" * bool(charged or isinstance(source, PairEntry))
    if not charged:
        return ""
    if isinstance(source, PairEntry):
        return f" + Coulomb (that of {source.potential.name})"
    form = [source.distribution] + [f"radius {source.radius or 0:g}"] * bool(source.radius)
    if (dielectric := particles.problem.constants.dielectric) not in (None, 1):
        form.append(f"dielectric {dielectric:g}")
    return f" + Coulomb ({', '.join(form)})"


def _forces(particles: Particles, entries: list[PairEntry], pair: ParticlePair) -> str:
    stated = " + ".join(
        filter(None, (_entry(e.entry, particles.problem.parameters) for e in entries))
    )
    text = (stated or "none") + _coulomb(particles, entries, pair)
    srg = next((f", evolved by SRG to Λ = {e.entry.srg:g}" for e in entries if e.entry.srg), "")
    return text.removeprefix("none + ") + srg


def _removed(item: Forbidden) -> str:
    wave = item.wave or f"l = {item.l}" + f", j = {item.j}" * (item.j is not None)
    how = item.method + f", oscillator {item.oscillator or 0:g}" * bool(item.oscillator)
    return f"{item.count} in {wave} ({how})"


def _lines(label: str, by_pair: dict[str, str]) -> Iterator[str]:
    parts = [f"{pair} {text}" for pair, text in by_pair.items() if text]
    if len(line := f"{label}: {'; '.join(parts)}") > _WIDTH:
        yield f"{label}: {parts[0]}"
        yield from (" " * len(f"{label}: ") + part for part in parts[1:])
    elif parts:
        yield line


def forces_in_words(problem: Statement, three_body: bool = True) -> list[str]:
    """What is in H, pair by pair, with all that was added to the entries or taken from them."""
    particles, forces, removed = Particles(problem), {}, {}
    entries = pair_entries(particles, probe=False)
    for pair in sorted(particles.pairs, key=lambda pair: pair.tz or 0):
        name, mine = "-".join(pair.names), [e for e in entries if pair in e.partners]
        forces[name] = _forces(particles, mine, pair)
        # Three nucleons are one pair to the solver, whose entries decide together what is removed.
        together = [e for e in entries if any(p.order == pair.order for p in e.partners)]
        states = [item for e, item in forbidden_states(together) if e in mine]
        removed[name] = ", ".join(map(_removed, states))
    triples = " + ".join(_entry(x, {}) for x in problem.triple) * three_body
    last = [f"Three-body forces: {triples}"] if triples else []
    return [*_lines("Forces", forces), *_lines("Removed states", removed), *last]
