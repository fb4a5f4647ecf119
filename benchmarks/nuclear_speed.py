"""Whole commands for nuclear Hamiltonians, and how the cost of me3j grows with E3max."""

from __future__ import annotations

import sys
import tempfile
from pathlib import Path

from .systems import EXAMPLES
from .timing import heading, process, product, row

_EM, _LOCAL = EXAMPLES / "triton_em.toml", EXAMPLES / "triton_n3lo_navratil.toml"


def _export(problem: Path, output: Path, emax: int, e3max: int | None = None) -> list[object]:
    cut = ["--e3max", e3max] if e3max else []
    return ["export", problem, "--hbar-omega", 20, "--emax", emax, *cut, "--output", output]


def commands(folder: Path) -> None:
    def block(n_max: int, nonlocal_regulator: bool) -> list[object]:
        problem = (
            [_EM, "--set", "pair.0=none"] if nonlocal_regulator else [_LOCAL, "--set", "pair=none"]
        )
        basis = "--hbar-omega", 20, "--n-max", n_max, "--part", "V"
        return ["matrix", *problem, "state.T=0.5", *basis, "--output", folder / "V.npz"]

    unit = product()
    heading("Whole command", "Seconds", "MB", "Products", "Goal")
    for name, arguments, goal, gigabytes in [
        ("Three-nucleon force, J = T = 1/2, N_max = 12, local", block(12, False), 15, None),
        ("The same, nonlocal", block(12, True), 15, None),
        ("N_max = 40, local", block(40, False), 600, 4),
        ("N_max = 40, nonlocal", block(40, True), 600, 4),
        ("me2j, `n3lo`, emax = 8", _export(_LOCAL, folder / "V.me2j", 8), 10, None),
        ("me3j, local, emax = 4, E3max = 6", _export(_LOCAL, folder / "V.me3j", 4, 6), 100, None),
        (
            "me3j, EM1.8/2.0, emax = 8, E3max = 12, binary",
            _export(_EM, folder / "V.me3j.bin", 8, 12),
            5000,
            6,
        ),
        ("EM1.8/2.0 triton to 1 keV", ["solve", _EM], 25, None),
    ]:
        seconds, memory = process("-m", "threebody", *arguments, runs=5 if goal < 100 else 1)
        verdict = " SHORT" * (seconds / unit > goal or memory > 1000 * (gigabytes or memory))
        goals = f"{goal}, {gigabytes} GB" if gigabytes else goal
        row(name, f"{seconds:.1f}", f"{memory:.0f}", f"{seconds / unit:.1f}{verdict}", goals)


def growth(folder: Path, highest: int) -> None:
    heading("emax = E3max", "File, MB", "Seconds", "MB of memory")
    for quanta in range(8, highest + 1, 2):
        arguments = _export(_EM, path := folder / "V.me3j.bin", quanta, quanta)
        seconds, memory = process("-m", "threebody", *arguments, runs=1)
        row(quanta, f"{path.stat().st_size / 1e6:.0f}", f"{seconds:.0f}", f"{memory:.0f}")


def main(highest: int = 10) -> None:
    """`highest` is the last E3max of the table of growth."""
    with tempfile.TemporaryDirectory() as folder:
        commands(Path(folder))
        growth(Path(folder), highest)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
