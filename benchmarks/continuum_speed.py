"""Whole commands for resonances and a response."""

from __future__ import annotations

import tempfile
from pathlib import Path

from .open_systems import halo
from .systems import EXAMPLES
from .timing import heading, process, product, row

_MEMORY = 1000  # MB


def main() -> None:
    unit = product()
    heading("Whole command", "Seconds", "MB", "Products", "Goal")
    with tempfile.TemporaryDirectory() as folder:
        (file := Path(folder) / "halo.toml").write_text(halo().to_toml(), encoding="utf-8")
        nucleus, atom = EXAMPLES / "helium6_resonance.toml", EXAMPLES / "helium_atom_resonance.toml"
        for name, arguments, goal in [
            ("⁶He 2⁺ to 1 keV", ["resonances", nucleus, "--window", 0.4, 2], 50),
            ("Helium 2s² to 1e-4 hartree", ["resonances", atom, "--window", -0.9, -0.7], 100),
            ("A halo's E1 curve to 1 %", ["response", file, "--energies", "0.25:4:16"], 30),
        ]:
            seconds, memory = process("-m", "threebody", *arguments, runs=3)
            verdict = " SHORT" * (seconds / unit > goal or memory > _MEMORY)
            row(name, f"{seconds:.1f}", f"{memory:.0f}", f"{seconds / unit:.0f}{verdict}", goal)


if __name__ == "__main__":
    main()
