"""Leases, as PostgreSQL gives them: a lock that ends with its session, and a session that ends in silence."""

import time
import zlib
from contextlib import suppress

from sqlalchemy import Connection, exc

from ..ontology.errors import UnavailableError
from .database import Store, explained
from .postgres import LOCKS, Lock

LEASE_S = 5.0


class Lease:
    """Holds a lock on a connection of its own, until it is closed or goes `LEASE_S` without being renewed."""

    def __init__(self, db: Connection, token: int) -> None:
        self.token = token
        self._db, self._ends_at = db, time.monotonic() + LEASE_S

    @classmethod
    def take(cls, store: Store, kind: Lock, token: int) -> "Lease | None":
        """None if another holds it."""
        with explained():
            db = store.engine.connect()
            try:
                if not db.exec_driver_sql(f"SELECT pg_try_advisory_lock({kind}, {token})").scalar():
                    db.close()
                    return None
                lease = cls(db, token)
                db.exec_driver_sql(f"SET idle_session_timeout = {LEASE_S * 1000:.0f}")
            except BaseException:
                _discard(db)
                raise
        return lease

    @property
    def held(self) -> bool:
        """As far as this process knows. Only `fence` is sure."""
        return time.monotonic() < self._ends_at

    def renew(self) -> bool:
        """Also ends the transactions of workers whose lease is over: their row locks would stop everyone."""
        asked_at = time.monotonic()
        try:
            self._db.exec_driver_sql(_EVICT)
        except exc.SQLAlchemyError:
            return False
        self._ends_at = asked_at + LEASE_S
        return True

    def close(self) -> None:
        self._ends_at = 0.0
        _discard(self._db)


# A lock on WORKER that is only shared is `fence` finding that the lease is over.
WORKERS = f"SELECT token FROM {LOCKS} WHERE kind = {Lock.WORKER} AND mode = 'ExclusiveLock'"
_EVICT = f"""
SELECT pg_terminate_backend(pid) FROM {LOCKS} JOIN pg_stat_activity USING (pid)
WHERE kind = {Lock.WRITING} AND usename = session_user AND token NOT IN ({WORKERS})
"""
_FENCE = f"""
SELECT pg_advisory_xact_lock_shared({Lock.WRITING}, %(token)s),
    pg_try_advisory_xact_lock_shared({Lock.WORKER}, %(token)s)
"""


def _discard(db: Connection) -> None:
    with suppress(exc.SQLAlchemyError):
        db.invalidate()
        db.close()


def duty_token(name: str) -> int:
    return zlib.crc32(name.encode()) >> 1


def workers(db: Connection) -> list[int]:
    """The tokens of the workers whose leases hold, in order."""
    return sorted(db.exec_driver_sql(WORKERS).scalars())


def fence(db: Connection, token: int) -> None:
    """Refuses a worker's transaction if its lease is over, and lets others end it if that happens later."""
    if db.exec_driver_sql(_FENCE, {"token": token}).one()[1]:
        raise UnavailableError("This worker's lease has run out.")
