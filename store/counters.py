"""Named numbers: revisions that tell a process to reload, and positions in a log."""

from sqlalchemy import Connection, select

from .schema import counters
from .statements import insert, upsert


def value(db: Connection, name: str) -> int:
    return db.scalar(select(counters.c.value).where(counters.c.name == name)) or 0


def put(db: Connection, name: str, number: int) -> None:
    upsert(db, counters, name=name, value=number)


def increase(db: Connection, name: str) -> int:
    """The next number. Its row stays locked until the commit, so numbers become visible in order."""
    statement = insert(db, counters).values(name=name, value=1)
    statement = statement.on_conflict_do_update(index_elements=["name"], set_={"value": counters.c.value + 1})
    return db.execute(statement.returning(counters.c.value)).scalar_one()
