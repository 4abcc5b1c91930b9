"""Heart rate variability over the last five minutes, and SDANN over the last day."""

import math
import statistics
from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

from .pulse import Interval

_EVERY_S, _WINDOW_S, _SEGMENTS = 30, 300, 288
_ECTOPIC = 0.25  # an interval this far from the recent average is not a normal one
_LEAST_NORMAL = 0.7
_LEAST_S = 45


@dataclass(slots=True)
class _Sums:
    count: int = 0
    total: float = 0.0
    squares: float = 0.0

    def add(self, value: float) -> None:
        self.count += 1
        self.total += value
        self.squares += value * value

    @classmethod
    def of(cls, parts: "list[_Sums]") -> "_Sums":
        return cls(sum(p.count for p in parts), sum(p.total for p in parts), sum(p.squares for p in parts))

    @property
    def variance(self) -> float:
        return max(self.squares - self.total**2 / self.count, 0) / (self.count - 1)


class _HalfMinute(NamedTuple):
    number: int
    every: _Sums
    normal: _Sums
    differences: _Sums


class Variability:
    """RMSSD, SDNN, SD1, SD2 and SDANN in ms, of the normal intervals only."""

    def __init__(self) -> None:
        self._parts: deque[_HalfMinute] = deque()
        self._means: deque[tuple[int, float]] = deque()
        self._origin = self._average = self._previous = 0.0
        self._after_odd = False

    def add(self, interval: Interval) -> dict[str, float | None]:
        """The measures that fall due with this interval. None: too few normal intervals."""
        ms = interval.seconds * 1000
        if not self._parts:
            self._origin, self._average = interval.end - interval.seconds, ms
        number = int((interval.end - self._origin) // _EVERY_S)
        due = {}
        if not self._parts or number != self._parts[-1].number:
            due = self._close(number) if self._parts else {}
            self._parts.append(_HalfMinute(number, _Sums(), _Sums(), _Sums()))
        _, every, normal, differences = self._parts[-1]
        every.add(ms)
        odd = abs(ms - self._average) > _ECTOPIC * self._average
        self._average += 0.15 * (ms - self._average)
        if odd or self._after_odd:  # an ectopic beat spoils the interval on each side of it
            self._previous = 0.0
        else:
            normal.add(ms)
            if self._previous and interval.joined:
                differences.add(ms - self._previous)
            self._previous = ms
        self._after_odd = odd
        return due

    def _close(self, number: int) -> dict[str, float | None]:
        per_segment = _WINDOW_S // _EVERY_S
        segment = self._parts[-1].number // per_segment
        due = self._sdann(segment) if number // per_segment != segment else {}
        while self._parts and not 0 < number - self._parts[0].number <= per_segment:
            self._parts.popleft()
        return self._short_term() | due

    def _short_term(self) -> dict[str, float | None]:
        every = _Sums.of([part.every for part in self._parts])
        normal = _Sums.of([part.normal for part in self._parts])
        differences = _Sums.of([part.differences for part in self._parts])
        if normal.total < max(_LEAST_S * 1000, _LEAST_NORMAL * every.total) or differences.count < 10:
            return dict.fromkeys(("rmssd", "sdnn", "sd1", "sd2"))
        across = differences.variance / 2
        return {
            "rmssd": math.sqrt(differences.squares / differences.count),
            "sdnn": math.sqrt(normal.variance),
            "sd1": math.sqrt(across),
            "sd2": math.sqrt(max(2 * normal.variance - across, 0)),
        }

    def _sdann(self, segment: int) -> dict[str, float | None]:
        first = segment * (_WINDOW_S // _EVERY_S)
        normal = _Sums.of([part.normal for part in self._parts if part.number >= first])
        if normal.total >= _WINDOW_S * 1000 / 2:
            self._means.append((segment, normal.total / normal.count))
        while self._means and not 0 <= segment - self._means[0][0] < _SEGMENTS:
            self._means.popleft()
        return {"sdann": statistics.stdev(mean for _, mean in self._means) if len(self._means) > 1 else None}
