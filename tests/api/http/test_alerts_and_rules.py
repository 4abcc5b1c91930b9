import time

import pytest

from support.clinic import eventually, in_process
from vitalkb.ontology.times import iso

FAST = 'rule "Fast" when heart rate is above 130 then raise high alert to caretaker'
FELL = 'rule "Fell" when fall then raise high alert to caretaker until acknowledged'


@pytest.fixture
def ward(clinic):
    clinic.api.delete("/rulesets/standard").raise_for_status()
    clinic.admit()
    return clinic


def test_acknowledging_does_not_clear_and_the_first_one_stands(ward):
    ward.put_rules("own", FAST)
    ward.post(heart_rate=150)
    path = f"/alerts/{ward.alerts()[0]['id']}"
    assert ward.as_role("carer", "p1").post(f"{path}/acknowledge", json={"note": "Going."}).status_code == 200
    alert = ward.api.post(f"{path}/acknowledge").json()
    assert (alert["active"], alert["acknowledged_by"], alert["note"]) == (True, "a carer", "Going.")
    (entry,) = ward.api.get("/audit?action=acknowledged").json()["items"]
    assert (entry["actor"], entry["patient"]) == ("a carer", "p1")
    assert ward.api.post(f"{path}/snooze", json={"minutes": 61}).status_code == 422
    assert ward.api.post(f"{path}/snooze", json={"minutes": 5}).json()["snoozed_until"]
    assert ward.api.post(f"{path}/false-alarm").json()["false_alarm"]


def test_a_latched_alert_waits_for_acknowledgement(ward):
    ward.put_rules("own", FELL)
    ward.post(fall=True, ago=200)
    ward.post(heart_rate=70)
    (alert,) = ward.alerts(active=True)
    assert not ward.api.post(f"/alerts/{alert['id']}/acknowledge").json()["active"]


def test_a_refused_save_gives_places_and_changes_nothing(ward):
    ward.put_rules("own", FAST)
    refused = ward.api.put("/rulesets/own", content=FAST.replace("when heart", "\nwhen hart"))
    assert (refused.status_code, refused.headers["content-type"]) == (422, "application/problem+json")
    (problem,) = refused.json()["problems"]
    assert (problem["line"], problem["column"]) == (2, 6)
    assert "heart rate" in problem["message"]
    assert ward.api.get("/rulesets/own").text == FAST
    ward.post(heart_rate=150)
    assert len(ward.alerts()) == 1


def test_versions_differences_rollback_and_two_editors(ward):
    ward.put_rules("own", FAST)
    seen = {"If-Match": ward.api.get("/rulesets/own").headers["etag"]}
    other = ward.as_role("clinician")
    assert other.put(
        "/rulesets/own?note=Too+noisy", content=FAST.replace("130", "140"), headers=seen
    ).is_success
    late = ward.api.put("/rulesets/own", content=FELL, headers=seen)
    assert late.status_code == 412
    assert "a clinician saved version 2" in late.json()["detail"]
    assert "+" + FAST.replace("130", "140") in ward.api.get("/rulesets/own/versions/2").json()["difference"]
    ward.api.post("/rulesets/own/rollback", json={"version": 1}).raise_for_status()
    assert ward.api.get("/rulesets/own").text == FAST
    versions = ward.api.get("/rulesets/own/versions").json()["items"]
    assert [(v["version"], v["author"]) for v in versions] == [(3, "admin"), (2, "a clinician"), (1, "admin")]


def test_a_new_rule_is_in_force_at_once_and_a_removed_one_closes_its_alert(ward):
    ward.post(heart_rate=150)
    ward.put_rules("own", FAST)
    (alert,) = ward.alerts(active=True)
    ward.put_rules("own", f"{FAST}\n{FELL}")
    assert [found["id"] for found in ward.alerts(active=True)] == [alert["id"]]
    ward.put_rules("own", FELL)
    assert [found["cleared_because"] for found in ward.alerts()] == ["The rule was removed."]


def test_a_timer_and_its_alert_outlive_restarts(tmp_path):
    start = time.time() - 600
    for first, last in ((0, 180), (180, 420), (420, 600)):
        with in_process(tmp_path) as clinic:
            if first == 0:
                clinic.api.delete("/rulesets/standard")
                clinic.put_rules("own", FAST.replace("then", "for 5 minutes then"))
                clinic.admit()
            minutes = [
                {"property": "heart_rate", "value": 140, "time": iso(start + s)}
                for s in range(first, last, 30)
            ]
            clinic.api.post("/patients/p1/observations", json=minutes).raise_for_status()
            alerts = eventually(clinic.alerts) if first else None
    assert [(alert["raised_at"], alert["active"]) for alert in alerts] == [(iso(start + 300), True)]


def test_a_profile_is_checked_and_can_be_sent_back(ward):
    profile = ward.api.get("/patients/p1").json()
    assert ward.api.put("/patients/p1", json={**profile, "age": 61}).json() == {**profile, "age": 61}
    for fields, said in (({"agee": 3}, '"age"'), ({"care_team": {"caretaker": ["x"]}}, "not a destination")):
        refused = ward.api.put("/patients/p1", json=fields)
        assert refused.status_code == 422
        assert said in refused.json()["detail"]
    assert ward.api.put("/patients/<b>", json={}).status_code == 422


def test_a_groups_misspelt_limit_is_refused(clinic):
    text = 'applies to group "Cardiac"\nlet rest limit be 105'
    (problem,) = clinic.api.put("/rulesets/own", content=text.replace("limit", "limt")).json()["problems"]
    assert (problem["line"], 'Did you mean "rest limit"?' in problem["message"]) == (2, True)
    assert clinic.api.put("/rulesets/own", content=text).is_success


def test_a_misspelt_personal_limit_is_refused(clinic):
    refused = clinic.api.put("/patients/p1", json={"limits": {"rest limt": 100}})
    assert refused.status_code == 422 and 'Did you mean "rest limit"?' in refused.json()["detail"]
    assert clinic.admit(limits={"rest limit": 100})["limits"] == {"rest limit": 100}


def test_a_past_context_names_what_a_score_lacked(clinic):
    clinic.admit()
    clinic.post(spo2=97)
    then = clinic.facts(at=iso(time.time() + 1))["news2"]
    assert then["value"] is None and then["cause"] == clinic.facts()["news2"]["cause"] is not None
