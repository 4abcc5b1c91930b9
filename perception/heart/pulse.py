"""The recent intervals between beats, and the heart rate that they give."""

from collections import deque
from typing import NamedTuple

LONGEST_S = 4.0  # a longer interval is a pause, which `beat_gap` reports, and no longer a rate
_WINDOW_S = 3.5


class Interval(NamedTuple):
    """The time between two beats that nothing was missed between. `joined`: it follows the last directly."""

    end: float
    seconds: float
    joined: bool


class Pulse:
    """The heart rate over about the last four seconds, and over at least two intervals."""

    def __init__(self) -> None:
        self._intervals: deque[Interval] = deque(maxlen=32)

    def add(self, interval: Interval) -> None:
        self._intervals.append(interval)

    def clear(self) -> None:
        self._intervals.clear()

    def overdue(self, gap: float) -> bool:
        """Whether a beat should have come by now."""
        return gap > 1.5 and gap > 1.5 * max((i.seconds for i in self._intervals), default=0)

    def rate(self, now: float, last_beat: float) -> float | None:
        """None unless the intervals cover most of the recent past."""
        recent: list[float] = []
        start = last_beat
        for end, seconds, _ in reversed(self._intervals):
            if end < last_beat - _WINDOW_S and (len(recent) >= 2 or end < now - 3 * LONGEST_S):
                break
            recent.append(seconds)
            start = end - seconds
        covered = sum(recent)
        if len(recent) < 2 or covered < 2 or covered < 0.55 * (last_beat - start):
            return None
        recent.sort()
        # In a fast, steady run, one interval of twice the length hides a missed beat.
        missed = len(recent) > 5 and 1.5 * recent[-2] < recent[-1] < 2.3 * recent[len(recent) // 2]
        return 60 * (len(recent) + missed) / covered
