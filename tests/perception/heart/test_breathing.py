import numpy as np
import pytest

from support.heart import drawn, latest, perceive, simulated, strap, values
from vitalkb.devices.simulator.ecg import SimulatedEcg


@pytest.mark.parametrize(
    ("heart_rate", "breathing_rate"), [(60, 6), (70, 12), (80, 24), (110, 36), (160, 45)]
)
def test_slow_and_fast_breathing_are_found(heart_rate, breathing_rate):
    rates = values(perceive(simulated(80, heart_rate, breathing_rate)), "breathing_rate", start=31)
    assert rates == pytest.approx([breathing_rate] * 13, abs=1)


def test_a_change_is_followed_within_a_minute():
    heart = SimulatedEcg(2)
    seen = perceive(np.r_[heart.next(120, 90, 14), heart.next(60, 90, 28)])
    assert latest(seen, "breathing_rate", 120).value == pytest.approx(14, abs=1)
    assert latest(seen, "breathing_rate").value == pytest.approx(28, abs=1)


@pytest.mark.parametrize("heart_rate", [60, 93])
def test_beats_that_show_no_breathing_seldom_give_a_rate(heart_rate):
    rng = np.random.default_rng(0)
    signal = drawn(np.cumsum(rng.normal(60 / heart_rate, 0.01, 4 * heart_rate)), 230)
    seen = perceive(signal + rng.normal(0, 0.03, len(signal)))
    assert len(values(seen, "breathing_rate")) < 0.3 * len(values(seen, "beat_gap"))


def test_the_rate_is_withdrawn_when_its_signs_go():
    heart = SimulatedEcg(2)
    seen = perceive(np.r_[heart.next(60, 70, 15), heart.next(60, 70, 0)])
    assert latest(seen, "breathing_rate").cause == "the beats show no clear breathing"


def test_a_strap_gives_a_rate_only_for_a_clear_swing():
    swinging = 800 + 40 * np.sin(2 * np.pi * np.arange(100) * 0.8 * 15 / 60)
    assert latest(perceive(strap(swinging)), "breathing_rate").value == pytest.approx(15, abs=0.5)
    assert not values(perceive(strap(np.random.default_rng(0).normal(800, 20, 400))), "breathing_rate")
