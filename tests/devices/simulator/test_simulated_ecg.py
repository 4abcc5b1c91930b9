import numpy as np
import pytest
from scipy.signal import find_peaks

from vitalkb.devices.simulator.ecg import SimulatedEcg


def test_the_signal_is_continuous_across_calls():
    whole, parts = SimulatedEcg(1), SimulatedEcg(1)
    pieces = np.concatenate([parts.next(0.25, 80, 15) for _ in range(40)])
    assert pieces == pytest.approx(whole.next(10, 80, 15), abs=1e-6)


@pytest.mark.parametrize("heart_rate", [0, 30, 75, 220])
def test_it_beats_at_the_rate_asked_for(heart_rate):
    peaks, _ = find_peaks(SimulatedEcg(2, rate_hz=250).next(60, heart_rate, 15), height=0.6, distance=25)
    assert len(peaks) == pytest.approx(heart_rate, abs=min(heart_rate, 3))
