import numpy as np
import pytest

from threebody.bars.energies import extrapolate


@pytest.mark.parametrize(
    "tail",
    [
        lambda K: K**-3.0,
        lambda K: K**-1.5,
        lambda K: np.exp(-K / 9),
        lambda K: np.exp(-K / 12) + 30 * K**-3.0,
    ],
)
def test_extrapolation_of_known_sequences(tail):
    K = np.array([24, 36, 48, 60, 84, 108, 144, 192])
    for n in range(4, len(K) + 1):
        found = extrapolate(K[:n], -1 + tail(K[:n]), 1e-15)
        assert abs(found.value + 1) < found.error
    assert extrapolate(K, -np.log(K), 0) is None
