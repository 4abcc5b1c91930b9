"""The statements that SQLite and PostgreSQL spell alike, but SQLAlchemy builds apart."""

from collections.abc import Sequence
from functools import cache
from typing import Any

from sqlalchemy import Connection, Table
from sqlalchemy.dialects import postgresql, sqlite


def _insert(dialect: str, table: Table) -> sqlite.Insert | postgresql.Insert:
    return sqlite.insert(table) if dialect == "sqlite" else postgresql.insert(table)


def insert(db: Connection, table: Table) -> sqlite.Insert | postgresql.Insert:
    """An INSERT that can say what happens on a conflict."""
    return _insert(db.dialect.name, table)


def upsert(db: Connection, table: Table, **row: Any) -> None:
    """Adds the row, or sets these columns of the one with its key."""
    db.execute(_upsert(db.dialect.name, table, tuple(row)), row)


@cache
def _upsert(dialect: str, table: Table, columns: tuple[str, ...]) -> sqlite.Insert | postgresql.Insert:
    statement, key = _insert(dialect, table), [column.name for column in table.primary_key]
    changes = {name: statement.excluded[name] for name in columns if name not in key}
    return statement.on_conflict_do_update(index_elements=key, set_=changes)


def insert_many(
    db: Connection, table: Table, columns: tuple[str, ...], rows: Sequence[tuple[Any, ...]], conflict: str
) -> None:
    """For what is written with every frame: plain tuples, handed straight to the driver."""
    if rows:
        db.exec_driver_sql(_text(db.dialect.name, table.name, columns, conflict), list(rows))


@cache
def _text(dialect: str, table: str, columns: tuple[str, ...], conflict: str) -> str:
    marks = ", ".join(["?" if dialect == "sqlite" else "%s"] * len(columns))
    return f"INSERT INTO {table} ({', '.join(columns)}) VALUES ({marks}) ON CONFLICT {conflict}"
