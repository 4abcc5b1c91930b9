"""ECG and acceleration in tables: rates, rounded stamps and units."""

import numpy as np
import pytest

from support.files import read, spikes, sway, table
from support.needs import data
from vitalkb.devices.files.recording import open_recording
from vitalkb.ontology.errors import InputError
from vitalkb.ontology.vocabulary import shipped_vocabulary

AXES = "chest_x,chest_y,chest_z"
COUNT = 7800
TIMES = np.arange(COUNT) / 130


def test_empty_cells_give_each_channel_its_own_rate(read_text, small_blocks):
    axes = np.full((3, 5000), np.nan)
    axes[:, ::5] = sway(1000)
    got = read_text(table(f"time,ecg,{AXES}", np.arange(5000) / 250, spikes(5000), *axes))
    assert len(got.frames) > 3
    assert (got.rate("ecg"), got.rate("chest"), got.warnings) == (250, 50, [])
    assert np.array_equal(got.values("chest"), sway(1000).T)
    assert np.array_equal(got.times("chest"), np.arange(1000) / 50)


@pytest.mark.parametrize(
    "stamps",
    [
        *(np.round(TIMES, digits) for digits in (4, 3, 2, 1, 0)),
        np.floor(TIMES),
        np.round(TIMES * 1000).astype(int),
        np.repeat(np.round(TIMES[::65], 3), 65),
    ],
    ids=["0.1 ms", "1 ms", "10 ms", "0.1 s", "1 s", "cut to 1 s", "in ms", "one a packet"],
)
def test_rounded_stamps_go_back_on_their_grid(read_text, small_blocks, stamps):
    got = read_text(table("time,ecg", stamps, spikes(COUNT)))
    assert got.rate("ecg") == 130
    assert np.abs(got.times("ecg") - TIMES).max() < 1e-6


def test_a_gap_shows_through_rounded_stamps(read_text):
    times = TIMES + 20 * (TIMES >= 30)
    got = read_text(table("time,ecg", np.floor(times), spikes(COUNT)))
    assert np.abs(got.times("ecg") - times).max() < 0.01


def test_a_drifting_clock_is_followed(read_text, small_blocks):
    times = np.cumsum(np.linspace(1 / 130, 1 / 128, COUNT))
    got = read_text(table("time,ecg", np.round(times, 1), spikes(COUNT)))
    assert np.abs(got.times("ecg") - times).max() < 0.11
    assert np.diff(got.times("ecg")).min() > 0


def test_irregular_samples_have_no_rate_and_keep_their_times(read_text):
    times = np.round(np.cumsum(np.random.default_rng(1).exponential(0.5, 300) + 0.01), 3)
    got = read_text(table(f"time,{AXES},rssi", times, *sway(300), np.full(300, -60)))
    assert got.rate("chest") is None
    assert np.array_equal(got.times("rssi"), times)


def test_a_rate_stands_in_for_the_time_column(read_text):
    assert np.allclose(read_text(table("ECG", spikes(COUNT)), rate_hz=130).times("ecg"), TIMES)
    with pytest.raises(InputError, match="--rate"):
        read_text(table("time,ecg", range(COUNT), spikes(COUNT)))


@pytest.mark.parametrize(
    ("header", "per_second", "per_g", "options", "said"),
    [
        (f"time,{AXES}", 1, 1, {}, ""),
        (f"time,{AXES}", 1000, 9.80665, {}, "taken as m/s²"),
        (f"time,{AXES}", 1000, 1000, {}, "taken as milliseconds"),
        ("t [ms],Chest X (m/s²),Chest Y (m/s²),Chest Z (m/s²)", 1000, 9.80665, {}, ""),
        ("time,acc_x (g),acc_y (g),acc_z (g)", 1, 1000, {}, "--placement"),
        ("time,ChestAccX_mg,ChestAccY_mg,ChestAccZ_mg", 1, 1000, {}, ""),
        (f"time,{AXES}", 1, 64, {"units": {"chest": "64/g"}}, ""),
    ],
)
def test_one_walk_in_any_units(read_text, header, per_second, per_g, options, said):
    got = read_text(table(header, np.arange(500) * per_second / 50, *sway(500) * per_g), **options)
    assert np.allclose(got.values("chest"), sway(500).T)
    assert np.allclose(got.times("chest"), np.arange(500) / 50)
    assert said in got.said if said else not got.said


def test_raw_counts_are_refused_by_column(read_text):
    with pytest.raises(InputError, match=r'"chest_x".*raw counts.*--unit chest=64/g'):
        read_text(table(f"time,{AXES}", np.arange(500) / 50, *np.round(sway(500) * 64)))
    with pytest.raises(InputError, match=r'"ecg".*raw counts.*--unit ecg='):
        read_text(table("time,ecg", TIMES, np.round(spikes(COUNT) * 200 + 1024)))


@pytest.mark.parametrize(
    ("header", "per_mv"), [("ECG (µV)", 1000), ("ecg", 1000), ("II [mV]", 1000), ("ecg", 0.001)]
)
def test_an_ecg_in_any_unit(read_text, header, per_mv):
    assert np.allclose(
        read_text(table(f"time,{header}", TIMES, spikes(COUNT) * per_mv)).values("ecg"), spikes(COUNT)
    )


def test_columns_about_an_ecg_are_not_the_ecg(read_text):
    got = read_text(table("i,time,ecg_quality,ECG 1", range(COUNT), TIMES, np.ones(COUNT), spikes(COUNT)))
    assert np.array_equal(got.values("ecg"), spikes(COUNT))


def test_the_noise_of_a_loose_lead_is_not_amplified(read_text):
    noise = np.random.default_rng(1).normal(0, 0.001, COUNT)
    assert np.allclose(read_text(table("time,ecg", TIMES, noise)).values("ecg"), noise)


def test_bad_samples_are_placed_and_left_out(read_text):
    ecg, axes = spikes(500), sway(500)
    ecg[10], ecg[20], axes[1, 30], axes[2, 40] = -32768, np.inf, np.nan, 9999
    got = read_text(table(f"time,ecg,{AXES}", np.arange(500) / 50, ecg, *axes))
    assert np.array_equal(got.values("ecg"), np.delete(ecg, [10, 20]))
    assert np.array_equal(got.values("chest"), np.delete(axes, [30, 40], axis=1).T)
    assert sorted(warning.split(":")[1] for warning in got.warnings) == ["12", "22", "32", "42"]


def test_a_lead_that_gave_nothing_is_no_broken_file(read_text):
    assert "the sensor gave nothing" in read_text("time,ecg\n0,\n0.004,\n").said


def test_a_recording_reports_progress_and_can_be_read_again(tmp_path, small_blocks):
    (path := tmp_path / "a.csv").write_text(table("time,ecg", TIMES, spikes(COUNT)))
    shares = []
    recording = open_recording(path, shipped_vocabulary(), progress=shares.append)
    count = len(list(recording))
    assert shares == sorted(shares) and shares[0] < shares[-1] == 1
    assert len(list(recording)) == count


def test_real_radio_tags_are_irregular():
    for name in ("d1p01M", "d2p14F"):
        got = read(data(f"rfid/{name}.csv.gz"))
        assert got.rate("chest") is None
        assert np.diff(got.times("chest")).min() > 0
        assert np.array_equal(got.times("chest"), got.times("antenna"))


@pytest.mark.parametrize("every", [1, 7])
def test_rows_written_twice_are_not_taken_for_rounded_stamps(read_text, small_blocks, every):
    rows = np.sort([*range(3000), *range(0, 3000, every)])
    got = read_text(table(f"time,{AXES}", rows / 50, *sway(3000)[:, rows]))
    assert got.rate("chest") == 50
    assert np.allclose(got.times("chest"), np.arange(3000) / 50)
    assert "repeated samples of chest" in got.said


def test_a_motionless_sensor_with_rounded_stamps_keeps_its_samples(read_text):
    got = read_text(table(f"time,{AXES}", np.arange(3000) // 50, [0] * 3000, [0] * 3000, [1] * 3000))
    assert (got.rate("chest"), len(got.times("chest"))) == (50, 3000)


def test_sensors_of_one_name_are_told_apart_by_their_columns(read_text):
    got = read_text(table(f"time,{AXES},{AXES}", np.arange(500) / 50, *sway(500), *sway(500)))
    assert '"chest_x" (column 2) is read as chest_x, and "chest_x" (column 5) is left out' in got.said


@pytest.mark.parametrize("code", [-999, -99, -1, 0, 65535])
def test_a_code_that_fills_the_rows_between_samples_is_no_sample(read_text, code):
    axes = np.full((3, 2500), float(code))
    axes[:, ::5] = sway(500)
    got = read_text(table(f"time,ecg,{AXES}", np.arange(2500) / 250, spikes(2500), *axes))
    assert (got.rate("chest"), got.values("chest").tolist()) == (50, sway(500).T.tolist())
    assert f":3: {code} in chest is taken as the device's code" in got.said


def test_the_zeros_of_a_free_fall_are_samples(read_text):
    axes = sway(500)
    axes[:, 200:215] = 0
    assert np.array_equal(
        read_text(table(f"time,{AXES}", np.arange(500) / 50, *axes)).values("chest"), axes.T
    )


@pytest.mark.parametrize("code", [-999, -99, 255])
def test_a_code_in_an_ecg_neither_sets_its_unit_nor_stays(read_text, code):
    ecg = spikes(COUNT)
    ecg[::50] = code
    assert np.array_equal(read_text(table("time,ecg", TIMES, ecg)).values("ecg"), ecg[ecg != code])


def test_microvolts_that_equal_a_code_are_samples(read_text):
    microvolts = np.round(spikes(COUNT) * 1000)
    assert -99 in microvolts
    assert np.allclose(read_text(table("time,ecg (uV)", TIMES, microvolts)).values("ecg"), spikes(COUNT))


def test_stamps_that_were_rounded_twice_go_back_on_their_grid(read_text):
    times = np.arange(COUNT) / 256
    got = read_text(table("time,ecg", np.round(np.round(times, 4), 3), spikes(COUNT)))
    assert np.abs(got.times("ecg") - times).max() < 1e-6


@pytest.mark.parametrize("start_s", [0, 45])
def test_a_signal_whose_seconds_were_dropped_needs_its_rate(read_text, start_s):
    text = table("time,ecg", [f"14/03/2026 14:{(start_s + t) // 60:02.0f}" for t in TIMES], spikes(COUNT))
    with pytest.raises(InputError, match=r"only to the minute.*--rate"):
        read_text(text)
    assert np.allclose(read_text(text, rate_hz=130).times("ecg"), TIMES)


@pytest.mark.parametrize("step", [1, 0.02 / 60], ids=["a counter", "minutes"])
def test_seconds_that_give_an_unlikely_rate_are_pointed_out(read_text, step):
    assert (
        "--unit time=min, or --rate"
        in read_text(table(f"time,{AXES}", np.arange(500) * step, *sway(500))).said
    )


def test_a_radio_tags_bursts_stay_near_their_whole_seconds(read_text):
    tag = read(data("rfid/d2p03F.csv.gz"))
    stamps = np.floor(tag.times("chest"))
    got = read_text(table(f"time,{AXES}", stamps, *tag.values("chest").T))
    assert np.abs(got.times("chest") - stamps).max() < 2.01
