"""The life of an alert: timers, unknowns, latching, escalation, quieting, restarts and reloads."""

from dataclasses import replace

import pytest

from support.rules import ALERT, VOCABULARY, Bed
from vitalkb.ontology.errors import VitalKBError
from vitalkb.reasoner.facts import glance_at, read_facts

FAST = f'rule "Fast" when heart rate is above 130 for 10 seconds {ALERT}'
FALL = f'rule "Fall" when fall {ALERT} until acknowledged'


def test_one_alert_an_episode():
    bed = Bed(FAST).during(0, 60, heart_rate=140).at(61, heart_rate=130).during(62, 80, heart_rate=140)
    assert bed.story == [("raised", 10), ("cleared", 61), ("raised", 72)]
    assert bed.events[0].since == 0


@pytest.mark.parametrize("interruption", [130, None])
def test_an_interruption_starts_the_count_again(interruption):
    bed = Bed(FAST).during(0, 8, heart_rate=140).at(9, heart_rate=interruption).during(10, 30, heart_rate=140)
    assert bed.story == [("raised", 20)]


def test_timers_fire_between_readings_and_without_any():
    bed = Bed(FAST).at(0, heart_rate=140)
    assert bed.reasoner.next_due == 10
    assert bed.until(9.9).story == []
    assert bed.until(50).story == [("raised", 10)]
    assert Bed(FAST).at(0, heart_rate=140).at(50, heart_rate=70).story == [("raised", 10), ("cleared", 50)]


def test_unknown_never_clears():
    bed = Bed(FAST).at(0, heart_rate=140).at(20, heart_rate=None).until(86400)
    assert bed.story == [("raised", 10)]


@pytest.mark.parametrize(
    ("when", "raises"),
    [
        ("heart rate is above 130 or spo2 is below 90", True),
        ("heart rate is above 130 and spo2 is below 90", False),
        ("spo2 is not 97", False),
        ("not (spo2 is above 90)", False),
        ("not (spo2 is above 90 and heart rate is below 100)", True),
        ("heart rate is above resting heart rate + 40", False),
        ("heart rate / (heart rate - 140) is not 1", False),
        ("activity is lying", False),
        ("activity is not lying", False),
        ("activity is lying or sitting or standing", True),
        ("activity is not walking", True),
    ],
)
def test_three_values(when, raises):
    bed = Bed(f'rule "R" when {when} {ALERT}').at(0, heart_rate=140, activity="still")
    assert bool(bed.raised) == raises


def test_readings_of_one_moment_count_together():
    bed = Bed(f'rule "R" when heart rate is above 130 and activity is lying {ALERT}')
    assert bed.at(0, heart_rate=70, activity="lying").at(1, heart_rate=170, activity="running").story == []


def test_until_has_its_own_limit_and_time():
    bed = Bed(FAST + " until heart rate is below 100 for 30 seconds").during(0, 20, heart_rate=140)
    bed.during(21, 99, heart_rate=110).during(100, 120, heart_rate=90).at(121, heart_rate=None)
    assert bed.during(122, 200, heart_rate=90).story == [("raised", 10), ("cleared", 152)]


def test_an_until_that_overlaps_the_condition_does_not_flap():
    bed = Bed(FAST + " until heart rate is below 150").during(0, 60, heart_rate=140).at(61, heart_rate=120)
    assert bed.story == [("raised", 10), ("cleared", 61)]


def test_acknowledging_does_not_clear():
    assert Bed(FAST).at(0, heart_rate=140).acknowledge("Fast", 20).story == [("raised", 10)]


def test_a_fall_stays_until_acknowledged_and_the_next_is_new():
    bed = Bed(FALL).at(0, fall=True).until(120).restart().acknowledge("Fall", 500)
    bed.at(600, fall=True).acknowledge("Fall", 610).restart().until(620).at(630, fall=True)
    assert [time for _, time in bed.story] == [0, 500, 600, 610, 630]


def test_a_latch_needs_both_an_answer_and_an_end():
    latched = FAST + " until acknowledged"
    early = Bed(latched).at(0, heart_rate=140).acknowledge("Fast", 20).at(30, heart_rate=70)
    late = Bed(latched).at(0, heart_rate=140).at(30, heart_rate=70).acknowledge("Fast", 900)
    assert (early.story[1], late.story[1]) == (("cleared", 30), ("cleared", 900))


def test_escalation_goes_on_until_someone_answers():
    text = """rule "R" when spo2 is below 90 then raise low alert to patient
        escalate as high to emergency service after 5 minutes escalate to caretaker after 1 minute"""
    bed = Bed(text).at(0, spo2=80).until(100).restart().until(1000)
    assert [(e.time, e.priority, e.recipients[-1]) for e in bed.events] == [
        (0, "low", "patient"),
        (60, "low", "caretaker"),
        (300, "high", "emergency service"),
    ]
    assert len(Bed(text).at(0, spo2=80).acknowledge("R", 100).until(1000).events) == 2


def test_a_graver_alert_quiets_a_lesser_while_it_is_open():
    bed = Bed(f'{FAST} rule "Faster" when heart rate is above 160 for 10 seconds {ALERT} quiets "Fast"')
    bed.during(0, 30, heart_rate=170).at(31, heart_rate=140)
    assert [(e.event, e.rule, e.time) for e in bed.events] == [
        ("raised", "Faster", 10),
        ("cleared", "Faster", 31),
        ("raised", "Fast", 31),
    ]


def test_restarts_neither_delay_nor_repeat():
    bed = Bed(FAST.replace("10 seconds", "5 minutes")).during(0, 180, 10, heart_rate=140).restart()
    assert bed.during(190, 420, 10, heart_rate=140).restart().during(430, 600, 10, heart_rate=140).story == [
        ("raised", 300)
    ]


def test_on_reload_only_a_changed_rule_loses_its_timer():
    other = FAST.replace('"Fast"', '"Other"')
    bed = Bed(f"{FAST} {other}").at(0, heart_rate=140)
    bed.reload(f"# reworded\n{other.replace('130', '135')}\n{FAST.upper().replace('FAST', 'Fast')}", now=6)
    assert [(event.rule, event.time) for event in bed.until(60).events] == [("Fast", 10), ("Other", 16)]


def test_an_open_alert_is_judged_by_the_new_rule():
    bed = Bed(FAST).at(0, heart_rate=140).reload(FAST.replace("130", "135"), now=20)
    assert bed.reload(FAST.replace("130", "150"), now=40).story == [("raised", 10), ("cleared", 40)]


def test_what_a_removed_rule_said_is_taken_back():
    bed = Bed(FAST + " and health status is danger").at(0, heart_rate=140).reload(FALL, now=20)
    assert bed.events[1].because == ("The rule was removed.",)
    assert [found.value for found in bed.reasoner.take_conclusions()] == ["danger", None]


def test_leaving_the_group_closes_its_alerts():
    bed = Bed(f'applies to group "Cardiac" {FAST}', groups=["cardiac"]).at(0, heart_rate=140).until(15)
    (event,) = bed.reasoner.update_patient(replace(bed.reasoner.patient, groups=()), 20)
    assert (event.event, event.time) == ("cleared", 20)


def test_closing_ends_everything():
    bed = Bed(FAST).at(0, heart_rate=140).until(15)
    assert [event.because for event in bed.reasoner.close(20, "Discharged.")] == [("Discharged.",)]
    assert (bed.reasoner.next_due, bed.restart().fact("heart_rate")) == (None, None)


@pytest.mark.parametrize("now", [3, 5000])
def test_a_glance_shows_what_the_whole_facts_do(now):
    bed = Bed("standard").at(0.04, heart_rate=140, spo2=97, activity="lying").at(1.26, spo2=20, met=2)
    snapshot = bed.restart().reasoner.snapshot()
    facts = read_facts(snapshot, VOCABULARY, now)
    del facts["met"]
    assert {"heart_rate", "spo2", "news2", "intensity"} <= facts.keys()
    assert glance_at({*facts, "weight"}, snapshot, VOCABULARY, now) == {
        name: (f.value, round(f.time, 1), f.cause, f.until and round(f.until, 1), f.kind)
        for name, f in facts.items()
    }


def test_a_snapshot_from_a_later_version_is_refused():
    with pytest.raises(VitalKBError, match="later version"):
        read_facts({"version": 99}, VOCABULARY, 0)


@pytest.mark.parametrize(("readings", "escalated"), [({"spo2": 80}, True), ({"spo2": 98}, False), ({}, True)])
def test_a_step_of_escalation_is_left_out_only_if_its_condition_is_false(readings, escalated):
    text = f"""rule "Fast" when heart rate is above 100 {ALERT}
        escalate to patient after 1 minute if spo2 is below 90"""
    bed = Bed(text).during(0, 90, 10, heart_rate=120, **readings)
    assert bed.story == [("raised", 0), ("escalated", 60)][: 1 + escalated]
