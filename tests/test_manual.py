"""The manual's code runs, its commands print what it shows, and it leaves nothing out."""

import inspect
import re
import shlex
import shutil

import matplotlib
import pytest
from matplotlib import pyplot
from pytest import approx

import threebody
from threebody import Problem, plot
from threebody.schema import fields
from threebody.schema.operators import OneBodyEntry

from .command import assert_useful_bars, run
from .tables import ROOT

matplotlib.use("agg")
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
QUICK = {"README.md", "architecture.md", "pairs.md"}
NUMBER = re.compile(r"-?\d+\.?\d*(?:e[-+]\d+)?")


def text(name):
    return (ROOT / name).read_text(encoding="utf-8")


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", text(page), re.DOTALL | re.MULTILINE)


def pages_with(language):
    pages = [page for page in PAGES if blocks(page, language)]
    long = [pytest.mark.slow] * (language != "toml")
    cases = [pytest.param(p, id=p.name, marks=[] if p.name in QUICK else long) for p in pages]
    return pytest.mark.parametrize("page", cases)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    (carbon,) = blocks(ROOT / "docs" / "tutorial.md", "toml")
    (tmp_path / "carbon.toml").write_text(carbon, encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    yield tmp_path
    pyplot.close("all")


@pages_with("python")
def test_code(page, folder):
    names = {}
    for block in blocks(page, "python"):
        exec(compile(block, page.name, "exec"), names)
    assert len(names) > 2


@pages_with("console")
def test_commands(page, folder):
    for session in "".join(blocks(page, "console")).split("$ threebody ")[1:]:
        command, shown = session.split("\n", 1)
        printed = run(*shlex.split(command)).stdout
        assert_useful_bars(printed)
        if shown:
            # Rounding may tip the automatic choice by a function or two, and with it the bars.
            shown, printed = (re.sub(r"× \d+|± [\d.]+", "", x) for x in (shown, printed))
            assert NUMBER.split(printed) == NUMBER.split(shown)
            ours, theirs = ([float(n) for n in NUMBER.findall(x)] for x in (printed, shown))
            assert ours == approx(theirs, rel=3e-5, abs=1.5e-4)


@pages_with("toml")
def test_problem_files(page, folder):
    for block in blocks(page, "toml"):
        (folder / "p.toml").write_text(block, encoding="utf-8")
        if page.name == "README.md":
            assert Problem.from_file("p.toml") == Problem.from_file("examples/triton.toml")
        else:
            assert threebody.solve("p.toml").states[0].bound


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for target, anchor in re.findall(r"\]\(([\w./-]*)(?:#([\w-]+))?\)", text(page)):
        path = page.parent / target if target else page
        assert path.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", text(path), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_every_key_name_and_potential_is_described():
    def missing(names, page):
        quoted = " ".join(re.findall(r"`[^`]*`", text(page).replace("```", "`")))
        return [name for name in names if not re.search(rf"\b{name}\b", quoted)]

    sections = [
        x for x in fields.Section.__subclasses__() if x.__module__ != "threebody.schema.operators"
    ]
    keys = [key for section in sections for key in section.model_fields]
    assert not missing(
        [*OneBodyEntry.model_fields, *threebody.operators.__all__], "docs/operators.md"
    )
    modules = threebody, threebody.brackets, threebody.symmetry, threebody.potentials, plot
    assert not missing(keys, "docs/problem-files.md")
    assert not missing([name for module in modules for name in module.__all__], "docs/python.md")
    assert not missing(threebody.potentials.names(), "docs/potentials.md")
    assert f"version: {threebody.__version__}\n" in text("CITATION.cff")


def test_signatures_are_those_of_the_functions():
    homes = threebody, threebody.brackets, threebody.symmetry, threebody.State
    shown = re.findall(r"`(\w+)\(([^`]*\*, [^`]*)\)`", text("docs/python.md"))
    assert len(shown) > 15
    for name, arguments in shown:
        function = next(getattr(home, name) for home in homes if hasattr(home, name))
        real = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
        first, named = (re.findall(r"(?:^|, )(\w+)", part) for part in arguments.split("*"))
        assert first == [p.name for p in real if p.kind is not p.KEYWORD_ONLY]
        assert named == [p.name for p in real if p.kind is p.KEYWORD_ONLY]
