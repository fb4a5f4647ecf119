import gzip
import itertools
import json
import signal
import subprocess
import sys
import time
from concurrent.futures import Executor, Future, ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx

import threebody
from benchmarks.systems import EXAMPLES, example, nucleons
from tests.command import run
from threebody import InputError, OscillatorHamiltonian, export
from threebody.calculations.laboratory.formats import _lines
from threebody.common.blocks import kept_beside
from threebody.symmetry.coupling import coefficient, couplings, projections

SIMPLE = nucleons({"potential": "minnesota"}).replace({"triple": {"hyperradial": "9 * exp(-rho)"}})
OWN_FORCES = {
    "pair": [
        {"central": "-30 * step(2 - r)", "l": "even"},
        {"separable": {"form": "1 / (k^2 + 2)", "strength": -30, "l": 0}, "between": ["n", "p"]},
    ],
    "triple": {"scalar": "exp(-r12^2 - r13^2 - r23^2)"},
}


def numbers(path):
    data = path.read_bytes()
    if path.suffix == ".bin":
        return np.frombuffer(data[255:], "<f4")
    return np.array(
        (gzip.decompress(data) if path.suffix == ".gz" else data).split(b"\n", 1)[1].split(), float
    )


def test_elements_equal_those_of_nuhamil():
    """T. Miyagi's program, Eur. Phys. J. A 59, 150 (2023). Its protons have their own mass."""
    pairs = export(example("triton_n3lo"), 20, 2).elements
    assert len(pairs) == 904
    assert pairs[[1, 2, 4, 10, 12, 20]] == approx(
        [-14.743395, -15.344809, -13.370851, -2.278347, -2.998862, 10.335199], abs=1e-5
    )
    assert pairs[3] == approx(-12.898412, abs=6e-4)
    own = {"c_D": 0.83, "c_E": -0.052, "local_cutoff": 500, "f_pi": 92.2, "pion_mass": 138.038}
    problem = example("triton_n3lo").replace(
        {"triple": {"potential": "chiral_3n", "parameters": own}}
    )
    triples = export(problem, 20, 2, 2).elements
    assert len(triples) == 790
    assert triples[[3, 7, 29, 57, 106, 235, 533, 706]] == approx(
        [-0.727570, 0.727570, 0.222805, -0.970383, 0.306778, 1.286384, -0.670042, 0.196145],
        abs=5e-6,
    )


def uncoupled(result, values, kets):
    """⟨bra|V|ket⟩ between antisymmetric states of nucleons (orbit, m, tz), in falling order."""
    x, bodies, j = result.labels, len(kets[0]), [j for _, _, j in result.orbits]
    if bodies == 2:
        sides = [(x.a, x.b, x.J, x.T_z, x["T"]), (x.c, x.d, x.J, x.T_z, x["T"])]
    else:
        shared = x.J, x["T"]
        sides = [(x.a, x.b, x.c, x.J_ab, x.T_ab, *shared), (x.d, x.e, x.f, x.J_de, x.T_de, *shared)]
    states, places = np.unique(np.hstack(sides).T, axis=0, return_inverse=True)
    V, (rows, columns) = np.zeros(2 * [len(states)]), places.reshape(2, -1)
    V[rows, columns] = V[columns, rows] = values
    overlaps = np.zeros((len(kets), len(states)))
    for n, ket in enumerate(kets):
        (a, b, *c), m, t = zip(*ket, strict=True)
        for k in np.flatnonzero((states[:, :bodies] == (a, b, *c)).all(1)):
            J_ab, *rest = states[k, bodies:].tolist()
            pair = coefficient(j[a], m[0], j[b], m[1], J_ab)
            if c:
                pair *= coefficient(J_ab, m[0] + m[1], j[c[0]], m[2], rest[1])
                pair *= coefficient(rest[0], t[0] + t[1], 0.5, t[2], rest[2])
            isospin = coefficient(0.5, t[0], 0.5, t[1], rest[0] if c else rest[1])
            overlaps[n, k] = pair * isospin * (bool(c) or rest[0] == t[0] + t[1])
    return overlaps @ V @ overlaps.T


def spectrum_from_files(problem, N, Tz, folder, **options):
    """Of three nucleons in the oscillator, with up to N quanta and M = 1/2; ħω = 20."""
    found = [export(problem, 20, N, e3max, **options) for e3max in (None, N)]
    for result in found:
        export(problem, 20, N, N, output=folder / f"V.{result.kind}", **options)
    e = [2 * n + l for n, l, _ in found[0].orbits]
    orbits = reversed(list(enumerate(found[0].orbits)))
    single = [(a, m, t) for a, (_, _, j) in orbits for m in projections(j) for t in (0.5, -0.5)]
    kets = [
        ket
        for ket in itertools.combinations(single, 3)
        if sum(e[x[0]] for x in ket) in range(N % 2, N + 1, 2)
        and (sum(x[1] for x in ket), sum(x[2] for x in ket)) == (0.5, Tz)
    ]
    H = uncoupled(found[1], numbers(folder / "V.me3j"), kets)
    parts = [(ket[:n] + ket[n + 1 :], ket[n], (-1) ** n) for ket in kets for n in range(3)]
    pairs = {pair: n for n, pair in enumerate(dict.fromkeys(pair for pair, _, _ in parts))}
    V = uncoupled(found[0], numbers(folder / "V.me2j"), list(pairs))
    pair, third, sign = np.transpose([(pairs[p], single.index(x), sign) for p, x, sign in parts])
    V = V[np.ix_(pair, pair)] * (third[:, None] == third) * np.outer(sign, sign)
    H += V.reshape(len(kets), 3, -1, 3).sum((1, 3))
    return np.linalg.eigvalsh(H + np.diag([20.0 * sum(e[x[0]] for x in ket) for ket in kets]))


def jacobi_spectrum(problem, N, **options):
    """Each level beside each state of the centre of mass, once for each total J."""
    levels = []
    for quanta in range(N + 1):
        for J in np.arange(0.5, N - quanta + 1 + (quanta < N)):
            state = {"J": J, "parity": "+-"[(N - quanta) % 2]}
            H = OscillatorHamiltonian(problem.replace({"state": state}), 20, N - quanta, **options)
            own = np.linalg.eigvalsh(H.matrix("V") + np.diag([20 * x.N for x in H.labels]))
            count = sum(len(couplings(J, L)) for L in range(quanta % 2, quanta + 1, 2))
            levels += count * list(own + 20 * quanta)
    return np.sort(levels)


@pytest.mark.parametrize(
    ("changes", "N"),
    [
        ({"pair": {"potential": "av18"}, "triple": {"potential": "uix"}}, 2),
        pytest.param(OWN_FORCES, 1, marks=pytest.mark.slow),
        pytest.param({"forces": "N2LOsat", "pair": None}, 3, marks=pytest.mark.slow),
        pytest.param({"forces": "EM1.8/2.0", "pair": None}, 4, marks=pytest.mark.slow),
    ],
)
def test_three_nucleons_from_the_files_have_the_jacobi_spectrum(changes, N, tmp_path):
    problem = example("helium3").replace(changes)
    levels = spectrum_from_files(problem, N, 0.5, tmp_path)
    assert_allclose(levels, jacobi_spectrum(problem, N), atol=5e-6)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:the evolved space")
def test_evolved_files_have_the_evolved_spectrum(tmp_path):
    problem = nucleons({"potential": "minnesota"}).replace(
        {"coulomb": False, "triple": {"potential": "uix"}}
    )
    options = {"srg": 2, "srg_n_max": 8, "srg_hbar_omega": 30}
    levels = spectrum_from_files(problem, 2, -0.5, tmp_path, **options, workers=1)
    assert_allclose(levels, jacobi_spectrum(problem, 2, **options), atol=1e-3)


@pytest.mark.parametrize(
    ("emax", "e3max"), [(6, None), (3, 5), pytest.param(8, 8, marks=pytest.mark.slow)]
)
def test_a_constant_gives_the_overlaps_of_antisymmetric_states(emax, e3max):
    problem = nucleons({"central": 1}).replace({"coulomb": False, "triple": {"hyperradial": 1}})
    result = export(problem, 20, emax, e3max, workers=1)
    x = result.labels
    bra, ket = (
        np.array([x[name] for name in side]) for side in (("abc", "def") if e3max else ("ab", "cd"))
    )
    same, distinct = (bra == ket).all(0), np.diff(bra, axis=0).all(0)
    diagonal = same & (x.J_ab == x.J_de) & (x.T_ab == x.T_de) if e3max else same
    assert_allclose(result.elements[~same | distinct], diagonal[~same | distinct], atol=1e-9)
    forbidden = (x.a == x.b) & ((x.J_ab + x.T_ab if e3max else x.J + x["T"]) % 2 == 0)
    assert forbidden.any() and not result.elements[forbidden].any()


@pytest.mark.parametrize("name", ["V.me2j", "V.me2j.bin", "V.me3j.gz", "V.me3j.bin"])
def test_every_format_holds_the_same_numbers(name, tmp_path):
    result = export(SIMPLE, 20, 2, 2, output=tmp_path / name)
    expected = export(SIMPLE, 20, 2, 2 if "me3j" in name else None).elements
    assert_allclose(numbers(tmp_path / name), expected, rtol=1e-7, atol=1e-8)
    assert [path.name for path in tmp_path.iterdir()] == [name]
    assert f"hw=20 file{name[4]}e1max=2 file{name[4]}e2max=4" in result.comment
    assert ("9*exp(-rho)" if "me3j" in name else "minnesota u=1") in result.comment
    with pytest.raises(InputError, match="without output"):
        _ = result.elements


@pytest.mark.parametrize("largest", [9998.999999999, -1.23456789e9])
def test_text_is_rounded_as_python_does(largest):
    values = np.array([[0.0, -0.25, 4e-9, -0.999999996, 12.00000001, -1234.56789012, largest]])
    assert _lines(values).decode().split() == [f"{x:.8f}" for x in values[0]]


def test_the_header_of_a_binary_file_has_room_for_every_named_set(tmp_path):
    for forces in ("N2LOsat", "N3LO+lnl"):
        problem = example("triton_em").replace({"forces": forces})
        export(problem, 20, 0, output=(path := tmp_path / "V.me3j.bin"))
        assert b"pion_mass=138.039" in path.read_bytes()[:255]
    long = SIMPLE.replace({"triple.hyperradial": "exp(-rho)" + " + 0 * rho" * 50})
    with pytest.warns(threebody.AccuracyWarning, match="no room"):
        export(long, 20, 0, output=path)
    assert len(numbers(path)) == 25


class Failing(Executor):
    """It runs a few jobs, and the next one fails when all have been collected."""

    def __init__(self, good):
        self.good, self.pool = good, ThreadPoolExecutor(1)

    def submit(self, function, *arguments) -> Future:
        self.good -= 1
        return (
            self.pool.submit(function, *arguments)
            if self.good >= 0
            else self.pool.submit(self.fail)
        )

    def fail(self):
        time.sleep(0.05)
        raise MemoryError


def test_a_run_resumes_with_its_own_blocks_only(tmp_path):
    path = tmp_path / "V.me3j"
    with pytest.raises(MemoryError):
        export(SIMPLE, 20, 2, 2, output=path, executor=Failing(3))
    blocks = sorted(tmp_path.glob("V.me3j.blocks/*/*.npy"))
    assert len(blocks) == 3 and not path.exists()
    blocks[0].write_bytes(blocks[0].read_bytes()[:-8])
    assert export(SIMPLE, 24, 2, 2, output=path).resumed_blocks == 0
    assert export(SIMPLE.replace({"triple.scale": 2}), 20, 2, 2, output=path).resumed_blocks == 0
    assert export(SIMPLE, 20, 2, 2, output=path).resumed_blocks == 2
    assert_allclose(numbers(path), export(SIMPLE, 20, 2, 2).elements, atol=1e-8)
    assert list(tmp_path.iterdir()) == [path]


def test_a_poor_evolution_is_warned_of_and_lies_within_its_error():
    with pytest.warns(threebody.AccuracyWarning, match="raise srg_n_max"):
        poor = export(SIMPLE, 20, 0, 0, srg=1.5, srg_n_max=4, srg_hbar_omega=30, workers=1)
    good = export(SIMPLE, 20, 0, 0, srg=1.5, srg_n_max=[12, 0], srg_hbar_omega=30, workers=1)
    difference = abs(poor.elements - good.elements).max() / 3  # of the one Jacobi element
    assert poor.evolution_error[0] / 20 < difference < poor.evolution_error[0]


def test_two_runs_cannot_share_their_blocks(tmp_path):
    with kept_beside(tmp_path / "V", "x"), pytest.raises(InputError, match="another run"):
        kept_beside(tmp_path / "V", "x").__enter__()


@pytest.mark.slow
def test_a_killed_command_resumes_on_dask(tmp_path):
    distributed = pytest.importorskip("distributed")
    words = ["export", EXAMPLES / "triton_em.toml", "--hbar-omega", 20, "--emax", 3, "--e3max", 5]
    words += ["--output", path := tmp_path / "V.me3j.bin"]
    with subprocess.Popen(
        [sys.executable, "-m", "threebody", *map(str, words), "--workers", "2"]
    ) as child:
        while child.poll() is None and len([*tmp_path.glob("*/*/*.npy")]) < 3:
            time.sleep(0.01)
        child.send_signal(signal.SIGKILL)
    options = {"n_workers": 1, "threads_per_worker": 1, "dashboard_address": None}
    with distributed.LocalCluster(host="127.0.0.1", **options) as cluster:
        report = json.loads(run(*words, "--scheduler", cluster.scheduler_address, "--json").stdout)
    assert 3 <= report["resumed_blocks"] < 20
    assert_allclose(numbers(path), export(example("triton_em"), 20, 3, 5).elements, atol=1e-6)


def test_the_command(tmp_path):
    words = "export", EXAMPLES / "triton_em.toml", "--hbar-omega", 16, "--emax", 1, "--set", "c_D=2"
    done = run(*words, "--output", tmp_path / "V.me3j")
    assert f"will hold {len(numbers(tmp_path / 'V.me3j'))} numbers in about" in done.stderr
    for text in (done.stdout, (tmp_path / "V.me3j").read_text().splitlines()[0]):
        assert "hw=16 file3e1max=1 file3e2max=2 file3e3max=3" in text and "c_D=2 " in text


@pytest.mark.slow
def test_a_report_is_saved_and_drawn(tmp_path):
    (result := export(SIMPLE, 20, 1)).save(tmp_path / "report.json")
    assert str(loaded := threebody.load(tmp_path / "report.json")) == str(result)
    assert loaded._draw().axes[0].images[0].get_array().max() == abs(result.elements).max()


@pytest.mark.parametrize(
    ("problem", "options", "message"),
    [
        (SIMPLE, {"output": "V.txt"}, "must end in .me2j or .me3j"),
        (SIMPLE, {"output": "missing/V.me2j"}, "folder is missing"),
        (SIMPLE, {"output": "V.me3j", "emax": 200}, "of the disk"),
        (SIMPLE, {"emax": 30}, "give an output file"),
        (SIMPLE, {"emax": 1.5}, "emax must be a whole number"),
        (SIMPLE, {"hbar_omega": 0}, "hbar_omega must be at least"),
        (SIMPLE, {"workers": 0}, "workers must be at least"),
        (SIMPLE, {"e3max": 2, "srg": 2, "srg_n_max": [20, 1]}, "at least the 2 quanta"),
        (SIMPLE, {"output": "V.me3j", "srg": 2, "srg_n_max": 300}, "lower srg_n_max"),
        (SIMPLE.replace({"pair.between": ["n", "p"]}), {}, "no force acts between p and p"),
        (SIMPLE.replace({"triple": None}), {"e3max": 2}, "no three-nucleon force"),
        (SIMPLE.replace({"pair": None}), {}, "no pair force"),
        (example("helium_atom"), {}, "for nucleons"),
    ],
)
def test_refusals(problem, options, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match=message):
        export(problem, **{"hbar_omega": 20, "emax": 1} | options)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("calculate", [export, OscillatorHamiltonian])
def test_a_parameter_that_changes_nothing_is_warned_of(calculate):
    with pytest.warns(threebody.AccuracyWarning, match="c_D"):
        calculate(SIMPLE.replace({"parameters.c_D": 1.1}), 20, 0)
