"""A cluster's partitions: who owns each, and how far its stream has been carried out."""

from collections.abc import Collection
from dataclasses import dataclass

import orjson
from sqlalchemy import Connection, func, insert, select, update

from ..ontology.errors import InputError, UnavailableError
from . import counters, leases
from .postgres import new_token
from .schema import partitions

USUAL_COUNT = 64

_c = partitions.c
_NAME = "cluster"
_ADVANCE = """
UPDATE partitions SET position = new.position, stamp = new.stamp, clock = new.clock, rules = new.rules
FROM json_populate_recordset(NULL::partitions, %s::json) AS new
WHERE partitions.number = new.number AND partitions.owner = new.owner
"""


@dataclass(slots=True)
class Partition:
    """`clock` is the time that its patients' timers have reached; `rules`, the revision in force for them."""

    number: int
    owner: int | None
    position: int
    stamp: int
    clock: float
    rules: int


def lay_out(db: Connection, count: int | None) -> tuple[str, int]:
    """The cluster's name and its number of partitions. The first node to start settles both."""
    db.exec_driver_sql("SELECT pg_advisory_xact_lock(hashtext('vitalkb partitions'))")
    settled = db.scalar(select(func.count()).select_from(partitions))
    if not settled:
        settled = count or USUAL_COUNT
        new = {"position": 0, "stamp": 0, "clock": 0.0, "rules": 0}
        db.execute(insert(partitions), [{"number": number, **new} for number in range(settled)])
        counters.put(db, _NAME, new_token())
    if count not in (None, settled):
        raise InputError(f"This database's cluster has {settled} partitions. Leave out partitions={count}.")
    return f"{counters.value(db, _NAME):08x}", settled


def listed(db: Connection) -> tuple[list[Partition], list[int]]:
    """Every partition, and the live workers. An `owner` whose lease is over is given as None."""
    found = [Partition(*row) for row in db.execute(select(partitions).order_by(_c.number))]
    # Read second, so that a worker which joins in between is not taken for dead.
    live = leases.workers(db)
    for partition in found:
        partition.owner = partition.owner if partition.owner in live else None
    return found, live


def take(db: Connection, token: int, most: int) -> list[Partition]:
    """Takes up to `most` of those without a live owner, but none that a transaction is still writing."""
    leases.fence(db, token)
    others = db.execute(select(_c.number, _c.owner).where(_c.owner.is_distinct_from(token))).all()
    live = leases.workers(db)
    taken = []
    for number, owner in others:
        if owner not in live and len(taken) < most:
            same = select(_c.number).where(_c.number == number, _c.owner.is_not_distinct_from(owner))
            claim = update(partitions).where(_c.number.in_(same.with_for_update(skip_locked=True)))
            taken += [Partition(*row) for row in db.execute(claim.values(owner=token).returning(partitions))]
    return taken


def release(db: Connection, token: int, numbers: Collection[int]) -> None:
    db.execute(update(partitions).where(_c.number.in_(numbers), _c.owner == token).values(owner=None))


def advance(db: Connection, changed: list[Partition]) -> None:
    """Stores one worker's new places. It refuses the whole transaction unless that still owns them all."""
    leases.fence(db, changed[0].owner or 0)
    if db.exec_driver_sql(_ADVANCE, (orjson.dumps(changed).decode(),)).rowcount != len(changed):
        raise UnavailableError("Another worker has taken over a partition.")
