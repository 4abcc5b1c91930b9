"""What is known of a patient, read from a reasoner's snapshot without any rules."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any, Literal

from ..ontology.observation import Value
from ..ontology.terms import Property
from ..ontology.vocabulary import Vocabulary
from . import fusion
from .sources import Reading
from .state import readings_in

Kind = Literal["stream", "spot", "event"]


@dataclass(frozen=True, slots=True)
class Source:
    """One source's newest reading, and what fusion made of it."""

    sensor: str | None
    kind: Kind
    value: Value | None
    time: float
    believed: bool
    verdict: str
    # The pace of a stream or a schedule, to two digits.
    every_seconds: float | None = None


@dataclass(slots=True)
class Fact:
    """A `value` of None is unknown, for the `cause` given.

    Only conclusions have a rule. Only readings have a `kind`, `sources`, and a time `until` which they count.
    """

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
    kind: Kind | None = None
    until: float | None = None
    sources: tuple[Source, ...] = ()


# A fact's value, time, cause, until and kind.
Glance = tuple[Value | None, float, str | None, float | None, Kind | None]


def read_facts(snapshot: Mapping[str, Any], vocabulary: Vocabulary, now: float) -> dict[str, Fact]:
    """The believed reading of each property, stale or not, and the conclusions that stand."""
    known, facts = vocabulary.properties, {}
    for name, stored in readings_in(snapshot, vocabulary).items():
        readings = _fused(known[name], stored, now)
        facts[name] = _fact(known[name], readings[0], _sources(known[name], readings, now), now)
    for name, record in snapshot.get("concluded", {}).items():
        if name in known:
            facts[name] = Fact(**record | {"because": tuple(record["because"])})
    return facts


def glance_at(
    names: Collection[str], snapshot: Mapping[str, Any], vocabulary: Vocabulary, now: float
) -> dict[str, Glance]:
    """A little of some of those facts, which is far quicker. Times are to a tenth of a second."""
    known, found = vocabulary.properties, {}
    wanted = {name: stored for name, stored in snapshot.get("readings", {}).items() if name in names}
    for name, stored in readings_in({**snapshot, "readings": wanted}, vocabulary).items():
        first = _fused(known[name], stored, now)[0]
        value, cause = first.value if first.doubt is None else None, first.doubt or first.cause
        found[name] = value, _tenths(first.time), cause, _tenths(first.until), _kind(known[name], first)
    for name, record in snapshot.get("concluded", {}).items():
        if name in names and name in known:
            found[name] = record["value"], _tenths(record["time"]), record.get("cause"), None, None
    return found


def _tenths(time: float) -> float:
    return (time * 10 + 0.5) // 1 / 10  # `round` goes by way of decimal digits, which is slower


def _fused(known: Property, stored: fusion.Readings, now: float) -> fusion.Readings:
    """No timer follows a property that no rule reads."""
    return stored if stored[0].stands(now) else fusion.fuse(known, stored, now, lambda _value: 0)


def _sources(known: Property, readings: fusion.Readings, now: float) -> tuple[Source, ...]:
    return tuple(
        Source(
            r.sensor,
            _kind(known, r),
            r.value,
            r.time,
            r is readings[0] and r.stands(now),
            fusion.verdict(known, r, readings, now),
            float(f"{gap:.2g}") if (gap := r.usual_gap) else None,
        )
        for r in readings
    )


def _fact(known: Property, first: Reading, sources: tuple[Source, ...], now: float) -> Fact:
    return Fact(
        first.value if first.credible else None,
        first.time,
        now >= first.until,
        first.sensor,
        first.doubt or first.cause,
        first.confidence,
        kind=_kind(known, first),
        until=first.until,
        sources=sources,
    )


def _kind(known: Property, reading: Reading) -> Kind:
    return "event" if known.event else "stream" if reading.flows else "spot"
