"""Time columns: every spelling, and times that go wrong."""

import numpy as np
import pytest

from support.files import spikes, table
from vitalkb.ontology.errors import InputError

START = 1773496800  # 2026-03-14T14:00:00Z


def rows(times, header="time"):
    return f"{header};HR\n" + "".join(f"{time};70\n" for time in times)


@pytest.mark.parametrize(
    "times",
    [
        ("2026-03-14T14:00:00Z", "2026-03-14T14:01:00.000Z"),
        ("2026-03-14T15:00:00+01:00", "2026-03-14T09:01:00-05:00"),
        ("2026-03-14 14:00", "2026-03-14 14:01:00"),
        ("2026/03/14 14:00:00 UTC", "2026/3/14 15:01:00 GMT+1"),
        ("14/03/2026 14:00:00", "14/03/2026 14:01:00,000"),
        ("3/14/26 2:00 PM", "3/14/26 2:01 p.m."),
        ("14.03.2026 14:00", "14.03.2026, 14:01"),
        ("14-Mar-2026 14:00", "14 March 2026 at 14:01"),
        ("Sat Mar 14 14:00:00 2026", "March 14, 2026 2:01:00 PM"),
        ("[14:00:00.000 14/03/2026]", "[14:01:00.000 14/03/2026]"),
        ("20260314T140000Z", "20260314T140100Z"),
        ("20260314140000", "20260314140100"),
        ("202603141400", "202603141401"),
        ("2026-03-14-14-00-00", "2026-03-14 14-01-00"),
        ("14MAR2026:14:00:00", "14MAR2026:14:01:00"),
        ("2026-03-14 2 PM", "14/03/2026 14h01"),
        ("2026-03-14T15:00+01:00[Europe/Paris]", "2026-03-14 14:01 (UTC)"),
        ("Sat Mar 14 2026 15:00:00 GMT+0100 (Central European Standard Time)", "2026-03-14T14:01Z"),
        (START, START + 60),
        (START * 1000, (START + 60) * 1000),
        (START * 10**9, (START + 60) * 10**9),
        (46095.5833333333, 46095.5840277778),
    ],
    ids=lambda times: str(times[0]),
)
def test_dates_in_any_spelling(read_text, times):
    got = read_text(rows(times))
    assert (got.dated, got.moments) == (True, [START, START + 60])


@pytest.mark.parametrize(
    ("header", "times", "seconds"),
    [
        ("time", ("23:59:59.5", "00:00:01"), [86399.5, 86401]),
        ("time", ("11:59 PM", "12:01 AM"), [86340, 86460]),
        ("time", ("08:00", "08:15"), [28800, 29700]),
        ("time", ("59:59.5", "00:00.5"), [3599.5, 3600.5]),
        ("time (mm:ss)", ("08:00", "08:15"), [480, 495]),
        ("Time (min)", (1, 2.5), [60, 150]),
        ("ICULOS", (1, 2), [3600, 7200]),
    ],
)
def test_clocks_without_a_date(read_text, header, times, seconds):
    got = read_text(rows(times, header))
    assert (got.dated, got.moments) == (False, seconds)


def test_a_date_column_joins_the_time_column(read_text):
    got = read_text("Date,Time,HR\n14/03/2026,14:00,70\n,14:01,70\n15/03/2026,14:00,70\n")
    assert got.moments == [START, START + 60, START + 86400]


def test_a_later_date_shows_the_order_of_day_and_month(read_text):
    assert read_text(rows(["03/12/2026 14:00", "03/14/2026 14:00"])).moments == [START - 2 * 86400, START]
    with pytest.raises(InputError, match="Write all dates alike"):
        read_text(rows(["13/03/2026 14:00", "03/14/2026 14:00"]))


def test_dates_without_a_zone_say_so_and_take_one(read_text):
    text = rows(["2026-03-14 15:00"])
    assert "--time-zone" in read_text(text).said
    assert read_text(text, time_zone="Europe/Paris").moments == [START]
    with pytest.raises(InputError, match="is no zone"):
        read_text(text, time_zone="Paris")


def test_the_hour_that_comes_twice(read_text):
    clock = ["01:30", "02:00", "02:30", "02:00", "02:30", "03:00"]
    got = read_text(rows(f"2026-10-25 {time}" for time in clock), time_zone="Europe/Paris")
    assert np.diff(got.moments).tolist() == [1800] * 5


@pytest.mark.parametrize(
    "stray", ["2099-01-01T00:00:00Z", "1970-01-01T00:00:00Z", "2026-02-30T14:00:00Z", ""]
)
def test_a_stray_date_costs_only_its_row(read_text, stray):
    got = read_text(rows(["2026-03-14T14:00:00Z", stray, "2026-03-14T14:01:00Z"]))
    assert got.moments == [START, START + 60]
    assert "walk.csv:3: " in got.said


@pytest.mark.parametrize("stray", [0.5, 500.0, 1e9, 1e30])
@pytest.mark.parametrize("at", [700, 2999])
def test_a_stray_time_in_a_signal_costs_only_its_row(read_text, small_blocks, stray, at):
    times = np.arange(3000) / 100
    times[at] = stray
    got = read_text(table("time,ecg", times, spikes(3000)))
    if (at, stray) != (2999, 500.0):  # which is only a gap
        assert np.allclose(got.times("ecg"), np.delete(times, at))
        assert f"walk.csv:{at + 2}: " in got.said


def test_a_stray_time_at_the_end_of_a_block(read_text, small_blocks):
    times = np.arange(3000) / 100
    at = len(read_text(table("time,ecg", times, spikes(3000))).frames[0].channels["ecg"].times) - 1
    times[at] += 70
    assert len(read_text(table("time,ecg", times, spikes(3000))).times("ecg")) == 2999


def test_a_clock_that_starts_again_loses_nothing(read_text, small_blocks):
    got = read_text(table("time,ecg", np.tile(np.arange(2000) / 100, 3), spikes(6000)))
    assert np.array_equal(got.values("ecg"), spikes(6000))
    assert got.times("ecg")[[1999, 2000, 4000]].tolist() == [19.99, 21, 42]
    assert "walk.csv:2002: the clock starts again" in got.said


def test_a_stretch_sent_twice_is_read_once(read_text):
    order = np.r_[0:600, 500:1000]
    got = read_text(table("time,ecg", order / 100, spikes(1000)[order]))
    assert np.array_equal(got.values("ecg"), spikes(1000))


@pytest.mark.parametrize(
    ("cell", "seconds"),
    [
        ("14.03.2026 15.00.05", 1773496805),
        ("2026-03-14 15:00:05:250", 1773496805.25),
        ("2026-03-14 15:00:05 CET", 1773496805),
        ("Sat Mar 14 15:00:05 CET 2026", 1773496805),
        ("3/14/2026 3:00:05 PM CET", 1773496805),
        ("15:00:05:250", 54005.25),
        ("1 days 00:00:05.500000", 86405.5),
    ],
)
def test_rarer_spellings(read_text, cell, seconds):
    assert read_text(f"time,hr\n{cell},70\n", time_zone="Europe/Paris").moments == [seconds]


def test_a_zone_in_letters_needs_its_name(read_text):
    with pytest.raises(InputError, match=r"CST may stand for several zones.*--time-zone"):
        read_text("time,hr\n2026-03-14 15:00:05 CST,70\n")


@pytest.mark.parametrize("stamp", [1773496805, 1773496805000])
def test_a_single_row_may_count_from_1970(read_text, stamp):
    got = read_text(f"time,hr\n{stamp},70\n")
    assert (got.dated, got.moments) == (True, [1773496805])


def test_stamps_that_a_spreadsheet_cut_short_are_refused(read_text):
    text = "time,hr\n" + "1.77350E+12,70\n" * 30
    with pytest.raises(InputError, match=r"lost all but its first digits.*--rate"):
        read_text(text)
    assert read_text(text, rate_hz=1).moments == list(range(30))


def test_uneven_steps_that_may_be_milliseconds_are_warned_of(read_text):
    assert "--unit time=ms" in read_text("time,hr\n0,70\n1003,71\n2004,72\n").said
    assert not read_text("time,hr\n0,70\n900,71\n1800,72\n").said


def test_eight_digits_are_a_date_only_where_all_of_them_are(read_text):
    assert read_text(rows((20260314, 20260315))).moments == [START - 14 * 3600, START + 10 * 3600]
    assert read_text(rows(range(20260301, 20260341))).moments == list(range(20260301, 20260341))


def test_a_short_date_that_may_start_with_its_year_is_pointed_out(read_text):
    assert "taken as day-month-year" in read_text(rows(("26-03-14 08:00", "26-03-14 09:00"))).said
