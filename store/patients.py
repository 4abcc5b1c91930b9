"""Patients, and the saved state of their teams."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

from sqlalchemy import Connection, Row, delete, select, update

from ..ontology.errors import NotFoundError
from ..ontology.patient import Patient
from . import events, schema
from .schema import patients, teams
from .statements import insert_many, upsert


@dataclass(frozen=True, slots=True)
class Stay:
    patient: Patient
    admitted_at: float
    discharged_at: float | None


def _stay(row: Row[Any]) -> Stay:
    return Stay(Patient.from_document(row.document), row.admitted_at, row.discharged_at)


def find(db: Connection, patient_id: str) -> Stay | None:
    row = db.execute(select(patients).where(patients.c.id == patient_id)).first()
    return _stay(row) if row else None


def get(db: Connection, patient_id: str) -> Stay:
    stay = find(db, patient_id)
    if stay is None:
        raise NotFoundError(f"There is no patient {patient_id!r:.80}. Admit them with PUT /patients/{{id}}.")
    return stay


def listed(
    db: Connection,
    *,
    among: Collection[str] | None = None,
    discharged: bool | None = False,
    after: str | None = None,
    limit: int | None = None,
) -> list[Stay]:
    """By id. `among=None` is everyone; `discharged=None` is present and former patients alike."""
    query = select(patients).order_by(patients.c.id).limit(limit)
    if among is not None:
        query = query.where(patients.c.id.in_(among))
    if discharged is not None:
        left = patients.c.discharged_at
        query = query.where(left.is_not(None) if discharged else left.is_(None))
    if after is not None:
        query = query.where(patients.c.id > after)
    return [_stay(row) for row in db.execute(query)]


def save(db: Connection, patient: Patient, admitted_at: float) -> None:
    upsert(
        db, patients, id=patient.id, document=patient.document(), admitted_at=admitted_at, discharged_at=None
    )


def discharge(db: Connection, patient_id: str, time: float) -> None:
    db.execute(update(patients).where(patients.c.id == patient_id).values(discharged_at=time))
    db.execute(delete(teams).where(teams.c.patient == patient_id))


def erase(db: Connection, patient_id: str) -> None:
    """Removes all that is known of a patient. The audit trail keeps who did what under that id."""
    for table in schema.metadata.sorted_tables:
        if "patient" in table.c and table is not schema.audit:
            db.execute(delete(table).where(table.c.patient == patient_id))
    events.withhold(db, patient_id)
    db.execute(update(schema.audit).where(schema.audit.c.patient == patient_id).values(detail=None))
    db.execute(delete(patients).where(patients.c.id == patient_id))


def team_state(db: Connection, patient_id: str) -> bytes | None:
    """As JSON."""
    return db.scalar(select(teams.c.state).where(teams.c.patient == patient_id))


def team_states(db: Connection) -> dict[str, bytes]:
    """Every team's state as JSON, left for the caller to decode where it has changed."""
    return {row.patient: row.state for row in db.execute(select(teams)).all()}


def save_team_states(db: Connection, states: Sequence[tuple[str, bytes]]) -> None:
    insert_many(db, teams, ("patient", "state"), states, "(patient) DO UPDATE SET state = excluded.state")
