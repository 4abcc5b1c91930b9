"""The ward at a glance: built once for all the consoles that ask, however many they are."""

import gzip
import threading
import time
from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import orjson

from ...ontology.documents import alert_document
from ...reasoner.facts import glance_at
from ...store import alerts, events, groups, patients, summaries
from ..census import Census
from ..pacing import giving_way
from ..services import Services
from .due import RoundIntervals

TRENDED = ("heart_rate", "breathing_rate", "spo2", "systolic_pressure", "body_temperature")
SHOWN = {
    *TRENDED,
    *("diastolic_pressure", "on_oxygen", "consciousness", "activity", "bed_state"),
    *("weight", "observation_round"),
    *("signal_quality", "battery", "connected", "skin_contact", "worn"),
    *("news2", "news2_at_least", "news2_response"),
    *("health_status", "exertion", "heart_rate_zone", "breathing_rate_zone"),
}
TREND_STEP_S, TREND_STEPS = 120, 15
# The share of one core that building a summary may take from ingest. A large ward is built less often.
_BUDGET = 0.01


@dataclass(frozen=True)
class Summary:
    """`head` is for all who ask. Each of `lists` holds (patient, item as JSON)."""

    head: dict[str, Any]
    lists: dict[str, list[tuple[str, bytes]]]

    def json(self, among: Collection[str] | None) -> bytes:
        def seen(items: list[tuple[str, bytes]]) -> orjson.Fragment:
            chosen = (item for patient_id, item in items if among is None or patient_id in among)
            return orjson.Fragment(b"[%s]" % b",".join(chosen))

        return orjson.dumps(self.head | {name: seen(items) for name, items in self.lists.items()})

    @cached_property
    def zipped(self) -> bytes:
        """The whole of it, which is what most callers see."""
        return gzip.compress(self.json(None), compresslevel=1)


class Shared:
    """Keeps what `build` gives for `least_s` to `most_s`: the longer, the more it cost."""

    def __init__(self, build: Callable[[float], Summary], least_s: float, most_s: float) -> None:
        self._build, self._least_s, self._most_s = build, least_s, most_s
        self._lock = threading.Lock()
        self._summary: Summary | None = None
        self._began = self._keep_s = 0.0

    def get(self, *, fresh: bool = False) -> Summary:
        """With `fresh`, one that was begun after this call."""
        asked = time.monotonic()
        # Waiting for the next would take up the threads that answer everything else.
        if self._summary and not fresh and self._lock.locked() and asked - self._began < 2 * self._most_s:
            return self._summary
        with self._lock:
            if self._summary is None or asked - self._began > (0 if fresh else self._keep_s):
                began, spent = time.monotonic(), time.thread_time()
                self._summary, self._began = self._build(time.time()), began
                self._keep_s = min(max((time.thread_time() - spent) / _BUDGET, self._least_s), self._most_s)
            return self._summary


class _Facts(NamedTuple):
    """The JSON for the console, and what the next round hangs on: the last one, and NEWS2's response."""

    shown: orjson.Fragment
    round_at: float | None
    response: object


class Ward:
    """`now` has each patient's latest facts and the active alerts; `trends`, the half hour before."""

    def __init__(self, services: Services) -> None:
        self._services = services
        self.now = Shared(self._build_now, least_s=1, most_s=4)
        self.trends = Shared(self._build_trends, least_s=30, most_s=120)
        self._revision = (-1, -1)
        self._census = Census()
        self._alerts: list[tuple[str, bytes]] = []
        self._facts: dict[bytes | None, _Facts] = {}
        self._intervals = RoundIntervals()

    def _build_now(self, now: float) -> Summary:
        with self._services.store.read() as db:
            # Alerts never change without an event, but for the fate of their messages.
            if (revision := (events.last_id(db), groups.revision(db))) != self._revision:
                active = alerts.listed(db, active=True)
                self._alerts = [(a.patient, orjson.dumps(alert_document(a))) for a in giving_way(active)]
                self._revision = revision
            stays, states = self._census.present(db), patients.team_states(db)
            rulebook = self._services.rulebooks.current(db)
        self._facts = {
            s: self._facts.get(s) or self._decode(s, now) for s in giving_way([None, *states.values()])
        }
        self._intervals.keep_only(states)
        rows = []
        for stay in giving_way(stays):
            state = states.get(stay.patient.id)
            facts = self._facts[state]
            row = _profile(stay) | {"facts": facts.shown}
            if every := self._intervals.of(rulebook, stay.patient, state, (facts.round_at, facts.response)):
                row["round"] = {
                    "every": every,
                    "due": facts.round_at + every if facts.round_at else stay.admitted_at,
                }
            rows.append((stay.patient.id, orjson.dumps(row)))
        head = {"time": now, "problems": list(self._services.intake.problems().values())}
        return Summary(head, {"patients": rows, "alerts": self._alerts})

    def _decode(self, state: bytes | None, now: float) -> _Facts:
        """Each fact as [value, time, cause, until, kind]. The console's clock tells what is stale."""
        snapshot = orjson.loads(state)["reasoner"] if state else {}
        shown = glance_at(SHOWN, snapshot, self._services.vocabulary, now)
        last, response = shown.get("observation_round"), shown.get("news2_response")
        return _Facts(orjson.Fragment(orjson.dumps(shown)), last and last[1], response and response[0])

    def _build_trends(self, now: float) -> Summary:
        times = [now - TREND_STEP_S * back for back in reversed(range(TREND_STEPS))]
        found: dict[str, dict[str, Any]] = {}
        with self._services.store.read() as db:
            for name in TRENDED:
                lasts_s = self._services.vocabulary.properties[name].current_for_s
                for patient_id, values in summaries.samples(db, name, times, lasts_s).items():
                    found.setdefault(patient_id, {"id": patient_id})[name] = values
        rows = [(patient_id, orjson.dumps(trends)) for patient_id, trends in found.items()]
        return Summary({"time": now, "step": TREND_STEP_S}, {"patients": rows})


def _profile(stay: patients.Stay) -> dict[str, Any]:
    patient = stay.patient
    said = {
        key: patient.profile[key]
        for key in ("name", "bed", "hospital_number", "fall_risk")
        if key in patient.profile
    }
    return {"id": patient.id, **said, "age": patient.age_at(time.time()), "groups": patient.groups}
