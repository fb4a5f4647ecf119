"""Numbers beyond all use are refused at once, by name."""

import numpy as np
import pytest

import threebody
from tests.command import run
from tests.tables import ROOT
from threebody import InputError

BOSONS, DEUTERON = (
    ROOT / f"examples/{name}.toml" for name in ("volkov_bosons", "neutron_deuteron")
)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("scatter neutron_deuteron --set state.J=999/2", "state.J"),
        ("fit volkov_bosons --vary pair.0.scale --scattering-length 5 --levels 1000000", "levels"),
        ("fit volkov_bosons --vary pair.0.scale --energy -1e300", "energy must be at least"),
        ("pair volkov_bosons --energies 1:2:100000", "at most 10000 values"),
        ("pair volkov_bosons --energies 1e299", "energies must be at most"),
        ("pair volkov_bosons --set pair.0.potential=none pair.0.central=1e200*r^2", "overflows"),
        ("resonances volkov_bosons --window 0 1e300", "window must be at most"),
        ("resonances volkov_bosons --window 0 1e100", "too many points"),
        ("response helium6_halo --energies 1e299", "energies must be at most"),
        ("response helium6_halo --energies 1e100 --set basis.k_max=12", "too many points"),
    ],
)
def test_commands(words, message):
    command, name, *options = words.split()
    assert message in run(command, ROOT / f"examples/{name}.toml", *options, status=2).stderr


def test_any_kind_of_real_number_is_taken_for_what_it_says():
    assert threebody.scatter(DEUTERON, accuracy=np.float32(0.05)).converged
    for energies in ("12", 12, np.array(12.0), iter([np.int8(12)])):
        assert threebody.pair(BOSONS, energies=energies, l_max=0).energies == (12,)
    for energies in ([1j], [True], [[1, 2]], [10**400], [float("nan")], iter(int, 1)):
        with pytest.raises(InputError, match="energies"):
            threebody.pair(BOSONS, energies=energies)
    with pytest.raises(InputError, match="two energies"):
        threebody.resonances(BOSONS, "12")


def test_the_largest_energy_has_no_phase_shift():
    assert threebody.pair(BOSONS, energies=[1e100], l_max=0).wave().phase_shifts == (None,)
