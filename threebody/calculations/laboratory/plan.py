"""An export, checked before any work: its options, its size, and the room that it needs."""

from __future__ import annotations

import os
import shutil
from collections.abc import Iterable
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

from threebody.building.particles import Particles
from threebody.calculations.evolving import checked_evolution, checked_size
from threebody.common.blocks import folder_beside
from threebody.common.errors import InputError, real, whole
from threebody.common.files import require_writable
from threebody.common.memory import require_memory
from threebody.hyperspherical.operators.evolution import chosen_size
from threebody.model.system import Space
from threebody.problem import Problem
from threebody.results.export import in_bytes
from threebody.schema.units import names_of

from .formats import Format
from .jacobi_blocks import with_particles
from .layout import Layout, fewest_numbers
from .three_nucleons import columns_of

_FREQUENCIES = 0.1, 1000  # MeV: far beyond all use, and within the reach of the integrals
_MOST_QUANTA = 60  # of a ket: beyond, the coupling coefficients would lose digits
_RETURNED = 30  # floats for each element that is returned, with its labels
# Floats of the transformation: for two nucleons, for each square of a block's states. For three,
# for each row and column of a block's highest shell.
_OF_TWO, _OF_THREE = 20, 6
_SMALLER = "lower emax or e3max"


class Plan:
    def __init__(
        self,
        problem: Problem,
        hbar_omega: float,
        emax: int,
        e3max: int | None,
        output: str | PathLike[str] | None,
        evolution: tuple[Any, Any, Any],
    ) -> None:
        """`evolution` is srg, srg_n_max and srg_hbar_omega."""
        self.problem, self.output = problem, None if output is None else Path(output)
        self.hbar_omega = real("hbar_omega", hbar_omega, *_FREQUENCIES)
        self.emax = whole("emax", emax, 0, 1000)
        self.format = Format.of(self.output) if self.output else Format(2 + (e3max is not None), "")
        self.e3max = None
        if self.format.bodies == 3:
            self.e3max = 3 * self.emax if e3max is None else whole("e3max", e3max)
        self.srg, self.srg_hbar_omega = checked_evolution(problem, self.hbar_omega, *evolution)
        self._require_forces()
        nucleons = Particles(with_particles(problem, "nnp"))
        self.system = nucleons.system
        self.hbar2_over_m = nucleons.hbar2_over_m / self.system.masses[0]
        top = 2 * self.emax if self.e3max is None else min(self.e3max, 3 * self.emax)
        self._require_disk(fewest_numbers(self.format.bodies, self.emax, top), "more than")
        if top > _MOST_QUANTA:
            raise InputError(f"emax: the limit is {_MOST_QUANTA} quanta in all orbits together")
        self.layout = Layout(self.format.bodies, self.emax, top)
        self._require_disk(self.layout.numbers, "about")
        require_memory(self._floats, "the transformation of one block", _SMALLER)
        self.srg_n_max = self._sizes(evolution[1]) if self.srg and self.format.bodies == 3 else ()

    def _require_forces(self) -> None:
        problem = self.problem
        if Particles(problem).system.isospin is None:
            raise InputError('particles: the files are for nucleons; write ["n", "n", "p"]')
        if names_of(problem.units)[:2] != ("MeV", "fm"):
            raise InputError('units: the files are in MeV and fm; write units = "nuclear"')
        if self.format.bodies == 2 and not problem.pair:
            raise InputError("me2j: the problem has no pair force; add one")
        if self.format.bodies == 3 and not (problem.triple or (self.srg and problem.pair)):
            raise InputError(
                "me3j: the problem has no three-nucleon force; add one, or induce one with srg"
            )

    def _sizes(self, given: Any) -> tuple[int, ...]:
        top = self.layout.top
        if given is None:
            sizes = [
                chosen_size(Space(self.system, n + 0.5, False, T=0.5), top) for n in range(top + 2)
            ]
        else:
            listed = isinstance(given, Iterable) and not isinstance(given, str)
            sizes = [checked_size(size, top) for size in (given if listed else [given])]
        if not sizes:
            raise InputError("srg_n_max: give at least one number")
        while sizes[-1:] == sizes[-2:-1]:
            sizes.pop()
        return tuple(sizes)

    def _block_bytes(self, numbers: float) -> float:
        return numbers * self.format.dtype().itemsize

    def _require_disk(self, numbers: float, how: str) -> None:
        if not self.output:
            what = f"returning {how} {numbers:.3g} elements"
            require_memory(_RETURNED * numbers, what, f"give an output file, or {_SMALLER}")
            return
        require_writable(self.output)
        real_path = Path(os.path.realpath(self.output))
        kept = sum(path.stat().st_size for path in folder_beside(real_path).glob("*/*"))
        file, free = self.format.size(numbers), shutil.disk_usage(real_path.parent).free
        if (needed := file + max(self._block_bytes(numbers) - kept, 0)) > free:
            raise InputError(
                f"output: the file would take {how} {in_bytes(file)} of the disk, and "
                f"{in_bytes(needed)} with its blocks, but {in_bytes(free)} are free; {_SMALLER}"
                + ", or write a .bin file"
                * (self.format.packing != "bin")
            )

    @cached_property
    def _floats(self) -> float:
        layout = self.layout
        symmetry, states = max(layout.states.items(), key=lambda item: len(item[1].ket))
        records = self._block_bytes(states.starts[-1] * layout.per_record) / 8
        if layout.bodies == 2:
            return float(records + _OF_TWO * len(states.ket) ** 2)
        top = int((quanta := layout.quanta[states.ket]).max())
        columns = columns_of(self.system, top, symmetry.J)
        return float(records + _OF_THREE * (quanta == top).sum() * columns)

    @property
    def notice(self) -> str:
        """What is about to happen."""
        numbers = self.layout.numbers
        return (
            f"{self.output or 'The result'} will hold {numbers} numbers in about "
            f"{in_bytes(self.format.size(numbers))}. Until then, its blocks take "
            f"{in_bytes(self._block_bytes(numbers))} more, "
            f"and the largest needs {in_bytes(8 * self._floats)} of memory."
        )
