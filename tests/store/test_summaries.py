"""The sums that the console asks of the database come out alike in SQLite and PostgreSQL."""

from vitalkb.ontology.alert import Alert
from vitalkb.ontology.observation import Observation
from vitalkb.ontology.patient import Patient
from vitalkb.store import alerts, observations, patients, summaries

START = 1_800_000_000.0
DAY = 86400


def add(db, name, readings):
    observations.add(db, [("p1", Observation(name, value, START + time)) for time, value in readings])


def test_buckets_keep_the_extremes_and_note_an_unknown(db):
    add(db, "heart_rate", [(1, 60.0), (2, 190.0), (3, 50.0), (4, None), (301, 70.0)])
    assert summaries.buckets(db, "p1", "heart_rate", START, START + 600, 100) == [
        (START + 1, START + 4, 50, 190, 100, START + 4),
        (START + 301, START + 301, 70, 70, 70, None),
    ]


def test_a_span_ends_at_a_change_or_when_its_last_reading_expires(db):
    add(db, "activity", [(0, "lying"), (30, "lying"), (60, "walking")])
    assert summaries.spans(db, "p1", "activity", START, START + 600, 120) == [
        (START, START + 60, "lying"),
        (START + 60, START + 180, "walking"),
    ]


def test_samples_are_each_patients_own(db):
    for patient_id in ("p1", "p2"):
        patients.save(db, Patient(patient_id), START)
    add(db, "heart_rate", [(0, 60.0), (50, 80.0)])
    found = summaries.samples(db, "heart_rate", [START + 10, START + 60, START + 500], 120)
    assert found == {"p1": [60, 80, None], "p2": [None, None, None]}


def test_patient_days_count_only_the_part_of_each_stay_in_the_period(db):
    for patient_id, admitted in (("long", -5), ("new", 6), ("left", -5), ("gone", -5)):
        patients.save(db, Patient(patient_id), START + admitted * DAY)
    patients.discharge(db, "left", START + 2 * DAY)
    patients.discharge(db, "gone", START - DAY)
    assert summaries.patient_days(db, None, START, START + 7 * DAY) == 7 + 1 + 2
    assert summaries.patient_days(db, ["new"], START, START + 7 * DAY) == 1


def test_the_busiest_rule_comes_first(db):
    raised = [("p1", "Rare", 1), ("p1", "Noisy", 2), ("p2", "Noisy", 3), ("p2", "Before", -1)]
    for patient_id, rule, time in raised:
        about = ("set", rule, 1, "low", "technical", (), (), START + time)
        alerts.save(db, Alert(f"a{time}", patient_id, *about, false_alarm=time == 3))
    assert summaries.alerts_by_rule(db, None, START) == [("set", "Noisy", 2, 2, 1), ("set", "Rare", 1, 1, 0)]
