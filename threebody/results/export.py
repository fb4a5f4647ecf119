"""What an export wrote, or the elements themselves."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from threebody.common.arrays import Array
from threebody.common.errors import InputError

from .result import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def in_bytes(size: float) -> str:
    power = min(max(len(f"{size:.0f}") - 1, 3) // 3, 4)
    return f"{size / 1000**power:.3g} {' kMGT'[power]}B"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Export(Result):
    """Elements between the oscillator orbits of two or three nucleons, in MeV.

    Attributes
    ----------
    kind
        "me2j" or "me3j".
    output, size
        The file and its bytes; None if the elements were returned.
    count
        How many numbers there are.
    orbits
        (n, l, j), in the order of the file.
    forces
        Each entry that went in, with all its parameters.
    imsrg
        The settings with which imsrg reads the file.
    srg_n_max
        The quanta of the evolved space for J = 1/2, 3/2, ...; the last holds for all higher J.
    evolution_error
        For N = 0, 1, ...: of the Jacobi elements with up to N quanta, in MeV.
    largest_elements
        By the quanta of the bra and of the ket.
    resumed_blocks
        How many an earlier run had finished.
    """

    kind: str
    output: str | None
    size: int | None
    count: int
    hbar_omega: float
    hbar2_over_m: float
    emax: int
    e3max: int | None
    orbits: tuple[tuple[int, int, float], ...]
    forces: tuple[str, ...]
    comment: str
    imsrg: str
    srg: float | None
    srg_hbar_omega: float | None
    srg_n_max: tuple[int, ...]
    evolution_error: tuple[float, ...]
    largest_elements: tuple[tuple[float, ...], ...]
    resumed_blocks: int
    _returned: tuple[Array, Array] | None = None

    def _in_memory(self) -> tuple[Array, Array]:
        if self._returned is None:
            raise InputError("only an export without output holds its elements; run one")
        return self._returned

    @property
    def elements(self) -> Array:
        """The numbers, in the order of the file."""
        return self._in_memory()[0]

    @property
    def labels(self) -> Array:
        """A record for each of the `elements`: a, b, c, d, J, T and T_z (+1 for pp) for me2j, and
        a to f, J_ab, J_de, J, T_ab, T_de and T for me3j. a to f count the `orbits`."""
        return self._in_memory()[1]

    def _report(self) -> list[list[str]]:
        cut = f"E3max = {self.e3max}" if self.kind == "me3j" else f"e2max = {2 * self.emax}"
        where = f"{self.output}, {in_bytes(self.size or 0)}" if self.output else "in memory"
        basis = f"ħω = {self.hbar_omega:g} MeV, emax = {self.emax}, {cut}"
        rows = [
            ("Elements", f"{self.count} of {self.kind}, in MeV: {where}"),
            ("Basis", f"{basis}, ħ²/m = {self.hbar2_over_m:.8g} MeV fm²"),
            *(("" if n else "Forces", text) for n, text in enumerate(self.forces)),
        ]
        if self.srg:
            rows.append(("Evolution", f"λ = {self.srg:g} fm⁻¹"))
        if self.srg_n_max:
            sizes = ", ".join(map(str, self.srg_n_max))
            errors = ", ".join(
                f"{1000 * x:.2g}" if x < 0.1 else f"{1000 * x:.0f}" for x in self.evolution_error
            )
            rows += [
                (
                    "",
                    f"at ħω = {self.srg_hbar_omega:g} MeV, N_max = {sizes} for J = 1/2, 3/2, ...",
                ),
                ("Its error", f"below {errors} keV for N = 0, 1, ... quanta"),
            ]
        rows.append(("For imsrg", self.imsrg))
        if self.resumed_blocks:
            rows.append(("Resumed", f"{self.resumed_blocks} blocks of an earlier run"))
        title = [x for x in (self.problem.title, self.problem.forces) if x][:1]
        return [[*title, *(f"  {name:<11}{text}" for name, text in rows)], self._remarks()]

    def _draw(self) -> Figure:
        figure, ((axes,),) = self._blank_page(1, 1)
        image = axes.imshow(np.ma.masked_equal(self.largest_elements, 0), origin="lower")
        axes.set(xlabel="quanta of the ket", ylabel="quanta of the bra")
        axes.locator_params(integer=True)
        figure.colorbar(image, label="largest |element| (MeV)")
        return figure
