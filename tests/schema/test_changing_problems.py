"""A problem is a value: frozen, copied with changes, and written back."""

import copy
import pickle
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from benchmarks.systems import EXAMPLES, example
from threebody import InputError, Problem
from threebody.potentials import formula


def written_and_read(problem, tmp_path):
    (tmp_path / "p.toml").write_text(problem.to_toml(), encoding="utf-8")
    return Problem.from_file(tmp_path / "p.toml")


@pytest.mark.parametrize("name", sorted(path.stem for path in EXAMPLES.glob("*.toml")))
def test_a_problem_written_as_toml_reads_back(name, tmp_path):
    assert written_and_read(example(name), tmp_path) == example(name)


def test_tables_and_odd_text_are_written_and_functions_are_not(tmp_path):
    table = {"r": [0, 1, 2, 3], "values": [-1 / 3, -0.1, -1e-30, 0], "units": {"energy": "keV"}}
    changes = {"title": 'A "Λ" \\ 1/2 # −', "species.c.mass": np.inf, "pair.1.central": table}
    problem = example("three_unequal_masses").replace(changes)
    assert written_and_read(problem, tmp_path) == problem
    with pytest.raises(InputError, match=r"pair\[1\].central: a file cannot hold a Python"):
        problem.replace({"pair.1.central": np.exp}).to_toml()


def test_nothing_in_a_problem_can_be_changed():
    problem = example("three_unequal_masses")
    for table in (problem.parameters, problem.pair[0].parameters, problem.species):
        with pytest.raises(TypeError):
            table["depth"] = 1
    assert pickle.loads(pickle.dumps(problem)) == copy.deepcopy(problem) == problem
    assert hash(problem) == hash(example("three_unequal_masses"))


def test_a_parameter_needs_no_path():
    path = EXAMPLES / "three_unequal_masses.toml"
    problem = Problem.from_file(path, {"depth": 54})
    assert problem == Problem.from_file(path, {"pair.0.parameters.depth": 54})
    with pytest.raises(InputError, match="did you mean 'depth'"):
        problem.replace({"dept": 1})
    with pytest.raises(InputError, match=r"belongs under \[basis\]"):
        problem.replace({"k_max": 1})
    twice = problem.replace({"pair.1.central": "depth / r", "parameters.depth": 1})
    with pytest.raises(InputError, match="several places"):
        twice.replace({"depth": 2})


def test_formulas_leave_the_filters_of_warnings_alone():
    before = list(warnings.filters)
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda n: formula.parse("r + " * 50 + str(n), ["r"], {}), range(300)))
    assert warnings.filters == before
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for text in ["1if r else 2", "1or r", r"'\d'", "0x1for r", "1.e3and r", "1jin r"]:
            with pytest.raises(InputError, match="cannot read"):
                formula.parse(text, ["r"], {})
    assert not caught
    assert formula.parse("2*sin(r)+x1or", ["r"], {"x1or": 1})(np.zeros(1)) == 1
