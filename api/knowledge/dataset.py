"""The part of the stored knowledge base that one caller asks for, as RDF."""

import time
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass

from pyoxigraph import Literal, Triple
from sqlalchemy import Connection

from ...agents.context import context_now
from ...ontology.individuals import alert_triples, fact_triples, observation_triples, patient_triples
from ...ontology.rdf import VKB, XSD, individual, write_rdf
from ...ontology.times import iso
from ...ontology.vocabulary import Vocabulary
from ...rules.model import RuleSet
from ...rules.swrl.exporting import swrl_triples
from ...store import alerts, observations, patients
from ...store.database import Store

MOST_ALERTS = 5_000


@dataclass(frozen=True)
class Selection:
    """Nothing else is loaded, so no query can reach it. `patients=None` is everyone.

    `start`, `end` and `properties` narrow the history, never what holds now.
    """

    store_url: str
    vocabulary: Vocabulary
    rulesets: tuple[RuleSet, ...]
    patients: frozenset[str] | None
    most_observations: int
    start: float | None = None
    end: float | None = None
    properties: frozenset[str] | None = None


class Records:
    """The selected patients' triples. Once they are read, `complete_after` says if older history was cut."""

    def __init__(self, selection: Selection) -> None:
        self._selection = selection
        self.complete_after: float | None = None

    def __iter__(self) -> Iterator[Triple]:
        chosen, vocabulary = self._selection, self._selection.vocabulary
        with closing(Store(chosen.store_url)) as store, store.read() as db:
            ids = [stay.patient.id for stay in patients.listed(db, among=chosen.patients, discharged=None)]
            for patient_id in ids:
                context = context_now(db, vocabulary, patient_id, time.time())
                yield from patient_triples(vocabulary, context.stay.patient)
                yield from fact_triples(vocabulary, patient_id, context.current())
                yield from (triple for alert in context.alerts for triple in alert_triples(alert))
            yield from self._cleared_alerts(db, ids)
            yield from self._history(db, ids)
        if self.complete_after is not None:
            moment = Literal(iso(self.complete_after), datatype=XSD.dateTime)
            yield Triple(individual("history"), VKB.completeAfter, moment)

    def _cleared_alerts(self, db: Connection, ids: list[str]) -> Iterator[Triple]:
        start, end = self._selection.start, self._selection.end
        found = alerts.listed(db, patients=ids, active=False, start=start, end=end, limit=MOST_ALERTS + 1)
        if len(found) > MOST_ALERTS:
            self._cut_at(found.pop().raised_at)
        return (triple for alert in found for triple in alert_triples(alert))

    def _history(self, db: Connection, ids: list[str]) -> Iterator[Triple]:
        """Each patient's newest observations, up to an equal share of what the earlier ones left."""
        chosen, room = self._selection, self._selection.most_observations
        if not room:
            self._cut_at(time.time())
            return
        for done, patient_id in enumerate(ids):
            share = room // (len(ids) - done)
            span = {"properties": chosen.properties, "start": chosen.start, "end": chosen.end}
            found = list(observations.history(db, patient_id, **span, newest_first=True, limit=share + 1))
            if len(found) > share:
                self._cut_at(found.pop().time)
            room -= len(found)
            for seen in found:
                yield from observation_triples(chosen.vocabulary, patient_id, seen)

    def _cut_at(self, moment: float) -> None:
        self.complete_after = max(moment, self.complete_after or moment)


@dataclass(frozen=True)
class Answer:
    body: bytes
    media_type: str
    complete_after: float | None


def export(selection: Selection, media_type: str) -> Answer:
    """The ontology, the rules in SWRL and the patients, as one document."""
    records = Records(selection)
    body = write_rdf([*swrl_triples(selection.rulesets, selection.vocabulary), *records], media_type)
    return Answer(body, media_type, records.complete_after)
