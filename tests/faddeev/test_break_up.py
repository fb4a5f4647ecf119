"""Nucleons on deuterons above break-up and with Coulomb, against published values."""

import math

import numpy as np
import pytest
from pytest import approx

import threebody
from benchmarks.systems import example

ND = example("neutron_deuteron").replace({"state.L": 0})
PD = ND.replace({"particles": list("ppn"), "state.T": "1/2", "constants.e2": 1.44})
DEUTERON, slow = -2.230688, pytest.mark.slow


@pytest.mark.parametrize(
    ("problem", "J", "beam", "phase", "modulus"),
    [
        (ND, "1/2", 14.1, 105.49, 0.4649),
        (ND, "3/2", 14.1, 68.95, 0.9782),
        pytest.param(ND, "1/2", 42, 41.35, 0.5022, marks=slow),
        pytest.param(ND, "3/2", 42, 37.71, 0.9033, marks=slow),
        pytest.param(PD, "1/2", 14.1, 108.44, 0.4984, marks=slow),
        pytest.param(PD, "3/2", 14.1, 72.60, 0.9795, marks=slow),
        pytest.param(PD, "1/2", 42, 43.67, 0.5056, marks=slow),
        pytest.param(PD, "3/2", 42, 39.95, 0.9046, marks=slow),
    ],
)
def test_the_malfliet_tjon_benchmark(problem, J, beam, phase, modulus):
    """For neutrons: Friar et al., Phys. Rev. C 51, 2356 (1995). Those for protons are recalled."""
    energy = DEUTERON + 2 / 3 * beam
    (point,) = threebody.scatter(problem.replace({"state.J": J}), energies=[energy]).points
    assert point.phase_shifts[0] % 180 == approx(phase, abs=0.02)
    assert point.inelasticities[0] == approx(modulus, abs=3e-4) and point.K is None
    elastic, lost = point.cross_sections
    area = math.pi / (4 / 3 * (energy - DEUTERON) / 41.47) * (2 if J == "1/2" else 4) / 6
    assert lost.final == "break-up"
    assert elastic.value + lost.value == approx(2 * area * (1 - point.S[0, 0].real), rel=1e-6)


@pytest.mark.parametrize(("J", "length"), [pytest.param("1/2", 0.003, marks=slow), ("3/2", 13.96)])
def test_a_proton_has_a_coulomb_modified_scattering_length(J, length):
    """Recalled from Chen et al., Phys. Rev. C 39, 1261 (1989)."""
    result = threebody.scatter(PD.replace({"state.J": J}), accuracy=2e-3)
    assert result.scattering_length == approx(length, abs=result.scattering_length_error + 0.005)
    assert result.scattering_length_error < 0.05


@slow
def test_phases_in_channel_spin_are_those_of_the_literature():
    """Kievsky et al., Phys. Rev. C 58, 3085 (1998), recalled; they have no magnetic forces."""
    problem = example("triton").replace({"state.T": "1/2"})
    (point,) = threebody.scatter(problem, energies=[-0.2246], accuracy=1e-3).points
    found = {x.name: x.real for group in point.channel_spin for x in group}
    assert found == approx({"4D1/2": -3.85, "2S1/2": -35.3, "η 4D1/2-2S1/2": 1.12}, rel=0.01)
    assert np.abs(point.S @ point.S.conj().T - np.eye(2)).max() < point.S_error.max() < 1e-3
