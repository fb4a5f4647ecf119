"""Whole commands, their growth with K_max, scans, and the choice of eigensolver."""

from __future__ import annotations

import warnings
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
from scipy.sparse.linalg import lobpcg

import threebody
from threebody.building.model import build_model
from threebody.common.arrays import Array
from threebody.hyperspherical.basis.discretisation import Discretisation
from threebody.hyperspherical.basis.frame import Frames
from threebody.hyperspherical.bound.preconditioners import Hypercentral
from threebody.hyperspherical.operators.hamiltonian import DiscreteHamiltonian
from threebody.numerics import davidson
from threebody.numerics.radial_basis import RadialBasis

from .systems import EXAMPLES, example
from .timing import best, heading, process, product, row


def _solve(name: str, k_max: int | None = None) -> list[object]:
    changes = ["--set", f"basis.k_max={k_max}", "basis.tolerance=none"] if k_max else []
    return ["-m", "threebody", "solve", EXAMPLES / f"{name}.toml", *changes]


def commands(unit: float) -> None:
    tight = "--set", "basis.tolerance=1e-8"
    heading("Whole command", "Seconds", "MB", "Products", "Goal")
    for name, arguments, goal in [
        ("AV18 triton, K_max = 80", _solve("triton"), 4),
        ("AV18+UIX triton, K_max = 80", _solve("triton_uix"), 10),
        ("N3LO triton to 1 keV", _solve("triton_n3lo"), 12),
        ("N3LO+3N triton to 1 keV", _solve("triton_n3lo_navratil"), 30),
        ("Volkov bosons to 1e-5 MeV", _solve("volkov_bosons"), 6),
        ("Helium to 1e-8 hartree", [*_solve("helium_atom"), *tight], 20),
        ("H⁻ to 1e-8 hartree", [*_solve("hydrogen_anion"), *tight], 20),
        ("Ps⁻ to 1e-8 hartree", [*_solve("positronium_anion"), *tight], 20),
        ("`threebody --help`", ["-m", "threebody", "--help"], 2),
    ]:
        seconds, memory = process(*arguments, runs=7 if goal < 20 else 3)
        verdict = " SHORT" * (seconds / unit > goal or (memory > 500 and "N3LO" in name))
        row(name, f"{seconds:.2f}", f"{memory:.0f}", f"{seconds / unit:.1f}{verdict}", goal)


def growth() -> None:
    heading("AV18 triton, K_max", "Harmonics", "Seconds", "MB")
    K, results = [80, 120, 176, 250, 500], []
    for k_max in K:
        results.append(process(*_solve("triton", k_max), runs=1))
        size = len(threebody.nucleon_basis("1/2", "+", k_max))
        row(k_max, size, f"{results[-1][0]:.1f}", f"{results[-1][1]:.0f}")
    overhead = process(*_solve("triton", 2))
    seconds, memory = np.polyfit(np.log(K), np.log(np.subtract(results, overhead)), 1)[0]
    print(f"\nLess start-up, time grows as K^{seconds:.2f} and memory as K^{memory:.2f}.")
    one, every = (process(*_solve("triton", 250), runs=2, threads=n)[0] for n in (1, None))
    print(f"At K_max = 250, all cores are {one / every:.2f} times as fast as one (goal: 1.5).")


def scans() -> None:
    def seconds(count: int) -> float:
        with ThreadPoolExecutor(1) as executor:
            points = {"pair.0.scale": 1 + 0.01 * np.arange(count)}
            run = lambda: threebody.scan(example("triton"), points, executor=executor)  # noqa: E731
            return best(run, threebody.brackets.clear_cache)

    first = seconds(1)
    further = (seconds(4) - first) / 3
    print(
        f"\nA scan of the AV18 strength in steps of 1 %: the first point takes {first:.2f} s, and"
    )
    print(f"a further one {further / first:.2f} of that (goal: 0.5).")


def eigensolvers() -> None:
    """Both start from the solution at K_max = 56, with one preconditioner, and reach 1e-8 MeV."""
    near = threebody.solve(example("triton").replace({"basis.k_max": 56}))
    frames = Frames(threebody.Hamiltonian(example("triton")).basis)
    radial = RadialBasis(near.radial_size, near.radial_scale)
    H, start = (
        DiscreteHamiltonian(build_model(near.problem), Discretisation(frames, radial)),
        near.states[0],
    )
    x = np.pad(start.coefficients, [(0, H.shape[0] - len(near.basis)), (0, 0)])
    count, G = 0, Hypercentral(H, breakup=0.0)

    def apply(vector: Array) -> Array:
        nonlocal count
        count += 1
        return H(vector.reshape(H.shape)).reshape(vector.shape)

    def precondition(residual: Array, _: float = 0) -> Array:
        values = G(residual.reshape(H.shape), start.energy, -start.energy)
        return values.reshape(residual.shape)

    def ours(tolerance: float) -> float:
        goal = np.array([tolerance])
        return float(
            davidson.lowest(partial(map, apply), precondition, x[None], lambda _: goal, 99).values[
                0
            ]
        )

    def theirs(steps: int) -> float:
        vector = x.reshape(-1, 1).copy()
        with warnings.catch_warnings(action="ignore"):
            found = lobpcg(apply, vector, M=precondition, largest=False, maxiter=steps, tol=1e-12)
        return float(found[0][0])

    exact = ours(1e-13)
    # LOBPCG has no test of the energy's error, so it is given the fewest steps that suffice.
    steps = next(n for n in range(1, 99) if theirs(n) - exact < 1e-8)
    assert ours(3e-9) - exact < 1e-8
    heading("Eigensolver", "Products with H", "Seconds")
    for name, run in [("Davidson", lambda: ours(3e-9)), ("SciPy's LOBPCG", lambda: theirs(steps))]:
        count = 0
        run()
        row(name, count, f"{best(run):.2f}")
    load = process("-c", "import numpy, scipy.sparse.linalg")[0] - process("-c", "import numpy")[0]
    print(f"\nImporting LOBPCG takes a further {load:.2f} s.")


def main() -> None:
    unit = product()
    print(f"\nOne product takes {unit:.3f} s.")
    commands(unit)
    growth()
    scans()
    eigensolvers()


if __name__ == "__main__":
    main()
