"""Alerts, and the events that make up an alert's life."""

import uuid
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Final, Literal

from .observation import Value
from .terms import NAMESPACE

Priority = Literal["low", "medium", "high"]
Kind = Literal["physiological", "technical"]
# One of these, or one that a rule set declares.
Recipient = str
RECIPIENTS = ("patient", "caretaker", "emergency service")
# No rule names the backup: it is called in when a high alert goes unanswered.
Role = str
DeliveryState = Literal["delivered", "waiting", "failed", "nobody"]

BACKUP: Final = "backup"

# Words by which the reasoner explains an alert that ends with its rule, or with a change of limits.
RULE_GONE = ("The rule was removed", "The rule no longer applies")
NOT_A_RECOVERY = "This is not a recovery."
# The server's own alerts stand under this rule set, which nobody can save.
SYSTEM = "system"
# How the sentence begins that is added to a fall's grounds when the wearer answers it.
ALL_RIGHT = '"I am all right" was pressed'


def rank(priority: Priority) -> int:
    return ("low", "medium", "high").index(priority)


def stable_id(*parts: object) -> str:
    """The same episode, group or message gets the same id, whichever process makes it and however often."""
    return str(uuid.uuid5(uuid.NAMESPACE_URL, NAMESPACE + repr(parts)))


@dataclass(frozen=True, slots=True)
class Evidence:
    """One value that a conclusion rests on, and the limit that it was held against."""

    property: str
    value: Value | None
    time: float | None = None
    sensor: str | None = None
    limit: float | None = None


@dataclass(frozen=True, slots=True)
class AlertEvent:
    """A turn in one episode. A patient has at most one open episode for a rule of a rule set.

    `because` is in sentences: the grounds when raised or escalated, the reason when cleared.
    `since` is when the condition began to hold. An escalation carries the new priority and recipients.
    One that is `renewed` says that things are worse, so that an earlier answer no longer counts.
    One that is `restated` only puts the grounds right, after a reading was taken back.
    A `late` turn rests on readings that arrived long after they were taken.
    """

    event: Literal["raised", "escalated", "cleared"]
    time: float
    ruleset: str
    rule: str
    priority: Priority
    kind: Kind
    recipients: tuple[Recipient, ...]
    because: tuple[str, ...]
    since: float | None = None
    version: int = 1
    evidence: tuple[Evidence, ...] = ()
    latched: bool = False
    renewed: bool = False
    late: bool = False
    restated: bool = False


@dataclass(frozen=True, slots=True)
class Earlier:
    """What an alert said, and the answer that it had, `until` it was told again."""

    until: float
    because: tuple[str, ...]
    acknowledged_at: float | None = None
    acknowledged_by: str | None = None
    false_alarm: bool = False


@dataclass(frozen=True, slots=True)
class Delivery:
    """How the message to one destination stands since `time`. With "nobody" there is no destination."""

    recipient: Role
    destination: str | None
    state: DeliveryState
    time: float
    cause: str | None = None


@dataclass(frozen=True, slots=True)
class Alert:
    """One episode, as stored. Acknowledging and clearing are independent of each other."""

    id: str
    patient: str
    ruleset: str
    rule: str
    version: int
    priority: Priority
    kind: Kind
    recipients: tuple[Recipient, ...]
    because: tuple[str, ...]
    raised_at: float
    since: float | None = None
    evidence: tuple[Evidence, ...] = ()
    latched: bool = False
    escalated_at: float | None = None
    cleared_at: float | None = None
    cleared_because: str | None = None
    acknowledged_at: float | None = None
    acknowledged_by: str | None = None
    note: str | None = None
    false_alarm: bool = False
    snoozed_until: float | None = None
    late: bool = False
    # Found by judging a backlog afterwards. The reasoner has no episode for it.
    hindsight: bool = False
    # Shared by the alerts that are told and answered as one.
    group: str | None = None
    # When it was last told again, how often it has been, and the first and the last few times before.
    renewed_at: float | None = None
    renewals: int = 0
    earlier: tuple[Earlier, ...] = ()
    deliveries: tuple[Delivery, ...] = ()

    def as_fields(self) -> dict[str, Any]:
        """As `asdict`, without its deep copies."""
        nested = ("evidence", "earlier", "deliveries")
        return _fields(self) | {name: tuple(map(_fields, getattr(self, name))) for name in nested}

    @classmethod
    def from_fields(cls, stored: Mapping[str, Any]) -> "Alert":
        """The reverse of `as_fields`, after a passage through JSON."""
        known = {name: stored[name] for name in cls.__slots__ if name in stored}
        earlier = stored.get("earlier") or ()
        nested = {
            "recipients": tuple(stored["recipients"]),
            "because": tuple(stored["because"]),
            "evidence": tuple(Evidence(**item) for item in stored["evidence"]),
            "earlier": tuple(Earlier(**item | {"because": tuple(item["because"])}) for item in earlier),
            "deliveries": tuple(Delivery(**item) for item in stored.get("deliveries", ())),
        }
        return cls(**known | nested)

    @property
    def active(self) -> bool:
        return self.cleared_at is None

    @property
    def acknowledged(self) -> bool:
        return self.acknowledged_at is not None

    @property
    def withdrawn(self) -> bool:
        """Whether it was ended by a change of rules, limits or profile, and not by a recovery."""
        return any(words in (self.cleared_because or "") for words in (*RULE_GONE, NOT_A_RECOVERY))

    @property
    def is_patients_own(self) -> bool:
        """Whether it is meant for the patient alone."""
        return self.recipients == ("patient",)

    @property
    def is_of_fall(self) -> bool:
        return any(item.property == "fall" and item.value for item in self.evidence)

    @property
    def all_right(self) -> bool:
        """Whether the wearer has said so since it was last told."""
        return any(sentence.startswith(ALL_RIGHT) for sentence in self.because)

    def awaits_answer(self, now: float) -> bool:
        return self.active and not self.acknowledged and (self.snoozed_until or 0) <= now


def _fields(record: Any) -> dict[str, Any]:
    return {name: getattr(record, name) for name in record.__slots__}


def deliveries_for(alert: Alert, of_group: Iterable[Delivery]) -> tuple[Delivery, ...]:
    """Those of its group's deliveries that concern this alert, with the backups last."""
    roles = (*alert.recipients, BACKUP)
    theirs = (delivery for delivery in of_group if delivery.recipient in roles)
    return tuple(sorted(theirs, key=lambda delivery: roles.index(delivery.recipient)))
