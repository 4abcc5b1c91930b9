"""Alerts: one row an episode."""

from collections.abc import Collection, Iterable
from dataclasses import replace
from typing import Any

from sqlalchemy import Connection, Row, bindparam, or_, select, tuple_

from ..ontology.alert import Alert, deliveries_for
from ..ontology.errors import NotFoundError
from . import groups
from .schema import alerts
from .statements import upsert

_c = alerts.c
_BY_ID = select(alerts).where(_c.id == bindparam("id"))
_OPEN = select(alerts).where(_c.cleared_at.is_(None), _c.patient == bindparam("patient"))


def _alerts(db: Connection, rows: Iterable[Row[Any]]) -> list[Alert]:
    found = [Alert.from_fields(row._asdict()) for row in rows]
    deliveries = groups.deliveries_of(db, {alert.group for alert in found if alert.group})
    return [
        replace(alert, deliveries=deliveries_for(alert, deliveries[alert.group]))
        if alert.group in deliveries
        else alert
        for alert in found
    ]


def save(db: Connection, alert: Alert) -> None:
    """Its deliveries are its group's, and are saved there."""
    upsert(db, alerts, **{name: value for name, value in alert.as_fields().items() if name != "deliveries"})


def find(db: Connection, alert_id: str) -> Alert | None:
    return next(iter(_alerts(db, db.execute(_BY_ID, {"id": alert_id}))), None)


def get(db: Connection, alert_id: str) -> Alert:
    alert = find(db, alert_id)
    if alert is None:
        raise NotFoundError(f"There is no alert {alert_id!r:.80}. GET /alerts lists them.")
    return alert


def open_for(db: Connection, patient_id: str) -> list[Alert]:
    rows = db.execute(_OPEN, {"patient": patient_id})
    return sorted(_alerts(db, rows), key=lambda alert: (alert.raised_at, alert.id), reverse=True)


def in_group(db: Connection, group_id: str, limit: int) -> list[Alert]:
    """The active ones first, then the newest."""
    order = _c.cleared_at.is_not(None), _c.raised_at.desc(), _c.id
    return _alerts(db, db.execute(select(alerts).where(_c.group == group_id).order_by(*order).limit(limit)))


def listed(
    db: Connection,
    *,
    patients: Collection[str] | None = None,
    active: bool | None = None,
    acknowledged: bool | None = None,
    start: float | None = None,
    end: float | None = None,
    after: tuple[float, str] | None = None,
    limit: int | None = None,
    **equal: str | None,
) -> list[Alert]:
    """Newest first: the alerts that were active at some time from `start` to `end`.

    `patients=None` is everyone. `after` is the last (raised_at, id) of the page before.
    `equal` picks by other columns, such as `priority="high"`.
    """
    # Few alerts are active: "+ 0" keeps the planner from walking all history for the sake of its order.
    raised_at = _c.raised_at + 0 if active else _c.raised_at
    query = select(alerts).order_by(raised_at.desc(), _c.id.desc()).limit(limit)
    query = query.filter_by(**{name: value for name, value in equal.items() if value is not None})
    if patients is not None:
        query = query.where(_c.patient.in_(patients))
    for column, is_null in ((_c.cleared_at, active), (_c.acknowledged_at, _opposite(acknowledged))):
        if is_null is not None:
            query = query.where(column.is_(None) if is_null else column.is_not(None))
    if start is not None:
        query = query.where(or_(_c.cleared_at.is_(None), _c.cleared_at >= start))
    if end is not None:
        query = query.where(_c.raised_at <= end)
    if after is not None:
        query = query.where(tuple_(_c.raised_at, _c.id) < after)
    return _alerts(db, db.execute(query))


def _opposite(truth: bool | None) -> bool | None:
    return None if truth is None else not truth
