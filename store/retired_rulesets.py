"""Rule sets that were taken out of force."""

from sqlalchemy import Connection, func, select, tuple_

from .rulesets import Version
from .schema import rulesets

_c = rulesets.c


def listed(db: Connection) -> list[Version]:
    """The version that removed each, by name."""
    newest = select(_c.name, func.max(_c.version)).group_by(_c.name)
    query = select(rulesets).where(tuple_(_c.name, _c.version).in_(newest), _c.text.is_(None))
    return [Version(*row) for row in db.execute(query.order_by(_c.name))]
