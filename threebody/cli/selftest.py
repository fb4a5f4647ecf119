"""The tests of the paper's section "Tests", at its angle φ = -π/3."""

from __future__ import annotations

import math

import numpy as np

from threebody import brackets
from threebody.common.errors import InputError
from threebody.common.memory import require_memory

PHI = -math.pi / 3
# The errors that Efros reports. "13 digits" is written as 1e-13.
PAPER: dict[tuple[int, int], dict[str, float]] = {
    (30, 5): {"norms": 9e-14},
    (200, 0): {"norms": 3e-9, "Eq. simp": 1e-14},
    (200, 4): {"overlaps": 1e-14, "symmetry": 1e-13},
    (200, 30): {"norms": 3e-9},
    (201, 31): {},
}


def errors(K: int, L: int) -> dict[str, float]:
    """The largest error in each relation."""
    size = brackets.dimension(K, L)
    if not size:
        raise InputError(
            f"there are no harmonics with K={K}, L={L}: L <= K, and L=0 needs an even K"
        )
    require_memory(4 * size**2, f"a test of {size} × {size} brackets", "lower K or L")
    D = brackets.matrix(K, L, PHI)
    gram = D.T @ D
    found = {"norms": np.abs(gram.diagonal() - 1).max()}
    np.fill_diagonal(gram, 0)
    found |= {"overlaps": np.abs(gram).max(), "symmetry": np.abs(D - D.T).max()}
    if L == 0:
        found["Eq. simp"] = abs(D[0, 0] - 2 / (K + 2) * math.sin((K + 2) * PHI) / math.sin(2 * PHI))
    return {name: float(error) for name, error in found.items()}


def run(block: list[int]) -> int:
    if len(block) not in (0, 2):
        raise InputError("give both K and L, or neither")
    results = {(K, L): errors(K, L) for K, L in ([block] if block else list(PAPER))}
    print(f"{'K':>5}{'L':>5}  {'test':<10}{'our error':>10}{'the paper':>11}")
    passed = True
    for (K, L), found in results.items():
        for name, error in found.items():
            theirs = PAPER.get((K, L), {}).get(name)
            good = error <= 2e-15 * (K + 10)
            passed &= good
            shown = "-" if theirs is None else f"{theirs:.0e}"
            print(f"{K:>5}{L:>5}  {name:<10}{error:>10.1e}{shown:>11}{'' if good else '  FAILED'}")
    print(
        "Norms and overlaps of the columns test orthogonality. Our errors are the largest over all"
    )
    print("channels; the paper's for overlaps and symmetry are for a sample.")
    print("Passed." if passed else "FAILED: an error is above 2e-15 (K + 10).")
    return 0 if passed else 1
