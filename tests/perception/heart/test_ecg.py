"""The standard method on ECGs whose truth is known: real rates are given, and no others."""

import numpy as np
import pytest

from support.heart import drawn, frames, latest, perceive, simulated, times, values
from vitalkb.devices.simulator.ecg import SimulatedEcg


@pytest.mark.parametrize("rate_hz", [50, 130, 1000])
@pytest.mark.parametrize("heart_rate", [22, 30, 72, 150, 220, 260])
def test_any_real_rate_is_reported(heart_rate, rate_hz):
    seen = perceive(frames(simulated(40, heart_rate, rate_hz=rate_hz), rate_hz))
    rates = values(seen, "heart_rate", start=12)
    assert len(rates) >= 13
    assert rates == pytest.approx([heart_rate] * len(rates), rel=0.05)


@pytest.mark.parametrize(("gain", "offset"), [(-1, 0), (0.001, 0), (1000, 0), (60, 512), (1, -300)])
def test_polarity_gain_and_offset_do_not_matter(gain, offset):
    signal = simulated(20, 75)
    expected = times(perceive(signal, beats=True), "beat")
    assert times(perceive(signal * gain + offset, beats=True), "beat") == pytest.approx(expected, abs=0.002)


@pytest.mark.parametrize("heart_rate", [30, 71, 220])
def test_beats_are_at_their_r_peaks(heart_rate):
    beats = np.arange(0.5, 29.8, 60 / heart_rate)
    seen = perceive(drawn(beats, 30, ((0, 0.01, 1), (0.15, 0.03, 0.2))), beats=True)
    assert times(seen, "beat") == pytest.approx(beats, abs=0.008)
    assert set(values(seen, "signal_quality")) == {"good"}


@pytest.mark.parametrize("t_width", [0.035, 0.06, 0.09])
@pytest.mark.parametrize("rate_hz", [50, 250])
def test_tall_t_waves_do_not_double_the_rate(t_width, rate_hz):
    signal = drawn(np.arange(0.5, 30), 30, ((0, 0.01, 0.6), (0.28, t_width, 0.9)), rate_hz)
    rates = values(perceive(frames(signal, rate_hz)), "heart_rate")
    assert len(rates) > 10
    assert all(59 < rate < 61 for rate in rates)


@pytest.mark.parametrize("heart_rate", [150, 200])
def test_a_tachycardia_of_wide_complexes_is_reported(heart_rate):
    wide = drawn(np.arange(0.2, 20, 60 / heart_rate), 20, ((0, 0.035, 1.5), (0.15, 0.05, -0.8)))
    seen = perceive(np.r_[simulated(20, 70), wide])
    assert values(seen, "heart_rate", 27, 39) == pytest.approx([heart_rate] * 6, rel=0.03)


def test_a_flat_line_is_a_lead_off_and_then_recovers():
    seen = perceive(np.r_[simulated(30, 70), np.zeros(15 * 130), simulated(30, 70)])
    assert not values(seen, "heart_rate", 32.1, 45)
    assert all(66 < rate < 74 for rate in values(seen, "heart_rate"))
    assert latest(seen, "signal_quality", 34).value == latest(seen, "signal_quality", 45).value == "lead_off"
    assert "lead may be off" in latest(seen, "heart_rate", 44).cause
    assert latest(seen, "beat_gap", 44).value is None
    assert latest(seen, "signal_quality", 52).value == "good"
    assert latest(seen, "heart_rate", 52).value


@pytest.mark.parametrize("p_wave", [0, 0.1, 0.2])
def test_a_heart_that_stops_gives_a_growing_gap_even_if_the_atria_go_on(p_wave):
    heart = SimulatedEcg(3)
    signal = np.r_[heart.next(20, 70, 15), heart.next(100, 0, 15)]
    signal[20 * 130 :] += drawn(np.arange(0.7, 100, 0.8), 100, ((0, 0.024, p_wave),))
    seen = perceive(signal)
    assert latest(seen, "beat_gap", 25).value >= 3
    assert latest(seen, "beat_gap").value == pytest.approx(100, abs=1)
    assert not values(seen, "heart_rate", start=23)
    assert latest(seen, "heart_rate").cause == "no beats are seen on a readable ECG"


def test_a_pause_is_reported_at_its_length():
    beats = np.r_[np.arange(0.5, 15), np.arange(17.7, 30)]
    seen = perceive(drawn(beats, 30) + np.random.default_rng(0).normal(0, 0.01, 30 * 130))
    assert max(values(seen, "beat_gap")) == pytest.approx(3.2, abs=0.02)
    assert latest(seen, "beat_gap").value == pytest.approx(1, abs=0.02)


def test_a_sudden_fall_in_gain_is_no_cardiac_arrest():
    signal = simulated(50, 70)
    signal[20 * 130 :] *= 0.15
    seen = perceive(signal)
    assert max(values(seen, "beat_gap")) < 3
    assert latest(seen, "heart_rate").value == pytest.approx(70, abs=3)


def interference(kind, seconds, rate_hz=250):
    rng, at = np.random.default_rng(5), np.arange(seconds * rate_hz) / rate_hz
    white = rng.normal(size=len(at))
    return {
        "white": white,
        "brown": np.cumsum(white) * 0.3,
        "band": np.convolve(white, np.hanning(21) / 2, "same"),
        "mains": 2 * np.sin(2 * np.pi * 50 * at) + 0.3 * white,
        "swing": 4 * np.sin(2 * np.pi * 1.5 * at) + 0.02 * white,
        "rails": np.clip(40 * np.sin(2 * np.pi * 1.2 * at), -5, 5),
        "stuck": np.full(len(at), 5.0) + 0.002 * white,
    }[kind]


@pytest.mark.parametrize("kind", ["white", "brown", "band", "mains", "swing", "rails", "stuck"])
@pytest.mark.parametrize("ecg_first", [0, 20])
def test_interference_gives_unknown_with_a_cause_and_no_rate(kind, ecg_first):
    signal = np.r_[simulated(ecg_first, 70, rate_hz=250), interference(kind, 120)]
    seen = perceive(frames(signal, 250))
    start = ecg_first + 3 if ecg_first else 0
    assert not values(seen, "heart_rate", start) + values(seen, "breathing_rate", start)
    assert latest(seen, "heart_rate", start + 9).cause
    assert max(values(seen, "beat_gap"), default=0) < 3
    assert "good" not in values(seen, "signal_quality", start)
    assert kind != "rails" or latest(seen, "signal_quality").value == "clipped"


def test_clipped_r_peaks_are_still_read():
    rates = values(perceive(np.clip(simulated(30, 80), -0.2, 0.5)), "heart_rate")
    assert len(rates) > 10
    assert all(76 < rate < 84 for rate in rates)
