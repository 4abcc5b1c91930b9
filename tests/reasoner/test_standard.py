"""The default pack, beyond its own examples."""

from math import exp

import pytest

from support.rules import Bed
from vitalkb.ontology.observation import Observation


@pytest.mark.parametrize(
    "profile", [{}, {"age": 20, "resting_heart_rate": 50}, {"age": 40, "resting_heart_rate": 65}]
)
@pytest.mark.parametrize(
    ("activity", "peak"), [("walking", 125), ("stairs_up", 165), ("cycling", 160), ("running", 178)]
)
def test_healthy_effort_and_recovery_raise_nothing(profile, activity, peak):
    bed = Bed("standard", **profile)
    for time in range(0, 1800, 5):
        after = max(time - 600, 0)
        fading = 0.65 * exp(-after / 90) + 0.35 * exp(-after / 600)
        rate = 70 + (peak - 70) * (1 - exp(-time / 40)) * fading
        bed.at(time, heart_rate=rate, breathing_rate=rate / 5, activity="sitting" if after else activity)
    assert bed.raised == []


@pytest.mark.parametrize("age", [None, 18, 45, 90])
def test_122_at_rest_with_a_resting_rate_of_60(age):
    bed = Bed("standard", age=age, resting_heart_rate=60).during(0, 60, heart_rate=122, activity="lying")
    assert [(event.priority, event.time) for event in bed.events] == [("high", 15)]


def test_a_few_steps_earn_no_recovery():
    bed = Bed("standard").during(0, 5, heart_rate=150, activity="walking")
    assert bed.during(6, 30, heart_rate=150, activity="lying").raised == ["Fast heart at rest"]


def test_a_lost_activity_does_not_clear_a_fast_heart():
    bed = Bed("standard").during(0, 20, heart_rate=125, activity="lying").during(21, 600, heart_rate=126)
    assert bed.story == [("raised", 15)]


@pytest.mark.parametrize(
    ("readings", "rule"),
    [
        ({"signal_quality": "lead_off", "heart_rate": None}, "ECG lead off"),
        ({"signal_quality": "noisy", "heart_rate": None}, "ECG noisy"),
        ({"skin_contact": False, "heart_rate": 0}, "No skin contact"),
        ({"worn": False, "heart_rate": 70}, "Sensor not worn"),
        ({"battery": 5, "heart_rate": 70}, "Battery low"),
        ({"connected": False}, "Sensor disconnected"),
        ({}, "Heart rate stopped coming"),
    ],
)
def test_each_technical_cause_gives_one_alert_that_names_it(readings, rule):
    bed = Bed("standard").during(0, 10, heart_rate=70).during(11, 600, **readings).until(600)
    assert [(event.rule, event.kind) for event in bed.events] == [(rule, "technical")]


def test_an_unreadable_heart_rate_passes_on_the_sensors_cause():
    bed = Bed("standard").observe([Observation("heart_rate", None, 0, cause="the finger is cold")]).until(60)
    assert "Heart rate is missing: the finger is cold." in bed.events[0].because


def test_a_patient_with_no_sensor_is_left_alone():
    bed = Bed("standard", fall_risk=True).until(0).until(7 * 86400)
    assert (bed.events, bed.reasoner.take_conclusions(), bed.reasoner.next_due) == ([], [], None)


def test_bed_exit_is_only_for_those_at_risk():
    assert Bed("standard").at(0, bed_state="lying").at(5, bed_state="off_bed").events == []


def test_a_loose_strap_does_not_hide_a_slow_heart_from_another_sensor():
    assert "Slow heart" in Bed("standard").during(0, 20, heart_rate=30, skin_contact=False).raised


@pytest.mark.parametrize(
    ("usual", "between", "rule"),
    [
        ({"heart_rate": 150, "activity": "lying"}, {"activity": "walking"}, "Fast heart, on and off"),
        ({"heart_rate": 170, "activity": "walking"}, {"activity": "sitting"}, "Fast heart, on and off"),
        ({"heart_rate": 170, "activity": "sitting"}, {"activity": None}, "Fast heart, on and off"),
        ({"heart_rate": 210, "activity": "running"}, {"heart_rate": None}, "Fast heart, on and off"),
        ({"heart_rate": 32}, {"heart_rate": None}, "Slow heart, on and off"),
    ],
)
def test_short_breaks_do_not_hide_a_fast_or_slow_heart(usual, between, rule):
    bed = Bed("standard", age=40)
    for start in range(0, 300, 10):
        bed.during(start, start + 7, **usual).during(start + 8, start + 9, **usual | between)
    bed.during(300, 330, heart_rate=70, activity="lying")
    assert [(event.event, event.rule, event.time) for event in bed.events] == [
        ("raised", rule, 90),
        ("cleared", rule, 320),
    ]


@pytest.mark.parametrize("between", ["standing", None])
def test_breaks_in_a_run_raise_nothing(between):
    bed = Bed("standard", age=30)
    for start in range(0, 900, 60):
        bed.during(start, start + 39, heart_rate=168, activity="running")
        bed.during(start + 40, start + 59, heart_rate=165, activity=between)
    assert bed.events == []


def test_a_strap_that_is_off_is_not_also_stuck():
    bed = Bed("standard").during(0, 3600, 10, heart_rate=0, skin_contact=False)
    assert bed.raised == ["No skin contact"]


@pytest.mark.parametrize("pack", ["standard", "bed-exit"])
def test_sitting_up_is_seen_by_a_sensor_that_sends_only_changes(pack):
    bed = Bed(pack, fall_risk=True).at(0, bed_state="lying").at(3600, bed_state="on_bed")
    assert bed.raised == ["Getting up"]


@pytest.mark.parametrize(("fall_risk", "raised"), [(True, ["Bed state stopped coming"]), (False, [])])
def test_a_bed_sensor_that_stops_is_reported_for_those_at_risk(fall_risk, raised):
    assert Bed("standard", fall_risk=fall_risk).during(0, 60, bed_state="lying").until(1000).raised == raised
