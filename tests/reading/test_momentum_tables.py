"""One local force with a tensor part, written in each layout."""

import shutil
import struct
from functools import cache

import numpy as np
import pytest
from pytest import approx

import threebody
from benchmarks.systems import bosons, nucleons
from tests.kernels import transformed
from tests.solving import energy
from threebody import AccuracyWarning, InputError, OscillatorHamiltonian, Problem
from threebody.building.model import notes

IN_FM = 2 / np.pi * 41.471
LOCAL = {"central": "-40 * exp(-(r / 1.8)^2)", "tensor": "-25 * (r / 2)^2 * exp(-(r / 1.8)^2)"}
UP_TO_2 = {"j": [0, 1, 2]}


def mesh(points=40, end=7.0):
    x, weights = np.polynomial.legendre.leggauss(points)
    return end * (x + 1) / 2, end * weights / 2


@cache
def sets(points=40, end=7.0):
    """For each set of coupled waves: s, j, the values of l, and the blocks [l′][l]."""

    def block(s, j, l_out, l):
        diagonal = {-1: -2 * (j - 1) / (2 * j + 1), 0: 2, 1: -2 * (j + 2) / (2 * j + 1)}
        S12 = s * (diagonal[l - j] if l == l_out else 6 * np.sqrt(j * (j + 1)) / (2 * j + 1))

        def V(r):
            return (-40 * (l == l_out) - 25 * (r / 2) ** 2 * S12) * np.exp(-((r / 1.8) ** 2))

        return transformed(V, mesh(points, end)[0], l_out, l)

    waves = [(0, j, [j]) for j in range(3)] + [(1, 0, [1]), (1, 1, [1]), (1, 2, [2])]
    waves += [(1, 1, [0, 2]), (1, 2, [1, 3])]
    return [(s, j, ls, [[block(s, j, a, b) for b in ls] for a in ls]) for s, j, ls in waves]


def rows(k, *values):
    return np.column_stack([np.repeat(k, len(k)), np.tile(k, len(k)), *(v.ravel() for v in values)])


def darmstadt(folder, sign=-1, **size):
    k, weights = mesh(**size)
    for s, j, ls, blocks in sets(**size):
        t = (ls[0] + s + 1) % 2
        for a, b in np.ndindex(len(ls), len(ls)):
            for pair in ["np", "nn"][: 1 + t]:
                name = f"VNN_test_SLLJT_{s}{ls[a]}{ls[b]}{j}{t}_lambda_50.00_Np_{len(k)}_{pair}.dat"
                with open(folder / name, "w") as file:
                    np.savetxt(file, np.column_stack([weights, k]), "%.5e")
                    np.savetxt(
                        file, rows(k, blocks[a][b] / IN_FM * (1 if a == b else sign)), "%.5e"
                    )
    return folder


def ohio_state(folder):
    k, weights = mesh()
    for s, j, ls, blocks in sets():
        wave = f"{2 * s + 1}{'SPDF'[ls[0]]}{j}_kvnn_99_lam12.0_reg_0_3_0"
        np.savetxt(folder / f"vsrg_{wave}_mesh.out", np.column_stack([k, weights]))
        values = [block / IN_FM for row in blocks for block in row]
        formats = 2 * ["%.6f"] + len(values) * ["%.12e"]
        np.savetxt(folder / f"vnn_{wave}.out", rows(k, *values), formats, header="itz = 0\nk kp V")
    return folder


def nuhamil(folder):
    # The pp waves, which have tz = -1 here, are spoilt: the triton must not take them.
    blocks = [
        struct.pack("<5i", j, (-1) ** ls[0], s, tz, len(V)) + (V * (tz >= 0)).tobytes("F")
        for s, j, ls, found in sets()
        for V in [np.block(found)]
        for tz in ([0] if (ls[0] + s) % 2 else [-1, 0, 1])
    ]
    head = struct.pack("<3i", 40, 2, len(blocks)) + np.concatenate(mesh()).tobytes()
    (folder / "test.bin").write_bytes(head + b"".join(blocks))
    return folder / "test.bin"


def triton(path, layout, entry=UP_TO_2, **keys):
    return nucleons({"central": 0}).replace(
        {"pair.0": {"kernel": {"table": str(path), "format": layout, **keys}, **entry}}
    )


def oscillator_potential(problem):
    return OscillatorHamiltonian(problem, 20, 6).matrix("V")


@pytest.mark.parametrize("write", [darmstadt, ohio_state, nuhamil])
def test_each_layout_gives_the_local_force(write, tmp_path):
    problem = triton(write(tmp_path), write.__name__)
    assert not notes(problem)
    assert oscillator_potential(problem) == approx(
        oscillator_potential(nucleons(LOCAL | UP_TO_2)), abs=1e-3
    )


@pytest.mark.slow
def test_the_triton_tells_the_sign_which_the_deuteron_hides(tmp_path):
    right = threebody.solve(triton(darmstadt(tmp_path), "darmstadt").replace({"basis.k_max": 20}))
    problem = triton(darmstadt(tmp_path, sign=1), "darmstadt").replace({"basis.k_max": 20})
    with pytest.warns(AccuracyWarning, match="sign between coupled waves is suspicious"):
        wrong = threebody.solve(problem)
    assert [x.states[0].energy for x in (right, wrong)] == approx([-9.904409, -9.718007], abs=1e-4)
    assert right.states[0].threshold == approx(wrong.states[0].threshold, abs=1e-9)
    assert not notes(problem.replace({"pair.0.kernel.coupling_sign": -1}))


def test_a_plain_table_needs_no_file_once_it_is_read(tmp_path):
    k = np.linspace(0, 8, 61)
    np.savetxt(
        tmp_path / "v.csv",
        rows(k, transformed(lambda r: -60 * np.exp(-(r**2) / 2), k, 0, 0)),
        delimiter=",",
        header="kp,k,V",
        comments="",
    )
    problem = bosons({"l": 0, "kernel": {"table": str(tmp_path / "v.csv"), "format": "plain"}})
    (tmp_path / "v.csv").unlink()
    solution = threebody.solve(problem.replace({"basis.k_max": 6}))
    assert solution.states[0].energy == approx(
        energy(bosons({"l": 0, "central": "-60 * exp(-r^2 / 2)"}), 6), abs=2e-5
    )
    solution.save(tmp_path / "s.npz")
    assert threebody.load(tmp_path / "s.npz").problem == solution.problem
    (tmp_path / "p.toml").write_text(problem.to_toml())
    assert Problem.from_file(tmp_path / "p.toml") == problem


def test_an_archive_and_a_pattern(tmp_path):
    (folder := tmp_path / "vnn").mkdir()
    whole = triton(darmstadt(folder), "darmstadt")
    assert triton(shutil.make_archive(tmp_path / "vnn", "gztar", folder), "darmstadt") == whole
    first = next(folder.glob("*00001*np.dat"))
    shutil.copy(next(folder.glob("*11101*np.dat")), str(first).replace("50.00", "1.80"))
    with pytest.raises(InputError, match=r"different values.*pattern"):
        triton(folder, "darmstadt")
    assert triton(folder / "*lambda_50*", "darmstadt") == whole


def test_missing_waves_are_named(tmp_path):
    darmstadt(tmp_path)
    assert "all with j > 2" in notes(triton(tmp_path, "darmstadt", {}))[0]
    for path in {*tmp_path.glob("*_nn.dat"), *tmp_path.glob("*11101*")}:
        path.unlink()
    first, second = sorted(notes(triton(tmp_path, "darmstadt")))
    assert "no waves of the pair nn" in first and "no force: 3P0;" in second
    assert all("3P0;" in text for text in notes(triton(tmp_path, "darmstadt", pair="np")))


@pytest.mark.parametrize(
    ("size", "message"), [({"points": 10}, "too coarse"), ({"end": 2.0}, "cut off at k")]
)
def test_a_poor_mesh_gets_a_warning(size, message, tmp_path):
    problem = triton(darmstadt(tmp_path, **size), "darmstadt")
    with pytest.warns(AccuracyWarning, match=message):
        OscillatorHamiltonian(problem, 20, 0)


@pytest.mark.parametrize("write", [darmstadt, ohio_state, nuhamil])
@pytest.mark.parametrize("lost", [3, 500])
def test_a_file_that_is_cut_off_is_refused(write, lost, tmp_path):
    path = write(tmp_path)
    victim = max(tmp_path.iterdir(), key=lambda file: file.stat().st_size)
    victim.write_bytes(victim.read_bytes()[:-lost])
    with pytest.raises(InputError, match="cut off"):
        triton(path, write.__name__)


@pytest.mark.parametrize(
    ("layout", "keys", "message"),
    [
        (None, {}, "format: must be one of"),
        ("ohio_state", {}, "no file in the format"),
        ("nuhamil", {}, "no file in the format"),
        ("plain", {}, "several forces"),
        ("darmstadt", {"pair": "pp"}, "no wave of the pair pp"),
        ("darmstadt", {"couples": [0, 2]}, "no meaning"),
    ],
)
def test_the_format_is_declared(layout, keys, message, tmp_path):
    with pytest.raises(InputError, match=message):
        triton(darmstadt(tmp_path, points=10), layout, **keys)
