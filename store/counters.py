"""Named numbers: revisions that tell a process to reload, and positions in a log."""

from sqlalchemy import Connection, bindparam, select, text

from .schema import counters
from .statements import upsert

_VALUE = select(counters.c.value).where(counters.c.name == bindparam("name"))
_INCREASE = text(
    "INSERT INTO counters (name, value) VALUES (:name, 1)"
    " ON CONFLICT (name) DO UPDATE SET value = counters.value + 1 RETURNING value"
)


def value(db: Connection, name: str) -> int:
    return db.scalar(_VALUE, {"name": name}) or 0


def put(db: Connection, name: str, number: int) -> None:
    upsert(db, counters, name=name, value=number)


def increase(db: Connection, name: str) -> int:
    """The next number. Its row stays locked until the commit, so numbers become visible in order."""
    return db.execute(_INCREASE, {"name": name}).scalar_one()
