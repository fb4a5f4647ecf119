import csv
import os
import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import loky
import numpy as np
import pytest
import threadpoolctl
from distributed import Client, LocalCluster
from pytest import approx

import threebody
from benchmarks.systems import EXAMPLES, bosons, example
from tests.command import run
from tests.solving import distinguishable, energies, energy
from threebody import AccuracyWarning, InputError
from threebody.hyperspherical.operators.hamiltonian import DiscreteHamiltonian

WELL = bosons().replace(
    {
        "pair": {"central": "-depth * exp(-(r / a)^2)", "parameters": {"depth": 60}},
        "parameters": {"a": 2},
        "basis.k_max": 10,
    }
)


class Counting(ThreadPoolExecutor):
    """One thread, which is interrupted at a given point."""

    def __init__(self, stop_at=None):
        super().__init__(1)
        self.count, self.stop_at = 0, stop_at

    def submit(self, function, *arguments):
        self.count += 1
        if self.count == self.stop_at:
            return super().submit(self.interrupt)
        return super().submit(function, *arguments)

    def interrupt(self):
        time.sleep(0.3)
        raise KeyboardInterrupt


def scan(problem, points, **options):
    with Counting() as executor:
        return threebody.scan(problem, points, executor=executor, **options), executor.count


def lines(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_a_grid_on_local_processes(tmp_path):
    grid = {"depth": np.array([50.0, 60.0]), "a": [2, 2.5], "state.count": [2]}
    rows = threebody.scan(WELL, grid, output=tmp_path / "s.csv")
    assert [(row["depth"], row["a"], row["state"]) for row in rows[:3]] == [
        (50, 2, 0),
        (50, 2, 1),
        (50, 2.5, 0),
    ]
    alone = energies(WELL.replace({"parameters.a": 2.5}), 10, 2)
    assert [row["energy"] for row in rows[-2:]] == approx(alone, abs=1e-6)
    assert [float(line["energy"]) for line in lines(tmp_path / "s.csv")] == [
        row["energy"] for row in rows
    ]


def test_a_point_starts_from_the_last(monkeypatch):
    calls, apply = [], DiscreteHamiltonian.__call__
    monkeypatch.setattr(
        DiscreteHamiltonian, "__call__", lambda H, c: calls.append(1) or apply(H, c)
    )
    problem = example("triton").replace({"basis.k_max": 24})
    scan(problem, {"pair.0.scale": [1]})
    first = len(calls)
    rows, _ = scan(problem, {"pair.0.scale": [1, 1.01]})
    assert len(calls) - 2 * first < first / 2
    assert rows[1]["energy"] == approx(
        energy(problem.replace({"pair.0.scale": 1.01}), 24), abs=2e-6
    )


def test_a_level_of_another_symmetry_that_crosses_below_is_not_missed():
    """The force conserves S, and S = 1 takes over from S = 0."""
    pair = {"central": "r^2", "spin_spin": "x * exp(-r^2)", "parameters": {"x": 0}}
    problem = distinguishable(
        [1, 2, 3], [pair, "r^2", "r^2"], (0.5, 0.5, 0), 1, "-", basis={"k_max": 9}
    )
    rows, _ = scan(problem, {"x": [0.6, 0.3, 0.01, -0.01, -0.3, 1]})
    for row in rows:
        assert row["energy"] == approx(
            energy(problem.replace({"pair.0.parameters.x": row["x"]}), 9), abs=1e-8
        )


def test_a_tolerance_holds_at_every_point():
    problem = bosons({"potential": "volkov"}).replace({"basis.tolerance": 1e-4})
    rows, _ = scan(problem, [{"pair.0.scale": x} for x in (1.3, 0.7, 1.1, 1)])
    assert abs(rows[-1]["extrapolated_energy"] + 8.4648858) < rows[-1]["error_estimate"] < 1e-4


def test_an_interrupted_scan_resumes(tmp_path):
    path, points = tmp_path / "s.csv", {"depth": [50, 55, 60, 65], "state.count": [2]}
    with Counting(stop_at=3) as executor, pytest.raises(KeyboardInterrupt):
        threebody.scan(WELL, points, output=path, executor=executor)
    assert len(lines(path)) == 4
    path.write_bytes(path.read_bytes()[:-40])  # and the last row is cut off
    rows, solved = scan(WELL, points, output=path)
    assert solved == 3 and [line["depth"] for line in lines(path)[::2]] == ["50", "55", "60", "65"]
    assert scan(WELL, points, output=path) == (rows, 0)
    assert (
        scan(WELL, points | {"depth": [60.0, 70]}, output=path)[1] == 1 and len(lines(path)) == 10
    )


def test_a_file_of_anything_else_is_left_alone(tmp_path):
    path = tmp_path / "s.csv"
    scan(WELL, {"depth": [50]}, output=path)
    before = path.read_bytes()
    for problem, points in [
        (WELL.replace({"basis.k_max": 8}), {"depth": [50]}),
        (WELL, {"a": [2]}),
    ]:
        with pytest.raises(InputError, match="choose another file"):
            scan(problem, points, output=path)
    assert path.read_bytes() == before


def test_a_changed_function_is_another_problem(tmp_path):
    def problem(depth):
        return WELL.replace(
            {"pair": {"central": lambda r: -depth * np.exp(-(r**2) / 4)}, "parameters": None}
        )

    scan(problem(60), {"pair.0.scale": [1]}, output=tmp_path / "s.csv")
    assert scan(problem(60), {"pair.0.scale": [1]}, output=tmp_path / "s.csv")[1] == 0
    with pytest.raises(InputError, match="another problem"):
        scan(problem(61), {"pair.0.scale": [1]}, output=tmp_path / "s.csv")


def test_a_failed_point_costs_its_row_and_text_is_no_spreadsheet_formula(tmp_path):
    formulas = ["-depth * exp(-(r / a)^2)", "-depth * sqrt(a - r)", "=cmd()"]
    with pytest.warns(AccuracyWarning, match="2 row"):
        rows, _ = scan(WELL, {"pair.0.central": formulas}, output=tmp_path / "s.csv")
    assert [row["status"] for row in rows] == ["ok", "failed", "failed"]
    assert "not finite" in rows[1]["message"]
    assert lines(tmp_path / "s.csv")[2]["pair.0.central"] == "'=cmd()"


def test_a_process_that_dies_costs_its_row_and_threads_are_shared_out(monkeypatch):
    for name in [name for name in os.environ if name.endswith("_THREADS")]:
        monkeypatch.delenv(name)
    parent, threads = os.getpid(), max(1, loky.cpu_count() // 2)

    def shape(r):
        if os.getpid() != parent:
            assert all(pool["num_threads"] <= threads for pool in threadpoolctl.threadpool_info())
            if r.size % 101 == 0:  # the grid of 95 radial functions
                os._exit(1)
        return -60 * np.exp(-(r**2) / 4)

    problem = WELL.replace({"pair": {"central": shape}, "parameters": None})
    with pytest.warns(AccuracyWarning, match="worker was lost"):
        rows = threebody.scan(problem, {"basis.radial_size": [30, 95, 31, 32]}, workers=2)
    assert [row["status"] for row in rows] == ["ok", "failed", "ok", "ok"]


@pytest.mark.parametrize(
    ("points", "message"),
    [
        ({"dept": [1]}, "did you mean 'depth'"),
        ({"parameters.depth": [1]}, "no formula uses it"),
        ({"depth": 5}, "list of values"),
        ({"depth": []}, "a scan needs"),
        ({"depth": range(2000), "a": range(2000)}, "above the limit"),
    ],
)
def test_scans_that_make_no_sense(points, message):
    with pytest.raises(InputError, match=message):
        threebody.scan(WELL, points)


@pytest.mark.slow
def test_the_command_on_a_dask_cluster_that_loses_a_worker(tmp_path):
    path, killed = tmp_path / "s.csv", []
    options = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": None}
    options["scheduler_kwargs"] = {"dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(
            n_workers=2, threads_per_worker=1, local_directory=str(tmp_path), **options
        ) as cluster,
        Client(cluster) as client,
    ):
        victim = next(iter(client.run(os.getpid).values()))

        def kill():
            deadline = time.monotonic() + 100
            while time.monotonic() < deadline and not (path.exists() and lines(path)):
                time.sleep(0.01)
            os.kill(victim, signal.SIGKILL)
            killed.append(len(lines(path)))

        killer = threading.Thread(target=kill)
        killer.start()
        where = "--scheduler", cluster.scheduler_address
        run(
            "scan",
            EXAMPLES / "volkov_bosons.toml",
            "--vary",
            "pair.0.scale=0.9:1.1:41",
            "-o",
            path,
            *where,
        )
        killer.join()
        assert victim not in client.run(os.getpid).values()
    rows = lines(path)
    assert 0 < killed[0] < 41 == len(rows) and {row["status"] for row in rows} == {"ok"}
    assert float(rows[20]["energy"]) == approx(-8.464886, abs=1e-5)
