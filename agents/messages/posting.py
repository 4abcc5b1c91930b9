"""Decides where a group's message goes and what it holds, and puts it in the outbox."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal

from sqlalchemy import Connection

from ...ontology.alert import BACKUP, SYSTEM, Alert, Delivery, Priority, Role, stable_id
from ...ontology.documents import alert_document
from ...ontology.patient import Patient
from ...ontology.times import iso
from ...store import groups, outbox
from ...store.groups import Group
from ..grouping import gravity
from .wording import Body

Reason = Literal["raised", "worse", "found late", "escalated", "unanswered", "cleared"]

# The pause before each reminder. The last one repeats.
REMINDER_PAUSES_S: dict[Priority, tuple[float, ...]] = {
    "high": (115, 120, 180, 300, 600, 900),
    "medium": (1800, 7200, 14400),
}
MOST_NAMED = 12
# With a destination's name, the rule of the alert that says so.
UNDELIVERED = "Message not delivered to "

_TYPES = {"raised": "alert.raised", "cleared": "alert.cleared"}


@dataclass(frozen=True, slots=True)
class News:
    """Something to say of an alert, as the alert stood at `time`."""

    alert: Alert
    reason: Reason
    time: float


def next_reminder(priority: Priority, reminders: int, now: float) -> float | None:
    pauses = REMINDER_PAUSES_S.get(priority)
    return now + pauses[min(reminders, len(pauses) - 1)] if pauses else None


class Poster:
    """Posts one patient's messages, in the caller's transaction."""

    def __init__(self, db: Connection, patient: Patient, now: float) -> None:
        self._db, self._patient, self._now = db, patient, now

    @cached_property
    def _destinations(self) -> dict[str, dict[str, Any]]:
        return outbox.all_destinations(self._db)

    def defaults_for(self, role: Role) -> list[str]:
        return [name for name, found in self._destinations.items() if role in found.get("default_for", ())]

    def destinations_of(self, role: Role) -> Sequence[str]:
        """The care team's, else those that are that role's default."""
        return self._patient.care_team.get(role) or self.defaults_for(role)

    def audience(self, alerts: Sequence[Alert], earlier: Sequence[Delivery]) -> dict[Role, list[str]]:
        """The destinations of these alerts' recipients, and the backups that have been called in."""
        recipients: list[Role] = [recipient for alert in alerts for recipient in alert.recipients]
        found: dict[Role, list[str]] = {role: list(self.destinations_of(role)) for role in recipients}
        if alerts[0].ruleset == SYSTEM and alerts[0].rule.startswith(UNDELIVERED):
            failing = alerts[0].rule.removeprefix(UNDELIVERED)
            # Its good addresses have the message itself, and need no second one about it.
            if outbox.fails_in_part(self._db, failing):
                found = {
                    role: [name for name in names if name != failing]
                    for role, names in found.items()
                    if names != [failing]
                }
        backups = [each.destination for each in earlier if each.recipient == BACKUP and each.destination]
        if backups:
            found[BACKUP] = backups
        return found

    def tell(self, group: Group, news: Sequence[News], others: Sequence[Alert]) -> None:
        """One message to each destination: the gravest of its `news`, which comes first, and the rest."""
        group = replace(group, told_at=self._now, messages=group.messages + 1)
        first = next_reminder(max((item.alert for item in news), key=gravity).priority, 0, self._now)
        if first is not None and (group.remind_at is None or first < group.remind_at):
            group = replace(group, reminders=0, remind_at=first)
        groups.save(self._db, group)
        earlier = groups.deliveries_of(self._db, [group.id]).get(group.id, []) if group.messages > 1 else []
        audience = self.audience([item.alert for item in news], earlier)
        for name in sorted({name for names in audience.values() for name in names}):
            roles: list[Role] = [role for role, names in audience.items() if name in names]
            self.post(group, name, roles, self.body(news, others, roles))
        self.note_nobody(group, audience)

    def tell_cleared(self, alert: Alert, time: float) -> None:
        names = {name for role in alert.recipients for name in self.destinations_of(role)}
        names |= {each.destination for each in alert.deliveries if each.destination}
        for name in sorted(name for name in names if self._destinations.get(name, {}).get("send_cleared")):
            body = self.body([News(alert, "cleared", time)], [], [BACKUP])
            message_id = stable_id(alert.id, "cleared", round(float(time), 3), name)
            outbox.enqueue(self._db, message_id, name, self._patient.id, body, self._now)

    def post(self, group: Group, name: str, followed_for: Collection[Role], body: Body) -> None:
        """The group's alerts will show this message's fate for the roles in `followed_for`."""
        message_id = stable_id(group.id, group.messages, round(float(self._now), 3), name)
        outbox.enqueue(self._db, message_id, name, self._patient.id, body, self._now)
        for role in followed_for:
            groups.save_delivery(self._db, group, Delivery(role, name, "waiting", self._now), message_id)

    def note_nobody(self, group: Group, audience: dict[Role, list[str]]) -> None:
        for role, names in audience.items():
            if not names:
                cause = None if self._destinations else "the site has no destinations"
                groups.save_delivery(self._db, group, Delivery(role, None, "nobody", self._now, cause))

    def body(self, news: Sequence[News], others: Sequence[Alert], roles: Collection[Role]) -> Body:
        """It holds only the alerts that are meant for these roles. A backup stands in for any."""

        def is_theirs(alert: Alert) -> bool:
            return BACKUP in roles or any(role in alert.recipients for role in roles)

        lead, *rest = (item for item in news if is_theirs(item.alert))
        named: dict[tuple[str, str], Alert] = {}
        for alert in (lead.alert, *(item.alert for item in rest), *filter(is_theirs, others)):
            named.setdefault((alert.ruleset, alert.rule), alert)
        data, *together = map(_document, list(named.values())[: 1 + MOST_NAMED])
        about = {key: self._patient.profile.get(key) for key in ("name", "bed", "time_zone")}
        return {
            "type": _TYPES.get(lead.reason, "alert.escalated"),
            "timestamp": iso(lead.time),
            "data": {**data, "about": about, "reason": lead.reason, "together": together},
        }


def _document(alert: Alert) -> dict[str, Any]:
    """Without its deliveries, which the message itself outdates."""
    return {key: value for key, value in alert_document(alert).items() if key != "deliveries"}
