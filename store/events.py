"""The log of what happened, which event streams and MQTT follow."""

from dataclasses import dataclass
from typing import Any

from sqlalchemy import Connection, func, insert, select

from . import counters
from .schema import events

# Where a connection keeps what its transaction has added to the log.
NEW_EVENTS = "new events"
_INSERT = insert(events)


@dataclass(frozen=True, slots=True)
class Event:
    """`type` is "alert", "patient" or "rules"; `data["event"]` says what happened."""

    id: int
    time: float
    type: str
    patient: str | None
    data: dict[str, Any]


def append(db: Connection, time: float, type: str, patient_id: str | None, data: dict[str, Any]) -> None:
    number = counters.increase(db, "events")
    db.info.setdefault(NEW_EVENTS, []).append(Event(number, time, type, patient_id, data))
    db.execute(_INSERT, {"id": number, "time": time, "type": type, "patient": patient_id, "data": data})


def withhold(db: Connection, patient_id: str) -> None:
    """Listeners will not get what this transaction has so far logged of a patient."""
    added = db.info.get(NEW_EVENTS, [])
    added[:] = [event for event in added if event.patient != patient_id]


def last_id(db: Connection) -> int:
    return counters.value(db, "events")


def after(db: Connection, event_id: int, limit: int = 500) -> list[Event]:
    rows = db.execute(select(events).where(events.c.id > event_id).order_by(events.c.id).limit(limit))
    return [Event(*row) for row in rows]


def are_all_alerts(db: Connection, after_id: int, last_id: int) -> bool:
    """Whether the events between these are all of alerts, and none of them has been deleted."""
    of_alerts = events.c.id > after_id, events.c.id <= last_id, events.c.type == "alert"
    return after_id == last_id or db.scalar(select(func.count()).where(*of_alerts)) == last_id - after_id
