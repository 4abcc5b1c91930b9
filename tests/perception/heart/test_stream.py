"""What holds for any stream: pieces, timing, bounded state, and faults in transport."""

import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from support.heart import frames, latest, perceive, simulated, strap, times, values
from vitalkb.ontology.errors import InputError
from vitalkb.ontology.observation import Frame, Samples
from vitalkb.ontology.vocabulary import shipped_vocabulary
from vitalkb.perception.heart.stream import METHODS, HeartPerception


def ecg_frame(at, samples):
    return Frame({"ecg": Samples(at, samples, 130)})


def eventful():
    """Two minutes with noise, a flat line, NaN, a short hole and a long one."""
    signal = simulated(120, 80)
    signal[5000:5600] += np.random.default_rng(0).normal(0, 1, 600)
    signal[7000:7700] = 0
    signal[9000:9100] = signal[9500] = np.nan
    kept = np.r_[:10_000, 10_200:12_000, 13_000 : len(signal)]
    return 1.8e9 + kept / 130, signal[kept]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("size", [7, 73, 130, 5000])
def test_pieces_of_any_size_give_the_same_result(method, size):
    at, signal = eventful()
    whole = perceive([ecg_frame(at, signal)], method=method, beats=True)
    pieces = [ecg_frame(at[i : i + size], signal[i : i + size]) for i in range(0, len(at), size)]
    assert perceive(pieces, method=method, beats=True) == whole
    assert {o.property for o in whole} >= {"beat", "heart_rate", "breathing_rate", "rmssd", "rhythm"}


def test_wearers_who_start_in_one_second_share_the_odd_and_the_even_seconds():
    signal = simulated(12, 71)
    at, firsts = np.arange(len(signal)) / 130, []
    for start in np.arange(20) / 20:
        seen = perceive([ecg_frame(start + at, signal)])
        firsts.append(round(next(o.time for o in seen if o.property == "heart_rate") - start))
    assert (firsts[0], set(firsts)) == (4, {4, 5})
    assert 7 <= firsts.count(4) <= 13


def test_wearers_who_start_in_one_second_take_turns_at_variability():
    signal, last_seconds = simulated(215, 71), set()
    at = np.arange(len(signal)) / 130
    for start in (0, 0.25, 0.5, 0.75):
        seen = perceive([ecg_frame(start + at, signal)])
        said = [o.time for o in seen if o.property == "rmssd"]
        assert said[0] < 66
        assert 24 <= np.diff(said).min() <= np.diff(said).max() <= 31
        last_seconds.add(said[4] // 4)
    assert len(last_seconds) == 4


@pytest.mark.parametrize("rate_hz", [50, 130, 1000])
def test_results_come_on_time(rate_hz):
    heart, seen = HeartPerception(beats=True), []
    for frame in frames(simulated(60, 71, rate_hz=rate_hz), rate_hz, size=rate_hz):
        at = frame.channels["ecg"].times
        for observation in heart.feed(frame):
            assert (at[-1] - 2 if observation.property == "beat" else at[0]) <= observation.time <= at[-1]
            seen.append(observation)
    assert times(seen, "heart_rate")[0] < 6
    for name in ("heart_rate", "beat_gap", "breathing_rate"):
        assert np.diff(times(seen, name)).max() < 4.01


def test_state_does_not_grow():
    heart, sizes = HeartPerception(), []
    for frame in frames(simulated(1600, 90), size=400 * 130):
        heart.feed(frame)
        sizes.append(len(pickle.dumps(heart)))
    assert max(sizes) < min(1.05 * sizes[0], 150_000)


def test_a_repeated_a_swapped_and_a_lost_frame_make_no_false_rate():
    sent = frames(simulated(20, 72), size=73)
    for first in (0, 10):
        order = [*range(first), *(first + i for i in (0, 1, 2, 3, 3, 4, 6, 5, 7, 9))]
        seen = perceive([sent[i] for i in order] + sent[first + 10 :])
        assert values(seen, "heart_rate")
        assert all(67 < rate < 77 for rate in values(seen, "heart_rate"))
        assert max(values(seen, "beat_gap")) < 2


@pytest.mark.parametrize("seconds", [0.3, 1, 2.5, 10])
@pytest.mark.parametrize("as_nan", [False, True])
def test_lost_samples_are_no_pause_of_the_heart(seconds, as_nan):
    signal, at = simulated(45, 72), np.arange(45 * 130) / 130
    lost = (at > 15) & (at < 15 + seconds)
    seen = perceive(np.where(lost, np.nan, signal) if as_nan else [ecg_frame(at[~lost], signal[~lost])])
    assert all(67 < rate < 77 for rate in values(seen, "heart_rate"))
    assert max(values(seen, "beat_gap")) < 2
    assert latest(seen, "heart_rate").value
    if seconds == 10:
        assert latest(seen, "heart_rate", 25.1).cause == "samples of the ECG are missing"


def test_a_drifting_and_jittering_clock_makes_no_false_rate():
    rng, sent = np.random.default_rng(0), []
    for i, frame in enumerate(frames(simulated(90, 72), size=130)):
        ecg = frame.channels["ecg"]
        sent.append(ecg_frame(ecg.times + 0.004 * i + rng.normal(0, 0.012), ecg.values))
    rates = values(perceive(sent), "heart_rate")
    assert len(rates) > 40
    assert all(67 < rate < 77 for rate in rates)


def test_a_clock_that_is_set_back_does_not_silence_the_stream():
    seen = perceive(frames(simulated(20, 60), start=5000) + frames(simulated(20, 100), size=130))
    assert latest(seen, "heart_rate").value == pytest.approx(100, abs=3)


def test_a_straps_intervals_are_used_only_while_there_is_no_ecg():
    ecg, intervals = frames(simulated(20, 60), start=20)[0], strap([500] * 120)[0]
    seen = perceive([Frame(ecg.channels, intervals.observations)])
    assert set(values(seen, "heart_rate", end=20) + values(seen, "heart_rate", start=51)) == {120}
    assert values(seen, "heart_rate", 21, 39) == pytest.approx([60] * 8, abs=3)
    assert [o.time for o in seen] == sorted(o.time for o in seen)


def test_observations_name_their_sensor():
    seen = perceive([Frame(frames(simulated(10, 60))[0].channels, sensor="patch")])
    assert {o.sensor for o in seen} == {"patch"}


def test_an_unknown_method_is_refused():
    with pytest.raises(InputError, match="standard, ivascu"):
        HeartPerception(method="pan")


@settings(max_examples=30)
@given(
    st.sampled_from(METHODS),
    st.lists(st.tuples(st.floats(-100, 100), st.integers(0, 1500), st.floats(), st.booleans()), max_size=6),
)
def test_any_samples_give_only_values_that_the_ontology_allows(method, pieces):
    sent = []
    for start, count, level, beating in pieces:
        signal = np.full(count, level) + (simulated(12, 90)[:count] if beating else 0)
        sent.append(ecg_frame(start + np.arange(count) / 130, signal))
    for observation in perceive(sent, method=method):
        known = shipped_vocabulary().property(observation.property)
        assert observation.cause or known.checked(observation.value) == observation.value
