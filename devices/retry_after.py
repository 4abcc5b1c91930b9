"""HTTP's Retry-After header."""

from email.utils import parsedate_to_datetime


def retry_after_s(header: str | None, now: float) -> float:
    """The wait that the header asks for, in seconds or as a date; 0 where it is absent or unreadable."""
    text = (header or "").strip()
    try:
        return float(text) if text.isdecimal() else max(parsedate_to_datetime(text).timestamp() - now, 0.0)
    except (ValueError, OverflowError):
        return 0.0
