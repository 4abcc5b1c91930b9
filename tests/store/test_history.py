from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest

from vitalkb.agents.housekeeping import Housekeeper
from vitalkb.ontology.alert import Alert, Evidence
from vitalkb.ontology.errors import ConflictError
from vitalkb.ontology.observation import Frame, Observation, Samples
from vitalkb.ontology.patient import Patient
from vitalkb.store import alerts, audit, events, observations, patients, rulesets, schema, signals

MIXED = [
    Observation("activity", "lying", 1.0, confidence=0.9),
    Observation("heart_rate", 70.5, 1.0, "a"),
    Observation("heart_rate", 71.0, 1.0, "b"),
    Observation("heart_rate", None, 2.0, cause="lead off"),
    Observation("heart_rate_zone", "green", 2.0),
    Observation("fall", True, 3.0),
]
ALERT = Alert(
    "a1", "p1", "set", "Fast", 1, "high", "physiological", ("caretaker",), ("Fast.",), 10.0,
    evidence=(Evidence("heart_rate", 150.0, 9.0, "strap", 105.0),),
)  # fmt: skip


def frame(start):
    ecg = np.sin(np.arange(130) / 3)
    ecg[7] = np.nan
    channels = {
        "ecg": Samples(start + np.arange(130) / 130, ecg, 130.0),
        "chest": Samples(start + np.array([0, 0.3, 0.9]), np.eye(3), None, "-x"),
    }
    return Frame(channels, sensor="strap")


def test_a_history_comes_back_whole_and_once(db):
    for _ in range(2):
        observations.add(db, [("p1", seen) for seen in MIXED] + [("p2", MIXED[1])])
    assert list(observations.history(db, "p1")) == MIXED
    assert list(observations.history(db, "p1", properties=["heart_rate"], start=1.5, end=2)) == [MIXED[3]]
    assert observations.latest(db, "p1", at=2) == [MIXED[0], MIXED[3], MIXED[4]]


@pytest.mark.parametrize("newest_first", [False, True])
def test_paging_by_one_misses_nothing_that_shares_a_time(db, newest_first):
    observations.add(db, [("p1", seen) for seen in MIXED])
    found, after = [], None
    while page := list(observations.history(db, "p1", after=after, newest_first=newest_first, limit=1)):
        found += page
        after = observations.position(page[0])
    assert found == MIXED[:: -1 if newest_first else 1]


def test_a_reading_is_known_again_by_itself_or_by_its_id(db):
    first, later = Observation("spo2", 97.0, 1.0), Observation("spo2", 97.0, 2.0)
    assert observations.unseen(db, "p1", [first, first], ["x", None]) == [first]
    observations.add(db, [("p1", first)])
    assert observations.unseen(db, "p1", [first, later], [None, "x"]) == []
    assert observations.unseen(db, "p1", [replace(later, value=80.0)], ["x"]) != []
    assert observations.unseen(db, "p2", [later], ["x"]) == [later]


def test_signals_keep_their_shape_gaps_and_times(db):
    signals.add(db, [("p1", frame(100.0)), ("p1", frame(101.0)), ("p1", frame(100.0))], now=0)
    (first, _), sent = signals.between(db, "p1", 100.5, 102), frame(100.0)
    for name, samples in sent.channels.items():
        np.testing.assert_allclose(first.channels[name].values, samples.values, atol=2e-5)
        np.testing.assert_array_equal(first.channels[name].times, samples.times)
    assert (first.sensor, first.channels["chest"].upright) == ("strap", "-x")
    assert signals.is_stored(db, "p1", sent) and not signals.is_stored(db, "p2", sent)


def test_alerts_are_picked_by_state_and_by_when_they_stood(db):
    cleared = replace(ALERT, id="a0", raised_at=1.0, cleared_at=5.0)
    for alert in (ALERT, cleared, replace(ALERT, id="b", patient="p2", raised_at=20.0)):
        alerts.save(db, alert)
    assert alerts.listed(db, patients=["p1"]) == [ALERT, cleared]
    assert [alert.id for alert in alerts.listed(db, active=True)] == ["b", "a1"]
    assert alerts.listed(db, start=4, end=4) == alerts.listed(db, after=(10.0, "a1")) == [cleared]
    assert alerts.listed(db, patients=[]) == []


def test_a_save_that_is_based_on_an_older_version_is_refused(db):
    rulesets.save(db, "night", "one", author="first editor", time=1, based_on=0)
    rulesets.save(db, "night", "two", author="second editor", time=2, based_on=1)
    with pytest.raises(ConflictError, match="second editor saved version 2"):
        rulesets.save(db, "night", "three", author="first editor", time=3, based_on=1)
    assert [stored.text for stored in rulesets.in_force(db)] == ["two"]
    rulesets.save(db, "night", None, author="first editor", time=4)
    assert rulesets.in_force(db) == []
    assert rulesets.get(db, "night", 1).text == "one"


def fill(db, patient_id):
    patients.save(db, Patient(patient_id), 0)
    patients.save_team_states(db, [(patient_id, b"{}")])
    observations.unseen(db, patient_id, MIXED[:1], ["x"])
    observations.add(db, [(patient_id, seen) for seen in MIXED])
    signals.add(db, [(patient_id, frame(1.0))], now=1)
    alerts.save(db, replace(ALERT, id=patient_id, patient=patient_id, raised_at=1.0))
    events.append(db, 1, "alert", patient_id, {})
    audit.record(db, 1, "nurse", "acknowledged", "an alert", patient_id, "a note")


def test_erasing_leaves_only_the_audit_trail_without_its_notes(db):
    fill(db, "p1"), fill(db, "p2")
    patients.erase(db, "p1")
    holding = {t.name for t in schema.metadata.sorted_tables for row in db.execute(t.select()) if "p1" in row}
    assert holding == {"audit"}
    assert [entry.detail for entry in audit.listed(db, before=None, limit=9)] == ["a note", None]
    assert list(observations.history(db, "p2")) == MIXED


def test_frames_that_a_wrong_clock_stamped_do_not_block_retention(store):
    with store.write() as db:
        for start, now in ((1.0, 9e9), (2.0, 2), (3.0, 99)):
            signals.add(db, [("p1", frame(start))], now)
    Housekeeper(store, keep_signals_s=60, keep_history_s=None).clear_signals(now=100)
    with store.read() as db:
        assert [kept.start for kept in signals.between(db, "p1", 0, 100)] == [3.0]


def test_retention_removes_the_old_but_no_active_alert(store):
    with store.write() as db:
        fill(db, "p1")
        signals.add(db, [("p1", frame(50.0))], now=50)
        alerts.save(db, replace(ALERT, raised_at=1.0, cleared_at=2.0))
    Housekeeper(store, keep_signals_s=60, keep_history_s=None).clear_history(now=1e9)
    keeper = Housekeeper(store, keep_signals_s=60, keep_history_s=97.5)
    with store.read() as db:
        assert list(observations.history(db, "p1")) == MIXED
    keeper.clear_signals(now=100), keeper.clear_history(now=100)
    with store.read() as db:
        assert [kept.start for kept in signals.between(db, "p1", 0, 100)] == [50.0]
        assert list(observations.history(db, "p1")) == MIXED[-1:]
        assert [alert.id for alert in alerts.listed(db)] == ["p1"]


def test_frames_that_are_stored_together_are_each_scaled_alone(db):
    values = {"small": [1e-4, -3e-4], "large": [900.0, np.nan], "flat": [0.0, 0.0], "none": [np.nan, np.nan]}
    times = np.array([5.0, 5.01])
    signals.add(
        db, [(n, Frame({"ecg": Samples(times, np.array(v), 100.0)})) for n, v in values.items()], now=0
    )
    for name, sent in values.items():
        [kept] = signals.between(db, name, 0, 10)
        np.testing.assert_allclose(kept.channels["ecg"].values, sent, rtol=1e-4)


def test_listeners_get_events_once_they_are_committed_and_none_that_were_not(store):
    heard = []

    def note(added):
        with store.read() as db:
            heard.append((added, events.after(db, added[0].id - 1)))

    store.on_events = note
    with suppress(KeyError), store.write() as db:
        events.append(db, 0.0, "patient", "lost", {})
        raise KeyError
    with store.write() as db:
        events.append(db, 1.0, "alert", "erased", {"event": "raised"})
        patients.erase(db, "erased")
        events.append(db, 1.0, "patient", "p1", {"event": "admitted"})
        events.append(db, 1.0, "patient", "p2", {"event": "admitted"})
    with store.write() as db:
        signals.add(db, [("p1", frame(1.0))], now=0)
    [(given, stored)] = heard
    assert given == stored
    assert [event.patient for event in given] == ["p1", "p2"]
