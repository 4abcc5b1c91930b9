"""Brings a database to this release's format, with Alembic."""

from pathlib import Path

from sqlalchemy import Connection, inspect, text

from ...ontology.errors import InputError

_FOLDER = Path(__file__).parent
_REVISIONS = sorted(path.name[:4] for path in (_FOLDER / "versions").glob("[0-9]*.py"))


def migrate(db: Connection) -> None:
    """Runs within the caller's transaction, so a migration that fails leaves the database as it was."""
    if db.dialect.name == "postgresql":
        db.execute(text("SELECT pg_advisory_xact_lock(hashtext('vitalkb migrations'))"))
    stored = None
    if inspect(db).has_table("alembic_version"):
        stored = db.scalar(text("SELECT version_num FROM alembic_version"))
    if stored == _REVISIONS[-1]:
        return
    if stored is not None and stored not in _REVISIONS:
        raise InputError(
            f"The database has format {stored}, from a later release. Upgrade vitalkb to open it."
        )

    from alembic import command
    from alembic.config import Config

    config = Config(attributes={"connection": db})
    config.set_main_option("script_location", str(_FOLDER).replace("%", "%%"))
    command.upgrade(config, "head")
