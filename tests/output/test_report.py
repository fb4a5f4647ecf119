import io
import logging
import re
import sys
from dataclasses import replace

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import threebody
from benchmarks.systems import bosons, example
from tests.solving import distinguishable, solved
from threebody import AccuracyWarning, plot
from threebody.common.display import with_error


@pytest.fixture(scope="module")
def triton():
    return solved(example("triton"), 32)


@pytest.fixture(scope="module")
def one_unbound():
    return solved(bosons({"central": "-40*exp(-r^2/3)"}), 24, 2)


def test_the_best_estimate_is_the_first_figure_and_the_energy_a_bound(triton):
    first, second = (line for line in str(triton).splitlines()[4:7] if line)
    value, bar = re.fullmatch(r"  Best estimate +(\S+) ± (\S+) MeV.*", first).groups()
    assert abs(float(value) + 7.6221) <= float(bar)
    assert len(value.partition(".")[2]) == len(bar.partition(".")[2]) <= 3
    assert re.fullmatch(rf"  Energy +{triton.states[0].energy:.6f} MeV, an upper bound", second)
    assert "Identical particles: three nucleons, antisymmetric" in str(triton)


def test_a_three_nucleon_force_qualifies_the_bound():
    assert "an upper bound but for the three-nucleon force" in str(solved(example("triton_uix"), 8))


@given(st.floats(-1, 1), st.integers(-12, 12), st.floats(-9, 1))
def test_a_rounded_bar_covers_the_exact_one_and_little_more(value, power, precision):
    value, error = value * 10.0**power, 10 ** (power + precision)
    shown, bar, exponent = re.fullmatch(
        r"\(?(\S+) ± ([\d.]+)\)?(e.*)?", with_error(value, error)
    ).groups("")
    shown, bar = float(shown + exponent), float(bar + exponent)
    assert abs(shown - value) + error <= bar * (1 + 1e-5) < 1.3 * error


def test_states_count_from_zero(one_unbound):
    for text in (str(one_unbound), one_unbound._repr_html_()):
        assert "State 0" in text and "State 1" in text and "State 2" not in text


def test_a_console_without_unicode_gets_words(triton, monkeypatch):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), encoding="ascii"))
    text = str(triton)
    assert text.isascii() and "?" not in text and "+/-" in text and "<T>" in text


def test_rows_make_a_data_frame(triton, one_unbound):
    (row,) = pd.DataFrame(triton.to_rows()).to_dict("records")
    assert row["radii.p"] == triton.states[0].radius("p") and row["radii_error.p"] > 0
    frame = pd.DataFrame(one_unbound.to_rows())
    assert list(frame.bound) == [True, False] and list(frame.state) == [0, 1]
    assert not any(isinstance(cell, dict | list) for cell in frame.to_numpy().ravel())


def test_pictures_show_no_unbound_level_and_no_band_above_the_bound(triton, one_unbound):
    ax = plot.adiabatic(one_unbound)
    (levels,) = ax.collections
    assert [line[0, 1] for line in levels.get_segments()] == [one_unbound.states[0].energy]
    assert "State 1 is not bound" in ax.texts[0].get_text()
    (band,) = plot.convergence(triton).patches
    assert band.get_y() + band.get_height() <= triton.states[0].energy + 1e-12


def test_pictures_carry_the_warnings():
    with pytest.warns(AccuracyWarning, match="no formula uses it"):
        solution = solved(example("volkov_bosons"), 4, parameters={"unused": 1})
    for picture in (plot.convergence, plot.adiabatic, plot.density, plot.weights):
        assert "no formula uses it" in picture(solution).texts[0].get_text()


def test_a_pair_without_force_is_named_if_nothing_binds():
    with pytest.warns(AccuracyWarning) as caught:
        solved(distinguishable([1, 1, 1], ["-exp(-r^2)", "-exp(-r^2)"]), 8)
    assert ["between b and c" in str(warning.message) for warning in caught] == [True]


def test_progress_and_logging(capsys, caplog):
    problem = example("volkov_bosons").replace({"basis": {"k_max": 8}})
    with caplog.at_level(logging.INFO, "threebody"):
        solution = threebody.solve(problem)
    assert capsys.readouterr() == ("", "") and len(caplog.records) == len(solution.convergence)
    assert float(re.search(r"E = (\S+)", caplog.messages[-1])[1]) == approx(
        solution.states[0].energy
    )
    threebody.solve(problem, progress=True)
    out, err = capsys.readouterr()
    assert not out and "K_max = 8" in err


def test_a_bar_of_no_use_gives_way_to_the_values_of_the_basis():
    solution = threebody.solve(example("volkov_bosons").replace({"state.count": 1}))
    wide = replace(solution, states=(replace(solution.states[0], error_estimate=33.0),))
    assert (
        "none of use" in str(wide) and "-8.46" in str(wide) and "Weights, %     S 100" in str(wide)
    )
    assert "±" not in str(wide).split("\n\n")[1]


def test_an_atom_leads_with_its_distances():
    text = str(threebody.solve(example("helium_atom").replace({"basis": {"k_max": 40}})))
    assert re.search(r"Distances +e-e 1\.58", text) and "Radius" not in text
