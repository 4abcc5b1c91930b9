"""Rates, variability and rhythm from RR intervals."""

import numpy as np
import pytest

from support.heart import drawn, latest, perceive, strap, times, values
from vitalkb.ontology.observation import Frame, Observation

MEASURES = ("rmssd", "sdnn", "sd1", "sd2")


def sinus(count, mean=800, swing=40):
    return mean + swing * np.sin(np.arange(count) * 1.1) + np.random.default_rng(0).normal(0, 10, count)


@pytest.mark.parametrize("heart_rate", [30, 72, 220])
def test_intervals_give_the_rate_and_the_gap(heart_rate):
    seen = perceive(strap([60_000 / heart_rate] * heart_rate))
    assert set(values(seen, "heart_rate")) == {heart_rate}
    assert np.diff(times(seen, "heart_rate")).max() <= 4
    assert set(values(seen, "beat_gap")) == {round(60 / heart_rate, 2)}


def test_intervals_that_share_their_packets_time_all_count():
    packets = [Frame(observations=[Observation("rr_interval", 500.0, float(t))] * 2) for t in range(1, 20)]
    assert set(values(perceive(packets), "heart_rate")) == {120}


def test_pieces_of_any_size_give_the_same_result():
    whole = strap(sinus(500))
    assert perceive([Frame(observations=[o]) for o in whole[0].observations]) == perceive(whole)


def test_a_long_interval_is_a_gap_and_a_lost_link_is_not():
    seen = perceive(strap([800] * 20 + [6000] + [800] * 20))
    assert max(values(seen, "beat_gap")) == 6
    assert set(values(seen, "heart_rate")) == {75}
    seen = perceive(strap([800] * 20) + strap([800] * 20, start=40))
    assert (set(values(seen, "beat_gap")), set(values(seen, "heart_rate"))) == ({0.8}, {75})


def test_a_strap_that_is_taken_off_is_no_slow_heart():
    off = [Observation("rr_interval", 0.0, 17.0), Observation("rr_interval", None, 18.0, cause="not worn")]
    seen = perceive([*strap([800] * 20), Frame(observations=off)])
    assert set(values(seen, "heart_rate")) == {75}
    assert latest(seen, "heart_rate").cause == "not worn"


def test_a_straps_own_rate_is_not_repeated():
    readings = [
        Observation(name, v, float(t))
        for t in range(80)
        for name, v in (("heart_rate", 60.0), ("rr_interval", 1e3))
    ]
    seen = perceive([Frame(observations=readings)])
    assert not values(seen, "heart_rate")
    assert values(seen, "rmssd")


def test_variability_follows_its_definitions():
    intervals = sinus(800)
    seen = perceive(strap(intervals))
    ends = np.cumsum(intervals) / 1000
    window = intervals[(ends >= 330) & (ends < 630)]
    across, along = np.diff(window) / 2**0.5, (window[1:] + window[:-1]) / 2**0.5
    expected = [np.sqrt(np.mean(np.diff(window) ** 2)), window.std(ddof=1), across.std(), along.std()]
    assert [latest(seen, name).value for name in MEASURES] == pytest.approx(expected, rel=0.01)


def test_an_ecg_gives_the_same_variability_as_its_intervals():
    intervals = sinus(130)
    from_ecg, from_strap = perceive(drawn(np.cumsum(intervals) / 1000, 104)), perceive(strap(intervals))
    for name in MEASURES:
        assert latest(from_ecg, name).value == pytest.approx(latest(from_strap, name).value, rel=0.04)


def test_ectopic_beats_do_not_inflate_variability():
    clean, ectopic = sinus(400), sinus(400)
    ectopic[20::25] -= 300
    ectopic[21::25] += 300
    expected = latest(perceive(strap(clean)), "rmssd").value
    assert latest(perceive(strap(ectopic)), "rmssd").value == pytest.approx(expected, rel=0.05)


def test_sdann_is_the_spread_of_five_minute_means():
    seen = perceive(strap([750] * 400 + [800] * 375 + [857.2] * 352))
    assert latest(seen, "sdann").value == pytest.approx(np.std([750, 800, 857.2], ddof=1), abs=0.5)


@pytest.mark.parametrize(
    ("intervals", "rhythm"),
    [
        (np.full(300, 845.0), "regular"),
        (sinus(300), "regular"),
        (sinus(300, mean=1000, swing=120), "regular"),
        (sinus(300, swing=0) + np.tile([-280, 280], 150), "regular"),
        (np.random.default_rng(1).normal(900, 30, 300), "regular"),
        (np.random.default_rng(1).uniform(400, 1100, 300), "irregular"),
        (np.random.default_rng(1).lognormal(np.log(450), 0.18, 300), "irregular"),
    ],
    ids=["paced", "sinus", "deep breaths", "bigeminy", "jitter", "fibrillation", "fast fibrillation"],
)
def test_rhythm(intervals, rhythm):
    assert set(values(perceive(strap(intervals)), "rhythm")) == {rhythm}
