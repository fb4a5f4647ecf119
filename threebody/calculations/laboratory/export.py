"""An export: Jacobi blocks on the workers, their transformation to orbits, and the file."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import nullcontext
from os import PathLike
from pathlib import Path

import numpy as np

from threebody.building.model import build_model, notes
from threebody.calculations.calculation import calculation
from threebody.calculations.evolving import evolved_pairs, require_evolvable
from threebody.calculations.fingerprints import fingerprint
from threebody.common.arrays import Array
from threebody.common.blocks import Blocks, kept_beside
from threebody.common.driver import announce
from threebody.common.errors import InputError
from threebody.common.executors import checked_workers
from threebody.common.files import replacing
from threebody.common.memory import fits_in_memory, require_memory
from threebody.common.progress import log
from threebody.common.threads import own_threads
from threebody.common.version import __version__
from threebody.hyperspherical.operators.evolution import (
    MATRICES,
    Evolution,
    chosen_frequency,
    state_count,
)
from threebody.model.system import Space
from threebody.problem import Problem
from threebody.results.export import Export
from threebody.twobody.walls import require_finite_cores

from .comment import Description
from .jacobi_blocks import Forces, charge_states, jacobi_block, models_of, with_particles
from .layout import Symmetry
from .plan import Plan
from .three_nucleons import ThreeNucleons, jacobi_spaces
from .two_nucleons import TwoNucleons

_WORTH_WORKERS = 8  # quanta: with fewer, and no evolution, the blocks take less than their start
_WORTH_THREADS = 2e7  # numbers: with fewer, the threads of BLAS would only wait for each other
_OF_CHANGE, _OF_FLOW = 2, 1e-4  # the error of an evolution: so many last changes, and so many MeV
_LOW_QUANTA, _POOR = 4, 0.05  # with more MeV of error up to these quanta, there is a warning


def _name(space: Space) -> str:
    return f"jacobi_{Symmetry(space.J, space.odd)}_T{space.T}"


def _fitting(workers: int | None, floats: float, evolved: bool) -> int | None:
    """Workers for blocks of this size. Unless their number is given, fewer if memory is short."""
    if workers is None and not fits_in_memory(floats * (cores := os.cpu_count() or 1)):
        workers = max(sum(fits_in_memory(floats * (n + 1)) for n in range(cores)), 1)
    remedy = "take fewer workers, or lower " + ("srg_n_max" if evolved else "e3max")
    require_memory(floats * (workers or 1), "a Jacobi block on each worker", remedy)
    return workers


class _Run:
    def __init__(self, plan: Plan, blocks: Blocks, identity: str) -> None:
        self.plan, self.blocks, self.forces = plan, blocks, Forces(plan.problem, identity)
        self.srg_hbar_omega: float | None = None
        self.evolution_error: tuple[float, ...] = ()
        self.largest = np.zeros(2 * [plan.layout.top + 1])

    def two_nucleons(self) -> TwoNucleons:
        plan = self.plan
        announce("the pair force")
        models = [build_model(evolved_pairs(x, plan.srg)) for x in charge_states(plan.problem)]
        for model in models:
            require_finite_cores(model)
            if any(model.forbidden.values()):
                raise InputError("me2j cannot take the projection of forbidden states")
        return TwoNucleons(plan.layout, models, plan.hbar_omega)

    def _evolution(self) -> Callable[[Space], Evolution | None]:
        plan, sizes = self.plan, self.plan.srg_n_max
        if not (cutoff := plan.srg):
            return lambda _: None
        announce("the frequency of the evolution")
        model, pairs = models_of(self.forces, True)
        for each in (model, *pairs):
            require_evolvable(each)
        chosen = plan.srg_hbar_omega or chosen_frequency(pairs[1], plan.hbar_omega)
        self.srg_hbar_omega = chosen
        return lambda space: Evolution(cutoff, sizes[min(int(space.J), len(sizes) - 1)], chosen)

    def three_nucleons(self, workers: int | None, executor: Executor | None) -> ThreeNucleons:
        plan, top, evolution = self.plan, self.plan.layout.top, self._evolution()
        spaces = jacobi_spaces(plan.system, top)
        sizes = {x: state_count(x, own.n_max if (own := evolution(x)) else top) for x in spaces}
        if executor is None:
            workers = workers or (None if plan.srg or top >= _WORTH_WORKERS else 1)
            workers = _fitting(workers, MATRICES * max(sizes.values()) ** 2, bool(plan.srg))
        jobs = {
            _name(space): (self.forces, space, plan.hbar_omega, top, evolution(space))
            for space in sorted(spaces, key=lambda space: -sizes[space])
        }
        self.blocks.compute("Jacobi blocks", jacobi_block, jobs, workers, executor)
        if plan.srg:
            errors = np.zeros(top + 1)
            for space in spaces:
                change = abs(self.blocks[_name(space)][1])
                ends = [state_count(space, N) for N in range(top + 1)]
                errors = np.maximum(errors, [change[:n, :n].max(initial=0) for n in ends])
            self.evolution_error = tuple((_OF_CHANGE * errors + _OF_FLOW).tolist())
        return ThreeNucleons(plan.layout, plan.system, lambda space: self.blocks[_name(space)][0])

    def records(self, source: TwoNucleons | ThreeNucleons) -> Iterator[tuple[Array, Array]]:
        """As `Layout.in_order`. The blocks are made at once, and read as they are needed."""
        layout, dtype = self.plan.layout, self.plan.format.dtype
        names = {key: f"emax{layout.emax}_{np.dtype(dtype)}_{key}" for key in layout.states}
        jobs = {name: (key, dtype) for key, name in names.items()}
        # One small block of me2j can go to the disk while others are made.
        small = layout.bodies == 2 and layout.numbers < _WORTH_THREADS
        with ThreadPoolExecutor(2) if small else nullcontext() as threads:
            self.blocks.compute("blocks of orbits", source.block, jobs, executor=threads)
        return self._watched(
            layout.in_order(lambda key, *ends: self.blocks.rows(names[key], *ends))
        )

    def _watched(self, records: Iterator[tuple[Array, Array]]) -> Iterator[tuple[Array, Array]]:
        layout, done = self.plan.layout, 0
        for places, values in records:
            announce("writing", (done := done + values.size) / layout.numbers)
            if not np.isfinite(sizes := abs(values).max(1)).all():
                raise InputError("some elements are not finite; check the forces and hbar_omega")
            bra, ket = (layout.quanta[x] for x in layout.bra_and_ket(places))
            np.maximum.at(self.largest.ravel(), bra * len(self.largest) + ket, sizes.astype(float))
            yield places, values

    def warnings(self) -> list[str]:
        error = max(self.evolution_error[: _LOW_QUANTA + 1], default=0)
        poor = (
            f"the evolved space is small for this force: elements with up to {_LOW_QUANTA} quanta "
            f"may be off by {error:.2g} MeV; raise srg_n_max"
        )
        return [*notes(self.plan.problem), *[poor] * (error > _POOR)]


def carry_out(plan: Plan, workers: int | None, executor: Executor | None) -> Export:
    workers, layout = checked_workers(workers, executor), plan.layout
    log.info(plan.notice)
    evolution = plan.srg, plan.srg_n_max, plan.srg_hbar_omega
    settings = __version__, layout.bodies, layout.top, plan.hbar_omega, evolution
    identity = fingerprint(with_particles(plan.problem, "nnp"), settings).full
    target, returned = plan.output and Path(os.path.realpath(plan.output)), None
    small = layout.numbers < _WORTH_THREADS and not plan.srg_n_max
    with kept_beside(target, identity) as blocks, own_threads(small):
        run = _Run(plan, blocks, identity)
        records = run.records(
            run.two_nucleons() if layout.bodies == 2 else run.three_nucleons(workers, executor)
        )
        described = Description.of(plan, run.srg_hbar_omega)
        if target and blocks.folder:
            # In the folder of the blocks, so that a run that is killed leaves nothing else.
            with replacing(whole := blocks.folder / "file") as file:
                plan.format.write(file, described.comment, (values for _, values in records))
            whole.replace(target)
        else:
            places, values = map(np.concatenate, zip(*records, strict=True))
            returned = values.ravel(), layout.labels(places)
    return Export(
        problem=plan.problem,
        converged=True,
        kind=f"me{layout.bodies}j",
        output=str(plan.output) if target else None,
        size=target.stat().st_size if target else None,
        count=layout.numbers,
        hbar_omega=plan.hbar_omega,
        emax=plan.emax,
        e3max=plan.e3max,
        orbits=tuple(layout.orbits),
        srg=plan.srg,
        srg_hbar_omega=run.srg_hbar_omega,
        srg_n_max=plan.srg_n_max,
        evolution_error=run.evolution_error,
        largest_elements=tuple(map(tuple, np.maximum(run.largest, run.largest.T).tolist())),
        resumed_blocks=blocks.resumed,
        _returned=returned,
        forces=described.forces,
        comment=described.comment,
        imsrg=described.imsrg,
        hbar2_over_m=plan.hbar2_over_m,
        warnings=(*run.warnings(), *described.warnings),
    )


@calculation
def export(
    problem: Problem | str | PathLike[str],
    hbar_omega: float,
    emax: int,
    e3max: int | None = None,
    *,
    output: str | PathLike[str] | None = None,
    srg: float | None = None,
    srg_n_max: int | Sequence[int] | None = None,
    srg_hbar_omega: float | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: bool | None = None,
) -> Export:
    """The forces of three nucleons between oscillator orbits, as many-body codes read them.

    Parameters
    ----------
    emax, e3max
        The most quanta of one orbit, and of three together; by default 3 emax.
    output
        A name that ends in .me2j for the pair force or .me3j for the three-nucleon force, perhaps
        with .gz or .bin after it. A run that was ended resumes. Without it, the result holds the
        `elements` and their `labels`: those of me3j if `e3max` is given, and else those of me2j.
    srg
        Evolve to this λ in fm⁻¹. me3j then holds the induced force too.
    srg_n_max, srg_hbar_omega
        The quanta of the evolved space, for all J or for J = 1/2, 3/2, ...; and their energy.
    workers, executor
        For the Jacobi blocks of me3j, as in `scan`.
    progress
        As in `solve`.
    """
    assert isinstance(problem, Problem)
    plan = Plan(problem, hbar_omega, emax, e3max, output, (srg, srg_n_max, srg_hbar_omega))
    return carry_out(plan, workers, executor)
