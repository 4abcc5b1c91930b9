"""The bands that a chart is drawn on, found by asking the rules in force what zone each value would be in.

So they are right whether zones come from a table or from rules, for all or for one patient, with personal
limits or without.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import lru_cache
from itertools import count, pairwise
from typing import Any

import orjson

from ...ontology.observation import Observation
from ...ontology.patient import Patient
from ...reasoner.reasoner import Reasoner
from ...reasoner.rulebook import Rulebook

# The values tried first. Between two that differ in their zone, the edge is then found to the unit.
_TRIED = {"heart_rate": range(20, 251, 5), "breathing_rate": range(0, 71, 2)}
# Each value is held this long, so that a rule with a short "for" has its say.
_HELD_S = 60

Band = tuple[str | None, float | None, float | None]


def bands(rulebook: Rulebook, patient: Patient, name: str, activity: str | None, now: float) -> list[Band]:
    """(zone, from, to), rising; None is an open end. Empty where the rules give this property no zone."""
    if name not in _TRIED:
        return []
    aged = {key: value for key, value in patient.profile.items() if key != "birth_date"}
    if (age := patient.age_at(now)) is not None:
        aged["age"] = age
    return _bands(rulebook, orjson.dumps(replace(patient, profile=aged).document()), name, activity)


@lru_cache(maxsize=2048)
def _bands(rulebook: Rulebook, profile: bytes, name: str, activity: str | None) -> list[Band]:
    reasoner = Reasoner(rulebook, Patient.from_document(orjson.loads(profile)), dated=False)
    clock = count(0.0, _HELD_S)

    def zone_at(value: int) -> Any:
        time = next(clock)
        reasoner.observe([Observation("activity", activity, time), Observation(name, float(value), time)])
        reasoner.advance(time + _HELD_S - 1)
        return reasoner.value("", f"{name}_zone")

    tried = [(value, zone_at(value)) for value in _TRIED[name]]
    edges = [edge for low, high in pairwise(tried) for edge in _edges(zone_at, low, high)]
    zones, cuts = [tried[0][1], *(zone for _, zone in edges)], [cut for cut, _ in edges]
    return [band for band in zip(zones, [None, *cuts], [*cuts, None], strict=True) if band[0]]


def _edges(
    zone_at: Callable[[int], Any], low: tuple[int, Any], high: tuple[int, Any]
) -> Iterator[tuple[float, Any]]:
    """Where the zone changes between two (value, zone), and to what."""
    if low[1] == high[1]:
        return
    if high[0] - low[0] == 1:
        yield low[0] + 0.5, high[1]
        return
    value = (low[0] + high[0]) // 2
    middle = value, zone_at(value)
    yield from _edges(zone_at, low, middle)
    yield from _edges(zone_at, middle, high)
