"""kill -9 at random moments under load. VITALKB_KILLS says how often: `make drills` does it 100 times."""

import os
import random
import threading
import time
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor

import httpx

from support.clinic import Clinic, eventually, served
from support.needs import free_port
from support.receivers import Receiver
from vitalkb.ontology.times import iso

KILLS = int(os.environ.get("VITALKB_KILLS", 3))
PATIENTS = 6
STEP_S, STEPS_FAST, STEPS_AN_EPISODE, HOLD_S = 0.25, 12, 16, 2
RULE = f'rule "Fast" when heart rate is above 130 for {HOLD_S} seconds then raise high alert to caretaker'


class Strap:
    """Measures in real time, and sends each reading and frame until it is accepted."""

    def __init__(self, url, number):
        self.id, self.start = f"p{number}", int(time.time()) + number * 0.5
        self.clinic, self.steps = Clinic(url), 0

    def rate(self, step):
        return (150 if step % STEPS_AN_EPISODE < STEPS_FAST else 70) + step % 7

    def run(self, done, failed):
        while not done.is_set() or self.steps % STEPS_AN_EPISODE:
            moment = self.start + self.steps * STEP_S
            time.sleep(max(0, moment - time.time()))
            reading = {"property": "heart_rate", "value": self.rate(self.steps), "time": iso(moment)}
            self.send("observations", [reading], failed)
            if self.steps % 4 == 0:
                channels = {"wrist": {"rate": 50, "samples": [[1, 0, self.steps % 3 / 10]] * 50}}
                self.send("signals", {"start": iso(moment - 1), "channels": channels}, failed)
            self.steps += 1
        self.clinic.close()

    def send(self, kind, body, failed):
        while not failed.is_set():
            try:
                return self.clinic.api.post(f"/patients/{self.id}/{kind}", json=body).raise_for_status()
            except httpx.TransportError:
                time.sleep(0.05)
        raise TimeoutError


def all_of(clinic, path, **query):
    page = {"next": ""}
    while page["next"] is not None:
        page = clinic.api.get(path, params={**query, "cursor": page["next"]}).raise_for_status().json()
        yield from page["items"]


def test_nothing_is_lost_or_doubled(tmp_path):
    folder, port, chance = tmp_path / "data", free_port(), random.Random(1)
    done, failed = threading.Event(), threading.Event()
    with Receiver() as receiver, ThreadPoolExecutor(PATIENTS) as pool:
        try:
            for kill in range(KILLS):
                with served(folder, port=port) as server:
                    if kill == 0:
                        straps = set_up(server, receiver)
                        running = [pool.submit(strap.run, done, failed) for strap in straps]
                    time.sleep(chance.uniform(0.05, 3))
                    server.process.kill()
            with served(folder, port=port) as server:
                done.set()
                for strap in running:
                    strap.result(timeout=600)
                for strap in straps:
                    check_history(server, strap)
                check_messages(server, receiver)
        finally:
            failed.set()


def set_up(server, receiver):
    server.api.delete("/rulesets/standard").raise_for_status()
    server.put_rules("own", RULE)
    server.api.put(
        "/destinations/desk", json={"url": receiver.url, "default_for": ["caretaker"]}
    ).raise_for_status()
    straps = [Strap(server.url, number) for number in range(PATIENTS)]
    for strap in straps:
        server.admit(strap.id)
    return straps


def check_history(server, strap):
    rates = all_of(server, f"/patients/{strap.id}/observations", property="heart_rate")
    assert [reading["value"] for reading in rates] == [strap.rate(step) for step in range(strap.steps)]
    assert server.api.get(f"/patients/{strap.id}/export").text.count('"type":"signals"') == strap.steps // 4
    due = [iso(strap.start + step * STEP_S + HOLD_S) for step in range(0, strap.steps, STEPS_AN_EPISODE)]
    alerts = list(all_of(server, "/alerts", patient=strap.id))
    assert sorted(alert["raised_at"] for alert in alerts) == sorted(due)
    assert not any(alert["active"] for alert in alerts)


def check_messages(server, receiver):
    raised = {alert["id"] for alert in all_of(server, "/alerts")}

    def message_ids():
        found = defaultdict(set)
        for message in list(receiver.received):
            found[message.json["data"]["id"]].add(message.headers["webhook-id"])
        return found if found.keys() == raised else None

    assert {len(ids) for ids in eventually(message_ids, seconds=120).values()} == {1}
