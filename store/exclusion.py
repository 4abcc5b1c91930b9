"""One manager to a store: a second would raise every alert again."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from sqlalchemy import text

from ..ontology.errors import InputError
from .database import Store, private_file

LOCK_FILE = "vitalkb.lock"


@contextmanager
def exclusive(place: Path | str) -> Iterator[Store]:
    """Opens a store for this process alone. The lock goes with the process, however that ends."""
    if isinstance(place, Path):
        with folder_lock(place), closing(Store.open(place)) as store:
            yield store
        return
    with closing(Store.open(place)) as store, store.read() as db:
        if not db.scalar(text("SELECT pg_try_advisory_lock(hashtext('vitalkb manager'))")):
            raise InputError(
                "Another server uses this database. Stop it, or run both with --nats as a cluster."
            )
        db.commit()
        yield store


@contextmanager
def folder_lock(folder: Path) -> Iterator[None]:
    # SQLite's own file lock, since it works alike on every system.
    with closing(
        sqlite3.connect(private_file(folder / LOCK_FILE), timeout=0.5, check_same_thread=False)
    ) as lock:
        try:
            lock.execute("PRAGMA journal_mode=OFF")
            lock.execute("BEGIN EXCLUSIVE")
        except sqlite3.OperationalError:
            raise InputError(
                f"{folder}: another server is using this data folder. Stop it, or name another with --data."
            ) from None
        yield
