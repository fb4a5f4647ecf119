"""Brackets against baseline.c, the paper's algorithm in C."""

from __future__ import annotations

import math
import subprocess
import tempfile
from functools import cache, partial
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from threebody import brackets

from .timing import best, heading, process, row

PHI = -math.pi / 3


@cache
def baseline(K: int, L: int) -> float:
    """Seconds for one matrix."""
    with tempfile.TemporaryDirectory() as folder:
        program, source = Path(folder, "baseline"), Path(__file__).with_name("baseline.c")
        subprocess.run(["cc", "-O2", source, "-lm", "-o", program], check=True)
        runs = 1 if brackets.dimension(K, L) > 1000 else 3
        outputs = [subprocess.check_output([program, str(K), str(L)]) for _ in range(runs)]
    return min(float(output.split()[3]) for output in outputs)


def _compare(
    name: str, theirs: float, goal: float, run: partial[object], cold: bool = True
) -> None:
    measure = partial(best, run, brackets.clear_cache) if cold else partial(best, run)
    with threadpool_limits(1):
        single = measure()
    ours = measure()
    ratios = f"{theirs / single:.3g}×", f"{theirs / ours:.3g}×" + " SHORT" * (theirs / ours < goal)
    row(name, f"{1e3 * ours:.3g}", *ratios, f"{goal}×")


def main() -> None:
    heading("Brackets", "ms, all cores", "One thread", "All cores", "Goal")
    for K, L, cold, further in [
        (200, 30, 100, 100),
        (201, 31, 80, 60),
        (200, 0, 10, 0),
        (20, 10, 1, 0),
    ]:
        name, matrix = f"({K}, {L})", partial(brackets.matrix, K, L)
        _compare(f"{name}, cold", baseline(K, L), cold, partial(matrix, PHI))
        if further:
            _compare(
                f"{name}, a further angle", baseline(K, L), further, partial(matrix, 0.7), False
            )
    angles = np.linspace(-3, 3, 1000)
    for K, L in [(20, 10), (20, 0), (6, 2), (6, 1), (6, 0)]:
        many = partial(brackets.matrix, K, L, angles)
        _compare(f"({K}, {L}), 1000 angles, cold", 1000 * baseline(K, L), 3, many)
    size, column = brackets.dimension(200, 30), partial(brackets.column, 200, 30, (40, 50), PHI)
    _compare("(200, 30), one column, cold", baseline(200, 30) / size, 1, column)

    fill = best(lambda: np.ones((size, size)))
    print(
        f"\nThe baseline takes {baseline(200, 30):.1f} s at (200, 30). Merely filling an array of"
    )
    print(f"that size takes {1e3 * fill:.1f} ms, so the limit is {baseline(200, 30) / fill:.0f}×.")
    code = "from threebody import brackets; brackets.matrix({}, {}, 1.0)"
    small, large = (process("-c", code.format(*block), runs=1)[1] for block in [(6, 2), (200, 30)])
    print(f"Peak memory is {(large - small) * 1e6 / (8 * size**2):.2f} times the result (goal: 3).")


if __name__ == "__main__":
    main()
