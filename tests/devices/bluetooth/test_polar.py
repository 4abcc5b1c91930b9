import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from support.straps import polar_packet
from vitalkb.devices.bluetooth.polar import PolarDecoder, refusal

NOW = 1.8e9


def test_ecg_ends_at_its_stamp_and_is_in_millivolts():
    ecg = PolarDecoder("H10").decode(polar_packet(0, 0, 0, [-1500, 0, 250], 3), NOW).channels["ecg"]
    assert ecg.values.tolist() == [-1.5, 0, 0.25]
    assert ecg.times - NOW == pytest.approx([-2 / 130, -1 / 130, 0], abs=1e-5)


@pytest.mark.parametrize("width", [1, 2, 3])
def test_acceleration_is_in_g(width):
    packet = polar_packet(2, width - 1, 0, [[-100, 5, 0], [1, 2, 3]], width)
    chest = PolarDecoder("H10").decode(packet, NOW).channels["chest"]
    assert chest.values.tolist() == [[-0.1, 0.005, 0], [0.001, 0.002, 0.003]]


@pytest.mark.parametrize("true_rate", [128, 130, 131])
def test_times_follow_the_true_rate_and_not_the_radio_s_delays(true_rate):
    decoder, delays = PolarDecoder("H10"), np.random.default_rng(1).uniform(0, 0.4, 500)
    stamps = np.arange(500) * 73 / true_rate
    frames = [
        decoder.decode(polar_packet(0, 0, t, [0] * 73, 3), NOW + t + d)
        for t, d in zip(stamps, delays, strict=True)
    ]
    steps = np.diff(np.concatenate([frame.channels["ecg"].times for frame in frames]))
    assert steps.min() > 0 and steps.max() < 0.02
    assert 1 / steps.mean() == pytest.approx(true_rate, abs=0.1)


def test_repeated_and_overtaken_packets_are_dropped_and_lost_ones_leave_gaps():
    decoder, order = PolarDecoder("H10"), [0, 1, 2, 3, 3, 4, 6, 5, 7, 9]
    packets = [polar_packet(0, 0, n * 73 / 130, [n] * 73, 3) for n in order]
    frames = [decoder.decode(packet, NOW + n * 73 / 130) for n, packet in enumerate(packets)]
    kept = [frame.channels["ecg"] for frame in frames if frame]
    assert [round(ecg.values[0] * 1000) for ecg in kept] == [0, 1, 2, 3, 4, 6, 7, 9]
    assert [round((ecg.times[-1] - NOW) * 130 / 73) for ecg in kept] == [0, 1, 2, 3, 4, 6, 7, 9]


def test_refusals():
    assert refusal(bytes.fromhex("f0 02 00 0a 00")) == "it refuses to send ECG (status 10)"
    assert [refusal(bytes.fromhex(reply)) for reply in ("f0 02 00 00 00", "f0 02 02 06", "f0")] == [None] * 3


@given(
    st.lists(st.tuples(st.sampled_from([0, 2, 9]), st.binary(min_size=8, max_size=8), st.binary(max_size=20)))
)
def test_any_bytes_give_samples_near_their_arrival_or_nothing(packets):
    decoder = PolarDecoder("H10")
    for kind, stamp, rest in packets:
        if frame := decoder.decode(bytes([kind]) + stamp + b"\0" + rest, NOW):
            [samples] = frame.channels.values()
            assert len(samples.times) == len(samples.values) and abs(samples.times[-1] - NOW) < 100
