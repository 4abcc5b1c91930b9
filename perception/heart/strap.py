"""Reads the RR intervals that a chest strap sends in place of an ECG."""

import math

import numpy as np

from ...ontology.observation import Observation
from .breathing import Breathing
from .pulse import LONGEST_S, Interval, Pulse
from .reporting import Reporter
from .trends import Trends

_SHORTEST_S = 0.17
_PACKET_S = 2.5  # intervals come in packets, so their times may be this far out
_OWN_RATE_S = 5


class StrapReader:
    """Reports as an ECG's reader does, but only when an interval arrives: silence says nothing here."""

    def __init__(self, report: Reporter, trends: Trends, beats: bool) -> None:
        self._report, self._trends, self._beats = report, trends, beats
        self._pulse = Pulse()
        self._breathing = Breathing(series=1, drifting=1)
        self._fresh: list[tuple[float, float]] = []
        self.last = self._own_rate_at = self._breathing_at = -math.inf
        self._clock = self._longest = 0.0  # the clock adds up the intervals, free of the packets' jitter

    def note_own_rate(self, time: float) -> None:
        """A strap that sends its own heart rate needs no second one."""
        self._own_rate_at = time

    def add(self, reading: Observation) -> None:
        time, report = reading.time, self._report
        if not isinstance(reading.value, int | float):
            self._pulse.clear()
            report.lose(reading.cause or "the strap sends no intervals", time)
            return
        seconds, waited = reading.value / 1000, time - self.last
        if not _SHORTEST_S <= seconds < math.inf or -60 < waited < 0:
            return
        joined = 0 <= waited < seconds + _PACKET_S
        self.last = time
        self._clock += seconds if joined else min(abs(waited), 3600)
        self._longest = max(self._longest, seconds)
        if self._beats:
            report.value("beat", 1.0, time)
        if report.gap(self._longest, time, beating=True):
            self._longest = 0.0
        if seconds > LONGEST_S or not joined:
            self._pulse.clear()
        if seconds > LONGEST_S:
            report.unknown("heart_rate", "the strap finds no beats", time)
        else:
            self._pulse.add(Interval(self._clock, seconds, joined))
            self._trends.add(Interval(time, seconds, joined), time)
            self._fresh.append((self._clock, seconds))
            self._report_rates(time)

    def _report_rates(self, time: float) -> None:
        rate = self._pulse.rate(self._clock, self._clock)
        if rate and abs(time - self._own_rate_at) > _OWN_RATE_S:
            self._report.heart_rate(rate, time)
        if self._clock - self._breathing_at >= 3:
            self._breathing_at, fresh, self._fresh = self._clock, np.array(self._fresh), []
            # Intervals alone often mislead, so only a wave that rules them counts.
            self._report.breathing(self._breathing.rate(fresh, self._clock, 0.9, 0.25), time)
