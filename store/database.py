"""Opens the database, SQLite or PostgreSQL, and hands out transactions."""

import os
import sqlite3
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path
from typing import Any

from sqlalchemy import URL, Connection, Engine, create_engine, event, exc

from ..ontology.errors import InputError, UnavailableError
from .damage import ADVICE, Damage, shows_damage
from .events import NEW_EVENTS, Event
from .migrations import migrate
from .postgres import postgres_engine

DATABASE_FILE = "vitalkb.db"
LOCK_WAIT_S = 2
WRITER_CACHE_MB = 48

_PRAGMAS = (
    "journal_mode=WAL",
    "synchronous=FULL",
    "fullfsync=ON",  # on macOS, a plain sync leaves the data in the disk's cache
    "secure_delete=ON",
    "journal_size_limit=67108864",
    "wal_autocheckpoint=400",  # every reply waits for a checkpoint, so they are kept small
)


class Store:
    """The database. The other modules here are functions on a connection from `read` or `write`."""

    def __init__(self, url: str) -> None:
        self.url = url
        self.engine = _engine(url)
        self.embedded = self.engine.dialect.name == "sqlite"
        # SQLite has one writer, and would make our own threads poll for their turn.
        self._turn = threading.Lock() if self.embedded else nullcontext()
        # Each commit empties the page caches of SQLite's other connections, so all writes share one.
        self._writer = _sqlite_engine(url, WRITER_CACHE_MB, pool_size=1) if self.embedded else self.engine
        self.damage = Damage(Path(self.engine.url.database or "") if self.embedded else None)
        # The process before may have been killed with an erased patient in the journal.
        self._journal_is_due = self.embedded
        # Called on the writer's thread, with the events that a transaction of this process has committed.
        self.on_events: Callable[[list[Event]], None] = lambda _events: None

    @classmethod
    def open(cls, place: Path | str) -> "Store":
        """The store in a data folder or at a postgresql:// address, made or migrated as needed."""
        store = cls(place if isinstance(place, str) else _sqlite_url(place))
        try:
            with store.write() as db:
                migrate(db)
        except BaseException:
            store.close()
            raise
        return store

    @contextmanager
    def read(self) -> Iterator[Connection]:
        with explained(self.damage), self.engine.connect() as db:
            yield db

    @contextmanager
    def write(self) -> Iterator[Connection]:
        """One transaction, on disk when the block ends."""
        with explained(self.damage), self._turn, self._writer.begin() as db:
            db.exec_driver_sql("BEGIN IMMEDIATE" if self.embedded else "BEGIN")
            added = db.info[NEW_EVENTS] = []
            yield db
        if added:
            self.on_events(added)

    def empty_journal(self, wait_s: float = 0.5) -> None:
        """Leaves no copy of deleted rows in SQLite's write-ahead log.

        A read that is open keeps the log in use, and all writes wait while this does. So it soon gives up,
        and `finish_erasing` tries again.
        """
        if self.embedded:
            self._journal_is_due = True
            with self._turn, self.read() as db:
                db.exec_driver_sql(f"PRAGMA busy_timeout={wait_s * 1000:.0f}")
                try:
                    self._journal_is_due = bool(
                        db.exec_driver_sql("PRAGMA wal_checkpoint(TRUNCATE)").scalar()
                    )
                finally:
                    db.exec_driver_sql(f"PRAGMA busy_timeout={LOCK_WAIT_S * 1000:.0f}")

    def finish_erasing(self) -> None:
        if self._journal_is_due:
            self.empty_journal(wait_s=0.05)

    def check_for_damage(self) -> None:
        if self.damage.check():
            self.close()  # The connections may have damaged pages in their caches. New ones are opened.

    def close(self) -> None:
        self.engine.dispose()
        self._writer.dispose()


@contextmanager
def explained(damage: Damage | None = None) -> Iterator[None]:
    """Turns what is the database's fault, and not the statement's, into UnavailableError."""
    try:
        yield
    except (exc.IntegrityError, exc.ProgrammingError):
        raise
    except exc.DataError as error:
        raise InputError(
            "PostgreSQL takes no null character, and no number that large. Take it out."
        ) from error
    except (exc.DBAPIError, exc.TimeoutError) as error:
        original = getattr(error, "orig", "no connection is free")
        if str(getattr(original, "sqlstate", "")).startswith("54"):  # Too large for PostgreSQL, ever.
            raise
        if shows_damage(getattr(error, "orig", None)):
            if damage:
                damage.note()
            raise UnavailableError(f"Nothing was stored. {ADVICE}") from error
        cause = str(original).partition("\n")[0]
        raise UnavailableError(
            f"The database cannot be used ({cause}). Nothing was stored: try again shortly."
        ) from error


def private_file(path: Path) -> Path:
    """Makes the file and its folder, for the owner only. SQLite gives its journals the same mode."""
    try:
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        # Closing a file that is open already would release this process's locks on it.
        if not path.exists():
            os.close(os.open(path, os.O_CREAT | os.O_WRONLY, 0o600))
    except OSError as error:
        raise InputError(f"{path.parent}: {error.strerror}. Name a folder that you may write to.") from None
    return path.absolute()


def lost_database(folder: Path, how: str) -> InputError:
    return InputError(
        f"{folder / DATABASE_FILE} {how}, so the server would start with no patients and watch nobody."
        " Put the file back, or use `vitalkb restore` with a backup and a new folder."
        " To begin anew, name a new folder with --data."
    )


def _sqlite_url(folder: Path) -> str:
    with suppress(OSError):
        if (folder / DATABASE_FILE).stat().st_size == 0:
            raise lost_database(folder, "is empty")
    return URL.create("sqlite", database=str(private_file(folder / DATABASE_FILE))).render_as_string()


def _engine(url: str) -> Engine:
    pool = {"pool_size": 8, "max_overflow": 24, "pool_timeout": 5}
    if url.startswith("sqlite:"):
        return _sqlite_engine(url, 2, **pool)
    return postgres_engine(url, hide_parameters=True, **pool)


def _sqlite_engine(url: str, cache_mb: int, **pool: int) -> Engine:
    def set_up(connection: sqlite3.Connection, _record: Any) -> None:
        for pragma in (*_PRAGMAS, f"cache_size=-{cache_mb * 1024}"):
            connection.execute(f"PRAGMA {pragma}")

    arguments = {"timeout": LOCK_WAIT_S, "isolation_level": None, "cached_statements": 256}
    engine = create_engine(url, connect_args=arguments, hide_parameters=True, **pool)
    event.listen(engine, "connect", set_up)
    return engine
