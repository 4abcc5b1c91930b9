"""What is known of a patient, now or at a past moment, read from the store."""

from dataclasses import dataclass, replace
from typing import Any

import orjson
from sqlalchemy import Connection

from ..ontology.alert import Alert
from ..ontology.individuals import Feed
from ..ontology.observation import Observation
from ..ontology.vocabulary import Vocabulary
from ..reasoner.explanation.standing import Explanation
from ..reasoner.facts import Fact, read_facts
from ..reasoner.reasoner import Reasoner
from ..reasoner.rulebook import Rulebook
from ..store import alerts, observations, patients

LOOK_BACK_S = 3600
# How many of a property's readings it takes to tell its sources and their kinds.
HABITS = 60


@dataclass(frozen=True, slots=True)
class Context:
    """`alerts` are those active at `time`. The profile is always the present one."""

    stay: patients.Stay
    time: float
    facts: dict[str, Fact]
    alerts: list[Alert]

    def current(self) -> list[Observation]:
        return current_of(self.facts)


def current_of(facts: dict[str, Fact]) -> list[Observation]:
    """The facts that are not stale."""
    return [
        Observation(name, fact.value, fact.time, fact.sensor, fact.cause, fact.confidence)
        for name, fact in facts.items()
        if not fact.stale
    ]


def feeds_of(facts: dict[str, Fact]) -> tuple[Feed, ...]:
    """What each named sensor has reported, stale or not."""
    sources = ((name, source) for name, fact in facts.items() for source in fact.sources)
    return tuple(Feed(source.sensor, name, source.every_seconds) for name, source in sources if source.sensor)


def facts_in(state: bytes | None, vocabulary: Vocabulary, now: float) -> dict[str, Fact]:
    """The facts in a team's stored state."""
    return read_facts(orjson.loads(state)["reasoner"], vocabulary, now) if state else {}


def context_now(db: Connection, vocabulary: Vocabulary, patient_id: str, now: float) -> Context:
    stay, state = patients.get(db, patient_id), patients.team_state(db, patient_id)
    return Context(stay, now, facts_in(state, vocabulary, now), alerts.open_for(db, patient_id))


def context_at(db: Connection, vocabulary: Vocabulary, patient_id: str, time: float) -> Context:
    stay, facts, known = patients.get(db, patient_id), {}, vocabulary.properties
    newest = [seen for seen in observations.latest(db, patient_id, time) if seen.property in known]
    for seen in newest:
        if known[seen.property].origin == "concluded" and (seen.value is not None or seen.cause):
            facts[seen.property] = Fact(seen.value, seen.time, cause=seen.cause)
    names = [seen.property for seen in newest if known[seen.property].origin == "observed"]
    reasoner = Reasoner(Rulebook([], vocabulary), stay.patient)
    reasoner.observe(
        o for name in names for o in observations.leading_up_to(db, patient_id, name, time, HABITS)
    )
    facts |= read_facts(reasoner.snapshot(), vocabulary, time)
    then = [_as_of(alert, time) for alert in alerts.listed(db, patients=[patient_id], start=time, end=time)]
    return Context(stay, time, facts, [alert for alert in then if alert.active])


def explanations(db: Connection, rulebook: Rulebook, patient_id: str, now: float) -> list[Explanation]:
    """How each rule stands for this patient now, and why."""
    patient, state = patients.get(db, patient_id).patient, patients.team_state(db, patient_id)
    return Reasoner(rulebook, patient, state=orjson.loads(state)["reasoner"] if state else None).explain(now)


def explanations_at(db: Connection, rulebook: Rulebook, patient_id: str, time: float) -> list[Explanation]:
    """The same for a past moment: these rules, run over the readings that led up to it."""
    reasoner = Reasoner(rulebook, patients.get(db, patient_id).patient, latching=False)
    reasoner.observe(observations.latest(db, patient_id, time - LOOK_BACK_S))
    reasoner.observe(observations.history(db, patient_id, start=time - LOOK_BACK_S, end=time))
    return reasoner.explain(time)


def _as_of(alert: Alert, time: float) -> Alert:
    undone: dict[str, Any] = {}
    if alert.cleared_at is not None and alert.cleared_at > time:
        undone |= {"cleared_at": None, "cleared_because": None}
    if alert.acknowledged_at is not None and alert.acknowledged_at > time:
        undone |= {"acknowledged_at": None, "acknowledged_by": None, "note": None}
    return replace(alert, **undone)
