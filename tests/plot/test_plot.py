import io

import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure
from numpy.testing import assert_array_equal

import threebody
from benchmarks.systems import example
from tests.solving import solved
from tests.tables import LOCAL_POTENTIALS
from threebody import brackets, plot

matplotlib.use("agg")
NAME = r"$\frac{$"


@pytest.fixture(scope="module")
def solution():
    changes = {"particles": [NAME, NAME, NAME], "species": {NAME: {"mass": 1}}}
    return solved(example("volkov_bosons").replace(changes), 30)


@pytest.mark.parametrize(
    ("draw", "options", "unit"),
    [
        (plot.convergence, {}, "(MeV)"),
        (plot.adiabatic, {}, "(MeV)"),
        (plot.density, {"between": [NAME, NAME]}, "(fm)"),
        (plot.pair_distribution, {"between": [NAME, NAME]}, "(fm⁻¹)"),
        *((plot.weights, {"by": by}, "Probability") for by in ["K", "L", "symmetry", "wave"]),
    ],
)
def test_pictures_go_on_the_given_axes_with_units_and_plain_names(solution, draw, options, unit):
    ax = Figure().subplots()
    assert draw(solution, ax=ax, **options) is ax
    assert ax.has_data() and ax.get_ylabel().endswith(unit)
    ax.figure.savefig(io.BytesIO())  # the name would not parse as mathematics


def test_the_error_band_reaches_from_the_end_of_the_bar_to_the_upper_bound(solution):
    (state,), ax = solution.states, plot.convergence(solution)
    assert ax.lines[0].get_ydata()[-1] == state.energy
    assert ax.patches[0].get_height() == pytest.approx(
        state.energy - state.extrapolated_energy + state.error_estimate
    )
    pyplot.close(ax.figure)


def test_a_bracket_matrix_is_white_at_zero():
    (image,) = plot.bracket_matrix(12, 2, 0.4, ax=Figure().subplots()).images
    assert_array_equal(image.get_array(), brackets.matrix(12, 2, 0.4))
    assert image.norm(0) == 0.5


@pytest.mark.parametrize("name", LOCAL_POTENTIALS)
def test_every_potential_shows_its_well(name):
    ax = plot.potential(name, ax=Figure().subplots())
    assert ax.get_ylim()[0] < min(np.min(line.get_ydata()) for line in ax.lines) < 0


def test_notebooks_get_tables(solution):
    assert "<td>Threshold</td>" in solution._repr_html_()
    assert "<th>symmetry</th>" in threebody.nucleon_basis("1/2", "+", 4)._repr_html_()
