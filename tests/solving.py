"""Short ways to solve the model systems in tests."""

import numpy as np

import threebody
from threebody import Problem


def solved(problem, k_max, count=1, **changes):
    """Keywords are fields, with __ for a dot."""
    changes = {key.replace("__", "."): value for key, value in changes.items()}
    solution = threebody.solve(
        problem.replace({"basis": {"k_max": k_max}, "state.count": count} | changes)
    )
    assert solution.converged
    return solution


def energies(problem, k_max, count=1, **changes):
    return np.array([state.energy for state in solved(problem, k_max, count, **changes).states])


def energy(problem, k_max, **changes):
    return energies(problem, k_max, **changes)[0]


def distinguishable(masses, shapes, spins=(0, 0, 0), J=0, parity="+", **more):
    """Particles a, b, c with ħ = 1, and central shapes (or whole entries) for ab, ac and bc."""
    return Problem(
        particles=["a", "b", "c"],
        constants={"hbar2_over_m": 1},
        species={n: {"mass": m, "spin": s} for n, m, s in zip("abc", masses, spins, strict=True)},
        state={"J": J, "parity": parity},
        pair=[
            {"between": list(pair), **(shape if isinstance(shape, dict) else {"central": shape})}
            for pair, shape in zip(["ab", "ac", "bc"], shapes, strict=False)
        ],
        **more,
    )
