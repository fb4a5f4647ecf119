"""For exact and precise brackets, a mass counts as it is written."""

from fractions import Fraction

import pytest

from tests.command import run
from threebody.brackets import Angle


@pytest.mark.parametrize("text", ["0.333333333333", "0.33333333333333333333333", "1/3"])
def test_the_command_takes_every_digit(text):
    printed = run("brackets", 2, 0, "--masses", text, 1, 1, "--pair", 1, 3, "--digits", 40).stdout
    # The first bracket is cos 2φ.
    m = Fraction(text)
    cos = Angle.from_masses([m, 1, 1], (1, 3), exact=True).cos
    expected = 2 * Fraction(str(cos**2)) - 1
    assert abs(Fraction(printed.splitlines()[2].split()[-1]) - expected) < 1e-39


def test_a_float_is_its_decimals_unless_it_is_a_simple_fraction():
    def angle(mass):
        return Angle.from_masses([mass, 1, 1], (1, 3), exact=True)

    assert angle(1 / 3) == angle(Fraction(1, 3)) != angle(0.333333333333)
    assert angle(0.333333333333) == angle(Fraction("0.333333333333"))
