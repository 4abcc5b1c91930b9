"""A manager with two patients, on a clock that the test holds."""

from vitalkb.agents.commands import Admit, Readings, Signals
from vitalkb.agents.manager import Manager
from vitalkb.agents.rulebooks import Rulebooks, install_first_rules
from vitalkb.devices.simulator.ward import SimulatedWearer
from vitalkb.ontology.observation import Observation
from vitalkb.ontology.patient import Patient
from vitalkb.ontology.vocabulary import shipped_vocabulary
from vitalkb.store import alerts, observations

START = 1_780_000_000.0
FAST = "Fast heart at rest"
RESTING_PATIENT = 1


class Ward:
    def __init__(self, store, sensing=None):
        self.store, self.sensing, self.now = store, sensing, START
        install_first_rules(store, shipped_vocabulary())
        self.restart()
        profile = {"age": 64.0, "resting_heart_rate": 66.0}
        self.manager.process([Admit(name, Patient(name, profile), received_at=START) for name in ("a", "b")])
        self.wearers = {name: SimulatedWearer(RESTING_PATIENT, START) for name in ("a", "b")}

    def restart(self):
        self.manager = Manager(
            self.store, Rulebooks(shipped_vocabulary()), self.sensing, clock=lambda: self.now
        )
        self.manager.adopt()

    def run(self, seconds, commands):
        for _ in range(seconds):
            self.now += 1
            assert set(self.manager.process(commands())) <= {None}
            self.manager.process(self.manager.due())

    def signals(self):
        return [Signals(name, wearer.next_frame()) for name, wearer in self.wearers.items()]

    def readings(self, heart_rate):
        values = {"heart_rate": heart_rate + self.now % 3, "activity": "lying"}
        seen = tuple(Observation(name, value, self.now) for name, value in values.items())
        return [Readings(name, seen) for name in self.wearers]

    def active(self, patient_id):
        with self.store.read() as db:
            return {alert.rule: alert for alert in alerts.open_for(db, patient_id)}

    def rates(self, patient_id):
        with self.store.read() as db:
            return list(observations.history(db, patient_id, properties=["heart_rate"]))
