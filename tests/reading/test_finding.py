"""One force, found in folders and archives of every kind, and told from others."""

import re
import shutil
import tarfile
import zipfile

import numpy as np
import pytest
from pytest import approx

from threebody import InputError
from threebody.building.kernels import nucleon_blocks
from threebody.building.model import notes
from threebody.problem import input_files, validated
from threebody.reading import finding, momentum_tables

from .test_momentum_tables import darmstadt, mesh, nuhamil, ohio_state, rows, triton


def waves(path, layout, **keys):
    return nucleon_blocks(triton(path, layout, **keys).pair[0].kernel)


def assert_same(found, expected):
    assert found.keys() == expected.keys()
    assert all((found[wave].values == expected[wave].values).all() for wave in found)


def small_darmstadt(folder):
    return darmstadt(folder, points=10)


def made(folder):
    folder.mkdir(parents=True, exist_ok=True)
    return folder


def as_published(folder, scratch, sign=-1, label="50.00"):
    """With a folder for each wave."""
    for file in list(darmstadt(made(scratch), sign, points=10).iterdir()):
        wave = made(folder / re.search(r"SLLJT_\d+", file.name)[0])
        file.rename(wave / file.name.replace("50.00", label))


def offered(path, layout):
    with pytest.raises(InputError, match="several forces") as caught:
        triton(path, layout)
    return re.findall(r'"([^"]+)"', str(caught.value))[:-1]


@pytest.mark.parametrize(
    ("layout", "write"),
    [("darmstadt", small_darmstadt), ("ohio_state", ohio_state), ("nuhamil", nuhamil)],
)
def test_every_format_is_found_in_every_way(layout, write, tmp_path):
    top = tmp_path / "top [1]"
    expected = waves(write(made(top / "NN" / "force")), layout)
    (top / "NN" / "README.txt").write_text("no table")
    kinds = ("tar", "gztar", "bztar", "xztar", "zip")
    archives = [shutil.make_archive(tmp_path / "all", kind, top) for kind in kinds]
    inside = ["NN", "NN/force/*", "*/*/*", "**/*", "*for*", "N?/force"]
    names = [top, *archives, *(f"{x}/{part}" for x in (top, archives[-1]) for part in inside)]
    for name in [*names, tmp_path / "*.tar.gz" / "NN" / "*"]:
        assert_same(waves(name, layout), expected)
    assert input_files(triton(archives[0], layout)) == (tmp_path / "all.tar",)


@pytest.mark.parametrize("kind", [None, "zip", "gztar"])
def test_each_of_several_forces_gets_a_pattern_that_works(kind, tmp_path):
    for sign, label in [(1, "1.80"), (-1, "2.00")]:
        as_published(tmp_path / "NN", tmp_path / "scratch", sign, label)
    place = shutil.make_archive(tmp_path / "a", kind, tmp_path, "NN") if kind else tmp_path / "NN"
    patterns = sorted(offered(place, "darmstadt"))
    assert len(patterns) == 2
    for pattern, sign, label in zip(patterns, (1, -1), ("1.80", "2.00"), strict=True):
        expected = waves(darmstadt(tmp_path / "scratch", sign, points=10), "darmstadt")
        assert_same(waves(pattern, "darmstadt"), expected)
        assert_same(waves(f"{place}/*lambda_{label}*", "darmstadt"), expected)


def test_forces_that_differ_by_their_folder_alone(tmp_path):
    for name, sign in [("a", 1), ("b", -1)]:
        as_published(tmp_path / "NN" / name, tmp_path / "scratch", sign)

    def problem(table):
        pair = {"kernel": {"table": table, "format": "darmstadt"}}
        return validated({"particles": [*"nnp"], "state": {"J": 0.5}, "pair": pair}, {}, tmp_path)

    with pytest.raises(InputError) as caught:
        problem("NN")
    pattern = re.search(r'table = "(NN/a/.+)"', str(caught.value))[1]
    assert problem(pattern) == problem("NN/a") != problem("NN/b")


def test_a_folder_with_files_of_its_own_is_not_searched_further(tmp_path):
    expected = waves(small_darmstadt(tmp_path), "darmstadt")
    darmstadt(made(tmp_path / "old"), sign=1, points=10)
    shutil.make_archive(tmp_path / "backup", "zip", tmp_path / "old")
    assert_same(waves(tmp_path, "darmstadt"), expected)
    assert offered(tmp_path / "**", "darmstadt")


def ohio_file(path, depth, itz=0):
    k = mesh(12)[0]
    V = depth * np.exp(-(k[:, None] ** 2) - k**2)
    np.savetxt(path, rows(k, V), header=f"vlowk itz = {itz:2} l =  0 s =  0 jt =  0")


def test_the_user_chooses_between_the_bare_and_the_evolved_force(tmp_path):
    for kind, depth in [("vnn", -3), ("vsrg", -4)]:
        ohio_file(tmp_path / f"{kind}_1S0_kvnn_10_lam2.0.out", depth)
    np.savetxt(tmp_path / "vsrg_1S0_kvnn_10_lam2.0_mesh.out", np.transpose(mesh(12)))
    (tmp_path / "vsrg_1S0_kvnn_10_lam2.0_diag.out").write_text("0.1 -3\n")
    bare, evolved = (waves(x, "ohio_state")[0, 0, 0, 0, 0] for x in offered(tmp_path, "ohio_state"))
    assert evolved.values == approx(bare.values * 4 / 3)


def test_the_first_line_of_an_ohio_state_file_names_its_pair(tmp_path):
    ohio_file(tmp_path / "vnn_1S0_a.out", -2, itz=-1)
    assert [wave.tz for wave in waves(tmp_path, "ohio_state")] == [-1]
    ohio_file(tmp_path / "vnn_1S0_b.out", -3)
    found = {wave.tz: block.values[0, 0] for wave, block in waves(tmp_path, "ohio_state").items()}
    assert found[1] == found[0] == approx(found[-1] * 3 / 2 * 41.471 / 41.4425)


@pytest.mark.parametrize("encoding", ["utf-16", "utf-8-sig", "cp1252"])
def test_text_is_decoded_alike_inside_an_archive(encoding, tmp_path):
    expected = waves(small_darmstadt(folder := made(tmp_path / "NN")), "darmstadt")
    for file in folder.iterdir():
        file.write_bytes(f"# für\n{file.read_text()}".replace("\n", "\r").encode(encoding))
    for kind in ("zip", "gztar"):
        assert_same(waves(shutil.make_archive(folder, kind, folder), "darmstadt"), expected)


@pytest.mark.parametrize("kind", ["zip", "gztar", "xztar"])
def test_archives_that_are_damaged_or_too_large(kind, tmp_path, monkeypatch):
    folder = small_darmstadt(made(tmp_path / "NN"))
    archive = tmp_path / shutil.make_archive(folder, kind, folder)
    monkeypatch.setattr(tarfile.TarFile, "_extract_member", None)
    monkeypatch.setattr(zipfile.ZipFile, "_extract_member", None)
    monkeypatch.setattr(momentum_tables, "MAX_BYTES", 2000)
    with pytest.raises(InputError, match="larger than the limit"):
        triton(archive, "darmstadt")
    monkeypatch.setattr(finding, "MAX_ARCHIVE_BYTES", 10_000)
    with pytest.raises(InputError, match="holds more than"):
        triton(archive, "darmstadt")
    monkeypatch.undo()
    archive.write_bytes(archive.read_bytes()[:1500])
    with pytest.raises(InputError, match="cannot read the archive"):
        triton(archive, "darmstadt")


def test_an_entry_for_one_pair_or_wave_does_not_warn_of_the_others(tmp_path):
    darmstadt(tmp_path)

    def entry(pattern, **keys):
        return {"kernel": {"table": str(tmp_path / pattern), "format": "darmstadt"}, **keys}

    low, deuteron = {"j": [0, 1, 2]}, entry("*_1[02][02]10_*", j=1, s=1, l=[0, 2])
    for entries in [
        [deuteron],
        [entry("*00001*nn.dat", between=["n", "n"], l=0)],
        [entry("*np.dat", **low), entry("*nn.dat", **low)],
        [entry("*SLLJT_0*", **low), entry("*SLLJT_1*", **low)],
        [entry("*np.dat", **low), {"between": ["n", "n"], "potential": "av18"}],
    ]:
        assert not notes(triton(tmp_path, "darmstadt").replace({"pair": entries}))
