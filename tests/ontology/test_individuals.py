from dataclasses import replace

import pytest
from rdflib import Graph

from support.knowledge import findings
from vitalkb.ontology.alert import Alert, Evidence
from vitalkb.ontology.individuals import context_document
from vitalkb.ontology.observation import Observation
from vitalkb.ontology.patient import read_patient
from vitalkb.ontology.vocabulary import shipped_vocabulary

VOCABULARY = shipped_vocabulary()
AWKWARD = 'O\'Neil <b> "x" . } \\ é/..'
FIELDS = {"age": 70, "name": AWKWARD, "groups": ["east"], "limits": {"fast": 120}}
PATIENT = read_patient(AWKWARD, {**FIELDS, "care_team": {"caretaker": ["desk"]}}, VOCABULARY)
FACTS = [
    Observation("heart_rate", 150.0, 1e9, sensor=AWKWARD, confidence=0.9),
    Observation("activity", "lying", 1e9, sensor="chest"),
    Observation("breathing_rate", None, 1e9, cause="lead off"),
    Observation("on_oxygen", False, 1e9),
    Observation("health_status", "danger", 1e9),
]
EVIDENCE = (Evidence("heart_rate", 150.0, 1e9, limit=105.0),)
ALERT = Alert("1", AWKWARD, "ward", AWKWARD, 1, "high", "physiological", ("caretaker",), (AWKWARD,), 1e9)
ALERTS = [replace(ALERT, evidence=EVIDENCE), replace(ALERT, id="2", cleared_at=1e9 + 0.5, note="seen\x00")]


@pytest.mark.parametrize(
    ("media_type", "name"),
    [("text/turtle", "a.ttl"), ("application/ld+json", "a.jsonld"), ("application/rdf+xml", "a.rdf")],
)
def test_the_context_passes_the_shapes(media_type, name):
    assert findings(context_document(VOCABULARY, PATIENT, FACTS, ALERTS, media_type), name) == []


def test_another_library_reads_the_values_and_the_text_unchanged():
    graph = Graph().parse(data=context_document(VOCABULARY, PATIENT, FACTS, ALERTS), format="turtle")
    [row] = graph.query("""SELECT ?name ?rate WHERE {
        ?patient vkb:has_name ?name ; vkb:has_activity vkb:lying ; vkb:currentObservation ?reading .
        ?reading a sosa:Observation ; sosa:observedProperty vkb:heart_rate ; sosa:hasSimpleResult ?rate .
        [] a vkb:ActiveAlert ; vkb:aboutPatient ?patient ; vkb:hasPriority vkb:HighPriority }""")
    assert [term.toPython() for term in row] == [AWKWARD, 150.0]
