"""What a message says. A body is a Standard Webhooks payload: `type`, `timestamp` and `data`."""

from datetime import UTC, datetime
from typing import Any
from zoneinfo import ZoneInfo

from ...ontology.times import iso, parse_time

Body = dict[str, Any]

_ANONYMOUS = ("id", "priority", "kind", "recipients", "active")
_LATE_S = 120


def trial_body(now: float) -> Body:
    return {"type": "test", "timestamp": iso(now), "data": {}}


def without_details(body: Body) -> Body:
    """Not who, not which rule, no readings: only that there is an alert, and how urgent it is."""
    return {**body, "data": {key: value for key, value in body["data"].items() if key in _ANONYMOUS}}


def as_text(body: Body, now: float) -> tuple[str, str]:
    """A title of one line, and plain text."""
    if body["type"] == "test":
        return "Test message from vitalkb", "This is a test. Alerts will reach you this way."
    alert, turn, time = body["data"], body["type"].removeprefix("alert."), parse_time(body["timestamp"])
    title = {"raised": "", "escalated": "Escalated: ", "cleared": "Cleared: "}[turn]
    title += f"{alert['priority'].capitalize()}{' technical' if alert['kind'] == 'technical' else ''} alert"
    about = alert.get("about", {})
    if "patient" in alert:
        bed = f", bed {about['bed']}" if about.get("bed") else ""
        title += f": {alert['rule']} ({about.get('name') or alert['patient']}{bed})"
        lines = [alert["cleared_because"]] if turn == "cleared" else [*alert["because"]]
    else:
        lines = ["Open the console to see whom it concerns."]
    moment = datetime.fromtimestamp(time, ZoneInfo(about["time_zone"]) if about.get("time_zone") else UTC)
    lines.append(f"{turn.capitalize()} at {moment:%H:%M:%S %Z on %Y-%m-%d}.")
    if now - time > _LATE_S:
        lines.append(f"This message is {(now - time) / 60:.0f} minutes late.")
    # "=?" would begin an encoded word in a mail's subject, which a reader's program turns into other text.
    return " ".join(title.split()).replace("=?", "= ?"), "\n".join(lines)
