"""The requests that the server has not yet confirmed, on disk, oldest first."""

import os
import sqlite3
from collections.abc import Sequence
from pathlib import Path

from ...ontology.errors import InputError
from .outgoing import Request

_VERSION = 1
_TABLE = """
CREATE TABLE requests (number INTEGER PRIMARY KEY AUTOINCREMENT, patient TEXT, route TEXT, body BLOB);
CREATE INDEX requests_by_route ON requests (route);
"""


class Spool:
    """Each request names its patient, so a gateway that is handed on cannot misfile what it holds."""

    def __init__(self, path: Path, limit_bytes: int) -> None:
        self._limit_bytes = limit_bytes
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            os.close(os.open(path, os.O_CREAT | os.O_RDWR, 0o600))
        except OSError as error:
            raise InputError(f"{path}: {error.strerror}. Name another file with --spool.") from None
        self._database = sqlite3.connect(path, timeout=0)
        try:
            self._prepare()
        except sqlite3.Error as error:
            self.close()
            busy = "locked" in str(error)
            cause = (
                "another gateway is using it" if busy else f"not a spool that this version reads ({error})"
            )
            raise InputError(f"{path}: {cause}. Name another file with --spool.") from None

    def _prepare(self) -> None:
        self._database.execute("PRAGMA locking_mode = EXCLUSIVE")
        if not self._number("SELECT count(*) FROM sqlite_master"):
            self._database.executescript(f"BEGIN; {_TABLE} PRAGMA user_version = {_VERSION}; COMMIT;")
        if (version := self._number("PRAGMA user_version")) != _VERSION:
            raise sqlite3.DatabaseError(f"format {version}")
        self._database.executescript("PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL;")
        self._bytes = self._number("SELECT coalesce(sum(length(body)), 0) FROM requests")

    def _number(self, query: str) -> int:
        return self._database.execute(query).fetchone()[0]

    def __len__(self) -> int:
        return self._number("SELECT count(*) FROM requests")

    def add(self, patient: str, requests: Sequence[Request]) -> int:
        """Stores the requests, and says how many old ones had to make room: raw signals go first."""
        with self._database:
            self._database.executemany(
                "INSERT INTO requests (patient, route, body) VALUES (?, ?, ?)",
                [(patient, request.route, request.body) for request in requests],
            )
        self._bytes += sum(len(request.body) for request in requests)
        dropped = 0
        while self._bytes > self._limit_bytes:
            oldest_signal = self._number("SELECT min(number) FROM requests WHERE route = 'signals'")
            self.remove(oldest_signal or self._number("SELECT min(number) FROM requests"))
            dropped += 1
        return dropped

    def oldest(self) -> tuple[int, str, Request] | None:
        """The next request to send, with its number and its patient."""
        query = "SELECT number, patient, route, body FROM requests ORDER BY number LIMIT 1"
        row = self._database.execute(query).fetchone()
        return row and (row[0], row[1], Request(row[2], row[3]))

    def remove(self, number: int) -> None:
        self._bytes -= self._number(
            f"SELECT coalesce(sum(length(body)), 0) FROM requests WHERE number = {number:d}"
        )
        with self._database:
            self._database.execute("DELETE FROM requests WHERE number = ?", (number,))

    def close(self) -> None:
        self._database.close()
