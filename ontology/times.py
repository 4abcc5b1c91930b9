"""Times as people and programs write them."""

from datetime import UTC, datetime

from .errors import InputError

_LATEST = datetime(9000, 1, 1, tzinfo=UTC).timestamp()


def iso(seconds: float) -> str:
    """ISO 8601 in UTC, to the millisecond where there is a fraction."""
    moment = datetime.fromtimestamp(round(seconds, 3), UTC)
    return moment.isoformat(timespec="milliseconds" if moment.microsecond else "seconds")[:-6] + "Z"


def parse_time(text: object) -> float:
    """Seconds since 1970 from ISO 8601 with a zone."""
    try:
        moment = datetime.fromisoformat(text)  # pyright: ignore[reportArgumentType]
    except (TypeError, ValueError):
        raise InputError(f"{text!r:.60} is not a time. Write it like 2026-03-01T14:30:00Z.") from None
    if moment.tzinfo is None:
        raise InputError(f"{text!r} has no zone. End it with Z for UTC, or with an offset such as +01:00.")
    seconds = moment.timestamp()
    if not 0 <= seconds < _LATEST:
        raise InputError(f"{text!r} is before 1970 or beyond any calendar. Check the device's clock.")
    return seconds
