"""A ward plays on through two API nodes while workers, NATS and PostgreSQL fail in turn."""

import itertools
import json
import signal
import threading
import time

import pytest

from support.clinic import eventually, in_process
from support.cluster import PASSWORD, Cluster, Nats, Postgres, is_healthy, problems
from vitalkb.api.payloads.signals import frame_document
from vitalkb.devices.simulator.ward import SimulatedWearer
from vitalkb.ontology.times import iso
from vitalkb.store import observations, partitions, schema

pytestmark = pytest.mark.cluster

TAKEOVER_S = 10
PATIENTS = [f"bed-{number}" for number in range(12)]
RULES = """
rule "Fast"
  when heart rate is above 130
  for 2 seconds
  then raise high alert to caretaker

rule "Low oxygen"
  when spo2 is below 90
  for 4 seconds
  then raise high alert to caretaker
"""


class Ward(threading.Thread):
    """Sends each request to the cluster until it is accepted, and the same to a single process."""

    def __init__(self, nodes, single):
        super().__init__()
        self.stop, self.refusals, self.rounds, self.failure = threading.Event(), [], 0, None
        self._nodes, self._single = itertools.cycle(nodes), single
        self._wearers = [SimulatedWearer(number, time.time()) for number in range(2)]
        self.patients = [*PATIENTS, *(wearer.id for wearer in self._wearers)]

    def send(self, patient, kind, body):
        path = f"/patients/{patient}/{kind}"
        self._single.api.post(path, json=body).raise_for_status()
        while (reply := next(self._nodes).api.post(path, json=body)).status_code != 202:
            assert (reply.status_code, reply.headers.get("Retry-After")) == (503, "2"), reply.text
            self.refusals.append(reply.text)
            time.sleep(0.2)

    def run(self):
        try:
            while not self.stop.wait(0.7):
                self._round()
        except BaseException as failure:
            self.failure = failure

    def _round(self):
        for number, patient in enumerate(PATIENTS):
            # Five fast rounds outlast the rule's two seconds, and the spike among the calm ones never does.
            step, now = max(self.rounds - number % 3, -1) % 8, time.time()
            rates = {0: 150} if step < 5 else {-0.002: 140, 0: 70} if step == 6 else {0: 70}
            readings = [
                {"property": "heart_rate", "value": v, "time": iso(now + s)} for s, v in rates.items()
            ]
            self.send(patient, "observations", readings)
        for wearer in self._wearers:
            while wearer.clock < time.time() - 1:
                self.send(wearer.id, "signals", frame_document(wearer.next_frame()))
        self.rounds += 1

    def play(self, rounds=2):
        goal = self.rounds + rounds
        eventually(lambda: self.failure or self.rounds >= goal, seconds=120)
        assert not self.failure


def takeover_s(cluster, strike):
    """From the blow until every partition has a live owner whose timers have passed that moment."""
    before, began = set(cluster.owners()), time.time()
    strike()

    def is_over():
        with cluster.store.read() as db:
            found, live = partitions.listed(db)
        return before - set(live) and all(each.owner and each.clock > began for each in found)

    eventually(is_over)
    return time.time() - began


def outage(server, part, nodes, ward, how=None):
    refused = len(ward.refusals)
    server.stop(how)
    eventually(lambda: all(part in problems(node) for node in nodes) and len(ward.refusals) > refused)
    server.start()
    eventually(lambda: all(map(is_healthy, nodes)))
    ward.play()


def kept(store, patient):
    """What was posted for a patient: readings, or frames."""
    with store.read() as db:
        frames = db.execute(schema.signals.select().filter_by(patient=patient).order_by("start"))
        posted = observations.history(db, patient, properties=["heart_rate", "spo2"])
        return [frame.data for frame in frames] or list(posted)


def episodes(clinic):
    found = (alert for alert in clinic.alerts(limit=1000) if alert["patient"] in PATIENTS)
    return sorted((a["patient"], a["rule"], a["raised_at"], a["cleared_at"], a["because"]) for a in found)


def turns(store):
    with store.read() as db:
        events = db.execute(schema.events.select().filter_by(type="alert"))
        return sorted((e.data["id"], e.data["event"]) for e in events if e.patient in PATIENTS)


def streamed(node, count):
    with node.api.stream("GET", "/events?after=0") as reply:
        events = (json.loads(line[6:]) for line in reply.iter_lines() if line.startswith("data: "))
        found = ((e["id"], e["event"]) for e in events if "rule" in e and e["patient"] in PATIENTS)
        return list(itertools.islice(found, count))


def misfortunes(cluster, nodes, workers, ward):
    """Gives how long each takeover took."""
    ward.play()
    # Nothing more of the kind is sent, so only a timer can raise these, whoever owns it by then.
    for patient in PATIENTS:
        ward.send(patient, "observations", [{"property": "spo2", "value": 85, "time": iso(time.time())}])
    took = [takeover_s(cluster, workers[0].kill)]
    ward.play()
    took.append(takeover_s(cluster, lambda: workers[1].send_signal(signal.SIGSTOP)))
    cluster.worker()
    ward.play()
    workers[1].send_signal(signal.SIGCONT)
    cluster.settle(3)
    ward.play()
    outage(cluster.nats, "nats", nodes, ward, signal.SIGKILL)
    outage(cluster.postgres, "database", nodes, ward, signal.SIGQUIT)
    cluster.settle(3)
    return took


def test_a_ward_is_watched_through_every_failure(tmp_path, record_property):
    with (
        Postgres(durable=True) as postgres,
        Nats() as nats,
        Cluster(tmp_path, postgres, nats) as cluster,
        in_process(tmp_path / "single") as single,
    ):
        workers = [cluster.worker() for _ in range(3)]
        nodes = [cluster.node(), cluster.node()]
        cluster.settle(3)
        ward = Ward(nodes, single)
        for clinic in (nodes[0], single):
            clinic.api.delete("/rulesets/standard").raise_for_status()
            clinic.put_rules("drill", RULES)
            for patient in ward.patients:
                clinic.admit(patient)
        ward.start()
        try:
            took = misfortunes(cluster, nodes, workers, ward)
        finally:
            ward.stop.set()
            ward.join(60)
        time.sleep(2.1)  # No episode may end just as its timer does: the order of the two would be chance.
        for patient in PATIENTS:
            ward.send(
                patient, "observations", [{"property": "heart_rate", "value": 70, "time": iso(time.time())}]
            )
        eventually(lambda: cluster.in_streams() == 0)

        record_property("takeover_s", took)
        print(f"takeovers took {took[0]:.1f} s after a kill and {took[1]:.1f} s after a freeze")
        assert not ward.failure and max(took) < TAKEOVER_S
        for patient in ward.patients:
            assert kept(cluster.store, patient) == kept(single.services.store, patient) != []
        assert episodes(nodes[1]) == episodes(single)
        assert sum(rule == "Low oxygen" for _, rule, *_ in episodes(single)) == len(PATIENTS)
        assert len(episodes(single)) > 2 * len(PATIENTS)
        assert turns(cluster.store) == turns(single.services.store) == sorted(set(turns(cluster.store)))
        assert sorted(streamed(nodes[0], len(turns(cluster.store)))) == turns(cluster.store)
        assert len(nodes[1].api.get("/console/ward").json()["patients"]) == len(ward.patients)
        assert PASSWORD not in cluster.logs() + "".join(ward.refusals)
        assert '"error":' not in cluster.logs()
