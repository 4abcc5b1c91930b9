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
