"""Installing as a new user would, outside the checkout."""

import json
import shlex
import shutil
import subprocess
import sys

import pytest
from pytest import approx

from .tables import ROOT
from .test_manual import blocks

pytestmark = pytest.mark.slow


def call(*words, cwd):
    done = subprocess.run(list(map(str, words)), cwd=cwd, capture_output=True, encoding="utf-8")
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def clone(tmp_path_factory):
    """The files of this repository as they are now, cloned without links, as on Windows."""
    folder = tmp_path_factory.mktemp("source") / "repository"
    ignored = shutil.ignore_patterns(".*", "__pycache__", "*.egg-info", "build", "dist")
    shutil.copytree(ROOT, folder, symlinks=True, ignore=ignored)
    identity = "-c", "user.name=test", "-c", "user.email=test@example.invalid"
    for words in [("init", "-q"), ("add", "."), (*identity, "commit", "-qm", "All files")]:
        call("git", *words, cwd=folder)
    call("git", "-c", "core.symlinks=false", "clone", "-q", folder, "clone", cwd=folder.parent)
    assert (folder.parent / "clone" / "threebody" / "brackets").is_file()
    return folder.parent / "clone"


@pytest.fixture(scope="module")
def programs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("environment")
    call(sys.executable, "-m", "venv", folder, cwd=folder)
    return folder / "bin"


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_the_installed_package_solves_the_triton(source, clone, programs, tmp_path):
    if source == "wheel":
        call(sys.executable, "-m", "build", "--outdir", tmp_path, clone, cwd=tmp_path)
    package = next(tmp_path.glob("*.whl")) if source == "wheel" else f"git+{clone.as_uri()}"
    call(programs / "pip", "uninstall", "-qy", "threebody", cwd=tmp_path)
    call(programs / "pip", "install", "-q", package, cwd=tmp_path)
    for name in ["potentials", "brackets", "symmetry"]:
        (tmp_path / f"{name}.py").write_text("raise SystemExit('the user\\'s own module')")
    call(programs / "threebody", "examples", "triton", "-o", ".", cwd=tmp_path)
    result = json.loads(
        call(programs / "threebody", "solve", "triton.toml", "--json", cwd=tmp_path)
    )
    code = "import threebody; print(threebody.solve('triton.toml').states[0].energy)"
    found = (
        result["states"][0]["energy"],
        float(call(programs / "python", "-c", code, cwd=tmp_path)),
    )
    assert found == approx((-7.6219, -7.6219), abs=3e-4)


def test_the_pip_commands_of_the_readme(clone, programs):
    call(programs / "pip", "uninstall", "-qy", "threebody", cwd=clone)
    for line in blocks(ROOT / "README.md", "sh")[1].splitlines():
        program, *words = shlex.split(line, comments=True)
        call(programs / program, *words, cwd=clone)
    assert (clone / "triton.pdf").read_bytes().startswith(b"%PDF")


def test_make_run(clone):
    assert "-7.6218" in call("make", "run", f"PYTHON={sys.executable}", cwd=clone)
    assert "triton" in call(clone / ".venv/bin/threebody", "examples", cwd=clone.parent)


def test_the_tests_run_from_the_source_distribution(clone, tmp_path):
    call(sys.executable, "-m", "build", "--sdist", "--outdir", tmp_path, clone, cwd=tmp_path)
    shutil.unpack_archive(next(tmp_path.glob("*.tar.gz")), tmp_path / "source")
    (folder,) = (tmp_path / "source").iterdir()
    tests = "tests/output", "tests/test_manual.py::test_links"
    call(sys.executable, "-m", "pytest", "--collect-only", cwd=folder)
    call(sys.executable, "-m", "pytest", *tests, cwd=folder)
