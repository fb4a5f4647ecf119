"""Where the time of a solve goes, from cProfile, which follows the main thread."""

from __future__ import annotations

import pstats
import tempfile
from collections import Counter
from pathlib import Path

from .systems import EXAMPLES
from .timing import heading, process, row

_CASES = {
    "Triton": ["triton"],
    "With Urbana IX": ["triton_uix"],
    "Triton, K_max = 250": ["triton", "--set", "basis.k_max=250"],
    "Ps⁻ to 1e-8": ["positronium_anion", "--set", "basis.tolerance=1e-8"],
}


def _shares(example: str, *changes: str) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "profile")
        solve = "-m", "threebody", "solve", EXAMPLES / f"{example}.toml", *changes
        process("-m", "cProfile", "-o", file, *solve, runs=1)
        profile = pstats.Stats(str(file))
    within = Counter[str]()
    for (path, _, name), (*_, seconds, _) in profile.stats.items():  # type: ignore[attr-defined]
        within[f"{Path(path).stem}.{name}"] += seconds
    products = within["hamiltonian.__call__"] + within["hamiltonian.in_single"]
    building, total = within["hamiltonian.__init__"], profile.total_tt  # type: ignore[attr-defined]
    solving, report = within["solving.solve_from"], within["report.as_text"]
    parts = {
        "Imports and input": total - solving - report,
        "Bases and grids": building,
        "Products with H": products,
        "The rest of the iteration": within["refinement.converge"] - products - building,
        "Thresholds and bars": solving - within["refinement.converge"],
        "Observables": report,
    }
    return {name: seconds / total for name, seconds in parts.items()}


def main() -> None:
    found = [_shares(*arguments) for arguments in _CASES.values()]
    heading("Share of the time, %", *_CASES)
    for part in found[0]:
        row(part, *(f"{100 * shares[part]:.0f}" for shares in found))


if __name__ == "__main__":
    main()
