"""Observations and alerts as the JSON that the API, the events and the messages carry."""

from collections.abc import Callable, Iterable
from dataclasses import asdict
from math import inf
from typing import Any

from .alert import Alert, AlertEvent
from .observation import Observation, RetractedObservation
from .terms import Property
from .times import iso
from .vocabulary import Vocabulary

_ALERT_TIMES = (
    *("raised_at", "since", "escalated_at", "renewed_at"),
    *("cleared_at", "acknowledged_at", "snoozed_until"),
)


def unit_code(vocabulary: Vocabulary, name: str) -> str | None:
    known = vocabulary.properties.get(name)
    return known.unit.code if known and known.unit else None


def property_document(known: Property) -> dict[str, Any]:
    fields = {key: None if value in (inf, -inf) else value for key, value in asdict(known).items()}
    return {**fields, "choices": [asdict(choice) for choice in known.choices.values()]}


def observation_document(seen: Observation, vocabulary: Vocabulary) -> dict[str, Any]:
    struck = seen.retraction if isinstance(seen, RetractedObservation) else None
    return {
        "property": seen.property,
        "value": seen.value,
        "unit": unit_code(vocabulary, seen.property),
        "time": iso(seen.time),
        "sensor": seen.sensor,
        "cause": seen.cause,
        "confidence": seen.confidence,
        "spot": seen.spot,
        "retracted": struck is not None,
        "retraction": struck and _with_times(asdict(struck), ("time",), iso),
    }


def alert_document(alert: Alert) -> dict[str, Any]:
    document = _with_times(alert.as_fields(), _ALERT_TIMES, iso)
    document["evidence"] = _evidence(document["evidence"], iso)
    document["earlier"] = [_with_times(was, ("until", "acknowledged_at"), iso) for was in document["earlier"]]
    document["deliveries"] = [_with_times(each, ("time",), iso) for each in document["deliveries"]]
    document["group"] = alert.group or alert.id
    states = {"active": alert.active, "acknowledged": alert.acknowledged, "withdrawn": alert.withdrawn}
    return document | states | {"all_right": alert.all_right}


def event_document(event: AlertEvent, show_time: Callable[[float], Any] = iso) -> dict[str, Any]:
    document = _with_times(asdict(event), ("time", "since"), show_time)
    return {**document, "evidence": _evidence(document["evidence"], show_time)}


def _evidence(evidence: Iterable[dict[str, Any]], show_time: Callable[[float], Any]) -> list[dict[str, Any]]:
    return [_with_times(item, ("time",), show_time) for item in evidence]


def _with_times(
    fields: dict[str, Any], names: tuple[str, ...], show: Callable[[float], Any]
) -> dict[str, Any]:
    return fields | {name: show(fields[name]) for name in names if fields[name] is not None}
