"""Where messages go, and the messages that wait to go there."""

from typing import Any

from sqlalchemy import Connection, select

from .schema import destinations, outbox
from .statements import insert


def all_destinations(db: Connection) -> dict[str, dict[str, Any]]:
    return {row.name: row.document for row in db.execute(select(destinations).order_by(destinations.c.name))}


def enqueue(
    db: Connection, message_id: str, destination: str, patient_id: str, body: dict[str, Any], now: float
) -> None:
    """A message is waiting for as long as it has a `due_at`."""
    row = {"id": message_id, "destination": destination, "patient": patient_id, "body": body}
    db.execute(
        insert(db, outbox).values(**row, created_at=now, due_at=now, attempts=0).on_conflict_do_nothing()
    )
