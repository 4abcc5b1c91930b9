import numpy as np
import pytest

from support.heart import latest, perceive, simulated, times, values


@pytest.mark.parametrize("heart_rate", [45, 72, 200])
def test_the_rate_comes_once_a_window(heart_rate):
    seen = perceive(simulated(40, heart_rate), method="ivascu")
    assert values(seen, "heart_rate") == pytest.approx([heart_rate] * 10, rel=0.05)
    assert np.diff(times(seen, "heart_rate")) == pytest.approx(4)


def test_breathing_is_counted_in_twenty_seconds():
    rates = values(perceive(simulated(120, 70, 15), method="ivascu"), "breathing_rate")
    assert np.median(rates) == 15
    assert {rate % 3 for rate in rates} == {0}


@pytest.mark.parametrize(("noise", "quality"), [(0, "lead_off"), (1, "noisy")])
def test_an_unreadable_signal_gives_no_rate(noise, quality):
    seen = perceive(np.random.default_rng(0).normal(0, noise, 60 * 130), method="ivascu")
    assert not values(seen, "heart_rate")
    assert latest(seen, "signal_quality").value == quality
