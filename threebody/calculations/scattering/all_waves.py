"""Cross sections and analysing powers: the blocks of all J and parities, as many as count."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from threebody.building.model import notes
from threebody.calculations.fingerprints import fingerprint
from threebody.common.arrays import Array
from threebody.common.blocks import kept_beside
from threebody.common.driver import running, time_limit
from threebody.common.errors import InputError, real
from threebody.common.progress import silent
from threebody.common.version import __version__
from threebody.faddeev.forces import MOST_J, Forces
from threebody.faddeev.fragments import charge_between
from threebody.faddeev.free_motion import SAME_LEVEL
from threebody.model.kinematics import reduced_masses
from threebody.model.spin_observables import Block, Encounter, observables, tail_factor
from threebody.problem import Problem
from threebody.results.cross_sections import AnalysingPowers, CrossSections, LaboratoryPoint
from threebody.results.scattering import flux
from threebody.symmetry.coupling import couplings
from threebody.twobody.bound_pairs import bound_pairs
from threebody.twobody.channels import wave_name
from threebody.twobody.levels import checked
from threebody.twobody.thresholds import thresholds

from .one_wave import checked_accuracy, collisions, scattering_model

ANGLES = tuple(range(5, 181, 5))
_FIRST_L = 2  # the first round goes up to this l, or to the last that has a force of its own
_MORE_J = 3  # the most that a later round adds
_BEFORE = 5  # times the accuracy: the most by which S may differ from 1 in the last J but one
_CLOSEST = 1e-7  # of the pair's energy, for that of the beam


class _Target(NamedTuple):
    """The lowest bound pair, and the particle that meets it."""

    key: tuple[Any, ...]  # what its channels have in common
    names: tuple[str, ...]
    energy: float
    spins: tuple[float, float]
    odd: bool
    mass: float  # reduced
    share: float  # of the beam's energy that is left in the centre-of-mass frame
    kinetic: float  # ħ²/2m
    charged: bool  # whether both are
    least_l: int

    def parities(self, J: float) -> list[str]:
        """In which the two meet."""
        j, s = self.spins
        orbital = (l for link in couplings(J, s) for l in couplings(link, j))
        return sorted({"+-"[round(l + self.odd) % 2] for l in orbital})


def _target(problem: Problem) -> _Target:
    for name in "LS":
        if getattr(problem.state, name) is not None:
            raise InputError(f"state.{name}: a sum over all J needs every {name}; leave it out")
    if math.isinf(thresholds(model := scattering_model(problem)).breakup):
        raise InputError("scattering cannot take forces that confine")
    if not (pairs := bound_pairs(model, 1, any_j=True)):
        raise InputError("scattering needs a bound pair, and no pair is bound")
    (lowest, *others), system = pairs, model.space.system
    energy, order = checked(lowest.problem, lowest.level).level.energy, lowest.kind.order
    if others and others[0].level.energy < energy * (1 - SAME_LEVEL):
        both = (f"{'-'.join(x.kind.names[:2])} ({wave_name(x.wave)})" for x in pairs[:2])
        raise InputError(
            f"the target is the lowest bound pair, and {' and '.join(both)} have one energy; "
            "take each J and parity by itself, with energies"
        )
    beam, mass = system.masses[order[2]], reduced_masses(system.masses, order)[1]
    if math.isinf(beam):
        raise InputError(f"{lowest.kind.names[2]} has an infinite mass, so it cannot be the beam")
    spins, odd = (lowest.wave.j, system.spins(order)[2]), bool(lowest.wave.l % 2)
    key = order, wave_name(lowest.wave), 0
    forces = Forces(model, energy, None)
    far = (
        forces.kinetic,
        bool(charge_between(forces, lowest.kind)),
        max(_FIRST_L, forces.last_change - 1),
    )
    return _Target(key, lowest.kind.names, energy, spins, odd, mass, mass / beam, *far)


def _block(problem: Problem, key: tuple[Any, ...], energy: float, accuracy: float) -> Array:
    """A record for each elastic channel, with its column of S and the flux to other pairs."""
    with running(show=silent), time_limit(problem.solver.time_limit) as run:
        (found,), failures = collisions(problem, scattering_model(problem), [energy], accuracy)
    if run.interrupted:
        raise KeyboardInterrupt
    own = np.array([(c.order, wave_name(c.wave), c.level) == key for c in found.channels])
    others = flux(found.matrix[~own], found.error[~own])
    count, inner = int(own.sum()), np.ix_(own, own)
    fields = [("l", int), ("link", float), ("charge", float), ("S", complex, (count,))]
    fields += [("error", float, (count,)), ("others", float, (2,)), ("failure", "U200")]
    channels = (c for c, elastic in zip(found.channels, own, strict=True) if elastic)
    columns = zip(channels, found.matrix[inner], found.error[inner], others[own], strict=True)
    rows = [(c.l2, c.link, c.charge, *rest, "".join(failures)) for c, *rest in columns]
    return np.array(rows, fields)


class _Series:
    """The sum over J at one energy."""

    def __init__(self, target: _Target, lab_energy: float, accuracy: float) -> None:
        self.target, self.lab_energy, self.accuracy = target, lab_energy, accuracy
        self.energy = target.energy + target.share * lab_energy
        self.records: dict[tuple[float, str], Array] = {}

    @property
    def blocks(self) -> list[Block]:
        names = "l", "link", "S", "error"
        return [Block(J, *(x[name] for name in names)) for (J, _), x in self.records.items()]

    def _size(self, J: float) -> float:
        return max((block.size for block in self.blocks if block.J == J), default=0.0)

    @property
    def top(self) -> float:
        return max(self.records)[0]

    @property
    def complete(self) -> bool:
        """A single J may be weak by chance, so the one before it must be nearly so."""
        return max(self._size(self.top), self._size(self.top - 1) / _BEFORE) < self.accuracy

    def wanted(self) -> list[tuple[float, str]]:
        spin = sum(self.target.spins)
        first, last = spin % 1, spin + self.target.least_l
        if self.records:
            size, before = self._size(self.top), self._size(self.top - 1)
            falls = self.accuracy < size < before
            steps = math.log(size / self.accuracy) / math.log(before / size) if falls else 1
            first, last = self.top + 1, self.top + min(math.ceil(steps), _MORE_J)
        if self.records and self.complete:
            return []
        totals = np.arange(first, min(last, MOST_J) + 0.1).tolist()
        return [(J, parity) for J in totals for parity in self.target.parities(J)]

    def failures(self) -> Iterator[str]:
        where = f"at {self.lab_energy:g}"
        for (J, parity), records in self.records.items():
            if text := str(records["failure"][0]):
                yield f"{where}, in J = {Fraction(J)}{parity}, {text}"
        if not self.complete:
            yield f"{where}, the sum has not reached the accuracy by J = {Fraction(self.top)}"

    def _totals(self, area: float) -> dict[str, Array]:
        """Each with its bar."""
        totals = {name: np.zeros(2) for name in ("total", "elastic", "reaction", "breakup")}
        rest = tail_factor(self.blocks)
        for (J, _), records in self.records.items():
            S, error, others = records["S"], records["error"], records["others"].sum(0)
            elastic, (kept, spread) = flux(S - np.eye(len(S)), error).sum(0), flux(S, error).sum(0)
            lost = max(len(S) - kept, 0)
            reaction = np.array([lost, spread]) if self.energy > 0 else others
            breakup = np.array([max(lost - others[0], 0), spread + others[1]]) * (self.energy > 0)
            parts = elastic + reaction, elastic, reaction, breakup
            for total, (value, bar) in zip(totals.values(), parts, strict=True):
                bar += rest * value * (self.top - 2 < J)
                total[:] = total[0] + (2 * J + 1) * value, math.hypot(total[1], (2 * J + 1) * bar)
        return {name: area * total for name, total in totals.items()}

    def point(self, angles: Sequence[float]) -> LaboratoryPoint:
        target, first = self.target, next(iter(self.records.values()))
        q = math.sqrt(target.share * self.lab_energy / target.kinetic)
        encounter = Encounter(*target.spins, q * target.mass**0.5, first["charge"][0] / (2 * q))
        known = all(np.isfinite(block.error).all() for block in self.blocks)
        with np.errstate(invalid="ignore"):
            (_, section, bar), *powers = observables(encounter, self.blocks, np.radians(angles))
            totals = self._totals(math.pi / encounter.k**2 / len(encounter.states))
        fields: dict[str, Any] = {}
        for name, (value, error) in totals.items():
            finite = not encounter.eta or name in ("reaction", "breakup")
            fields[f"{name}_cross_section"] = float(value) if finite else None
            fields[f"{name}_cross_section_error"] = float(error) if finite and known else None
        return LaboratoryPoint(
            *(self.lab_energy, self.energy, self.top, np.array(angles, float)),
            *(section, bar if known else None),
            AnalysingPowers(**{name: values for name, values, _ in powers}),
            AnalysingPowers(**{name: bars for name, _, bars in powers}) if known else None,
            **fields,
        )


def in_all_waves(
    problem: Problem,
    lab_energies: Sequence[float],
    angles: Sequence[float],
    accuracy: float | None,
    output: Path | None,
    where: tuple[int | None, Executor | None],
) -> CrossSections:
    target = _target(problem)
    if not (lab_energies and angles):
        raise InputError(f"{'angles' if lab_energies else 'lab_energies'}: give at least one")
    for angle in angles:
        real("angles, in degrees,", angle, 0, 180)
    if min(lab_energies) * target.share <= -_CLOSEST * target.energy:
        raise InputError(f"lab_energies: at {min(lab_energies):g}, nothing scatters")
    accuracy = checked_accuracy(accuracy, rough=True)
    if 0 in angles and target.charged:
        raise InputError("angles: Coulomb's amplitude is infinite at 0; leave it out")
    sums = [_Series(target, E, accuracy) for E in lab_energies]
    task = __version__, "scattering", accuracy, problem.solver.model_dump()
    with kept_beside(output, fingerprint(problem, task).full) as kept:
        while wanted := [(each, *wave) for each in sums for wave in each.wanted()]:
            names = [f"{each.lab_energy!r} {2 * J:g}{parity}" for each, J, parity in wanted]
            jobs = {
                name: (
                    problem.replace({"state.J": str(Fraction(J)), "state.parity": parity}),
                    *(target.key, each.energy, accuracy),
                )
                for name, (each, J, parity) in zip(names, wanted, strict=True)
            }
            top = Fraction(max(J for _, J, _ in wanted))
            kept.compute(f"blocks up to J = {top}", _block, jobs, *where)
            for name, (each, J, parity) in zip(names, wanted, strict=True):
                each.records[J, parity] = kept[name]
        failures = [text for each in sums for text in each.failures()]
        result = CrossSections(
            problem=problem,
            particle=target.names[2],
            pair=target.names[:2],
            wave=target.key[1],
            threshold=target.energy,
            points=tuple(each.point(angles) for each in sums),
            converged=not failures,
            warnings=(*failures, *notes(problem)),
        )
        if output:
            result.save(output)
    return result
