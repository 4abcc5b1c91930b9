"""Connections to PostgreSQL, and the advisory locks by which processes know of each other."""

import secrets
from enum import IntEnum
from typing import Any

from sqlalchemy import Engine, create_engine, event, exc, make_url

from ..ontology.errors import InputError

OLDEST_VERSION = 14

# A process that freezes, or whose machine vanishes, must not keep its locks.
_SETTINGS = """
SET idle_in_transaction_session_timeout = '10s'; SET lock_timeout = '12s';
SET tcp_keepalives_idle = 5; SET tcp_keepalives_interval = 2; SET tcp_keepalives_count = 3
"""
_CLIENT = {
    "connect_timeout": 3,
    "tcp_user_timeout": 10_000,
    "keepalives_idle": 5,
    "keepalives_interval": 2,
    "keepalives_count": 3,
    "application_name": "vitalkb",
}
ADDRESS_FORM = (
    "The database's address must look like postgresql://user:password@host/name."
    " Percent-encode any @ in the password."
)


class Lock(IntEnum):
    """The first half of a lock's key. The second half is a token that names its holder."""

    DRIVER = 0x766B6201
    WORKER = 0x766B6202
    WRITING = 0x766B6203
    DUTY = 0x766B6204


LOCKS = """(
    SELECT classid::bigint AS kind, objid::bigint AS token, pid, mode FROM pg_locks
    WHERE locktype = 'advisory' AND objsubid = 2 AND granted
    AND database = (SELECT oid FROM pg_database WHERE datname = current_database())
) AS locks"""


def new_token() -> int:
    return 1 + secrets.randbelow(2**31 - 1)


def postgres_engine(url: str, **pool: Any) -> Engine:
    """Statements commit by themselves unless a transaction is begun, as with SQLite."""
    try:
        address = make_url(url)
    except (exc.ArgumentError, ValueError):
        raise InputError(ADDRESS_FORM) from None
    # Past a bare @ in a password, the rest of it would be read as the host, and be shown in errors.
    if address.drivername not in ("postgresql", "postgres") or "@" in f"{address.host}{address.database}":
        raise InputError(ADDRESS_FORM)
    options = {name: value for name, value in _CLIENT.items() if name not in address.query}
    try:
        engine = create_engine(
            address.set(drivername="postgresql+psycopg"),
            pool_pre_ping=True,
            connect_args={**options, "autocommit": True, "client_encoding": "UTF8"},
            **pool,
        )
    except ImportError:
        raise InputError("PostgreSQL needs an extra: pip install 'vitalkb[cluster]'.") from None
    except (exc.ArgumentError, ValueError):
        raise InputError(ADDRESS_FORM) from None
    event.listen(engine, "connect", _set_up)
    return engine


def _set_up(connection: Any, _record: Any) -> None:
    if (version := connection.info.server_version // 10_000) < OLDEST_VERSION:
        raise InputError(f"The database is PostgreSQL {version}. Use {OLDEST_VERSION} or later.")
    if (encoding := connection.info.parameter_status("server_encoding")) not in ("UTF8", "SQL_ASCII"):
        raise InputError(f"The database's encoding is {encoding}. Make one with `createdb --encoding UTF8`.")
    connection.execute(_SETTINGS)
