"""What is known of a patient, read from a reasoner's snapshot without any rules."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ..ontology.errors import VitalKBError
from ..ontology.observation import Value
from ..ontology.vocabulary import Vocabulary
from .state import SNAPSHOT_VERSION


@dataclass(slots=True)
class Fact:
    """A `value` of None is unknown, for the `cause` given. Only conclusions have a rule."""

    value: Value | None
    time: float
    stale: bool = False
    sensor: str | None = None
    cause: str | None = None
    confidence: float | None = None
    ruleset: str | None = None
    rule: str | None = None
    version: int | None = None
    because: tuple[str, ...] = ()


def checked_snapshot(snapshot: Mapping[str, Any]) -> Mapping[str, Any]:
    if snapshot.get("version", SNAPSHOT_VERSION) > SNAPSHOT_VERSION:
        raise VitalKBError(
            "this patient's state was stored by a later version of vitalkb. Upgrade to open it."
        )
    return snapshot


def read_facts(snapshot: Mapping[str, Any], vocabulary: Vocabulary, now: float) -> dict[str, Fact]:
    """The latest reading of each property, stale or not, and the conclusions that stand."""
    facts = {
        name: Fact(value, time, now >= time + known.current_for_s, sensor, cause, confidence)
        for name, (value, time, sensor, cause, confidence, *_) in checked_snapshot(snapshot)
        .get("readings", {})
        .items()
        if (known := vocabulary.properties.get(name))
    }
    for name, record in snapshot.get("concluded", {}).items():
        if name in vocabulary.properties:
            facts[name] = Fact(**record | {"because": tuple(record["because"])})
    return facts
