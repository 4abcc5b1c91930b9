"""The standard method: reads one unbroken stretch of ECG and reports on the heart."""

import math
from collections.abc import Sequence

from .breathing import Breathing, Question, breathing_rates
from .detector import Detector, Second, detect
from .judge import MOST_A_SECOND, Look, Trust, look_at
from .pulse import LONGEST_S
from .reporting import PAUSE_S, Reporter
from .sampling import EARLY_S, Seconds
from .tracking import Heard, Tracker
from .trends import EcgTrends, Trends
from .ventricular import FIBRILLATION, Ventricular
from .window import WINDOW_S, Window

_UNKNOWN_AFTER_S = 3  # without a rate, before it is called unknown
_SETTLING_S = 8  # the same, when the signal or the heart has just started: a slow one needs three beats
_BREATHING_EVERY_S = 4
_MOST_TOGETHER = 64  # seconds of one stream: more would fall out of the processor's cache
_ORDERLY = 0.65  # an echo that artefact reaches in about one second in a hundred
_SWOLLEN = -8.0  # log odds to add
_UNCOUNTABLE = "the beats of this ventricular rhythm cannot be counted"


class EcgReader:
    """Each second, reports what is due, or why it cannot."""

    def __init__(
        self, start: float, report: Reporter, trends: Trends, beats: bool, heard: Heard | None
    ) -> None:
        self._report, self._beats = report, beats
        self._start = start
        self._detector: Detector | None = None
        self._window = Window(start)
        self._ventricular = Ventricular()
        self._tracker = Tracker(start, heard)
        self._trust = Trust()
        self._breathing = Breathing()
        self._asked: list[tuple[Question, float, int]] = []  # with its time, and its place among the reports
        self._trends = EcgTrends(start, trends)
        self._seconds_left = _SETTLING_S
        # Streams that start in one second take turns, by their milliseconds, so that a ward's work is even.
        self._turn = int(round((start + EARLY_S) * 1000) % 1000 * 0.618 % 1 * _BREATHING_EVERY_S)

    @property
    def heard(self) -> Heard | None:
        return self._tracker.heard

    def feed(self, seconds: Seconds) -> None:
        self._tracker.note_holes(seconds.holes)
        detected = self._detect([(self, seconds)])
        for first in range(0, len(detected), _MOST_TOGETHER):
            part = detected[first : first + _MOST_TOGETHER]
            looks = look_at([self._window.add(second) for second in part])
            for i, (second, look) in enumerate(zip(part, looks, strict=True), first):
                self._read(second, look, seconds.first + i, seconds.known_at[i])
            self._report_breathing([self])

    @staticmethod
    def feed_together(fed: "Sequence[tuple[EcgReader, Seconds]]") -> "dict[EcgReader, Exception]":
        """As `feed` for several readers with one second each. Gives the errors of those that failed."""
        readers, detected, failures = [reader for reader, _ in fed], EcgReader._detect(fed), {}
        looks = look_at([reader._window.add(own) for reader, own in zip(readers, detected, strict=True)])
        for (reader, (number, _, (time,), holes)), second, look in zip(fed, detected, looks, strict=True):
            try:
                if holes:
                    reader._tracker.note_holes(holes)
                reader._read(second, look, number, time)
            except Exception as error:
                failures[reader] = error
        EcgReader._report_breathing(readers)
        return failures

    @staticmethod
    def _report_breathing(readers: "Sequence[EcgReader]") -> None:
        """Answers the questions that wait, and puts each report where it would have come."""
        asking = [reader for reader in readers if reader._asked]
        if not asking:
            return
        rates = iter(breathing_rates([asked[0] for reader in asking for asked in reader._asked]))
        for reader in asking:
            waiting, reader._asked, reports = reader._asked, [], reader._report.reports
            first = reports.place
            for _, time, place in waiting:
                since = reports.place
                reader._report.breathing(next(rates), time)
                if place < first:
                    reports.move_back(since, place + since - first)

    @staticmethod
    def _detect(fed: "Sequence[tuple[EcgReader, Seconds]]") -> list[Second]:
        detectors = []
        for reader, seconds in fed:
            reader._detector = reader._detector or Detector(reader._start, seconds.grid.item(0))
            detectors.append(reader._detector)
        return detect(detectors, [seconds.grid for _, seconds in fed]).seconds()

    def _read(self, second: Second, look: Look | None, number: int, time: float) -> None:
        """Reports on one second, but for the breathing rate: that waits for `_report_breathing`."""
        self._advance(second, time)
        self._judge_rhythm(look, time)
        rate = self._conclude(self._trusted_rate(look), time)
        if (number + 1) % _BREATHING_EVERY_S == self._turn:
            question = self._breathing.ask(second.samples, self._tracker.end, rate)
            self._asked.append((question, time, self._report.reports.place))

    def finish(self, seconds: Seconds) -> None:
        end, tracker = seconds.known_at[-1], self._tracker
        tracker.note_holes(seconds.holes)
        for second in self._detect([(self, seconds)]):
            self._advance(second, end, until=end)
        if self._ventricular.rhythm:
            return
        self._report.gap(tracker.longest_gap, end, beating=False)
        rate = tracker.rate()
        if rate and not self._trust.doubted:
            self._report.heart_rate(rate, end, final=True)
        self._trends.finish(end)

    def _judge_rhythm(self, look: Look | None, time: float) -> None:
        before = self._ventricular.rhythm
        blank = look and look.ventricular > -MOST_A_SECOND and self._tracker.is_blank()
        self._ventricular.add(None if blank else look, artefact=self._tracker.lost)
        if self._ventricular.rhythm:
            self._tracker.keep_hearing()
            self._report.state("rhythm", self._ventricular.rhythm, time)
        elif before:
            self._report.withdraw("rhythm", "the ventricular rhythm is no longer seen", time)

    def _trusted_rate(self, look: Look | None) -> float | None:
        tracker, trust = self._tracker, self._trust
        if tracker.end - self._start < WINDOW_S - 0.5 + self._turn % 2:
            return None
        rate = tracker.rate()
        if rate:
            trust.add(look.rate_odds(rate) + _SWOLLEN * tracker.swollen if look else MOST_A_SECOND)
        elif look and look.echo > _ORDERLY and tracker.now - tracker.last_beat < PAUSE_S:
            trust.add(0.0)
            tracker.forgive()
        else:
            trust.add(None)
        if trust.sure and not self._ventricular.suspected:
            tracker.confirm()
        return None if trust.doubted else rate

    def _advance(self, second: Second, time: float, until: float = math.inf) -> None:
        self._trends.add_second(second.samples)
        for beat, interval in self._tracker.advance(second, until):
            if self._beats:
                self._report.value("beat", 1.0, round(beat.time, 4))
            if interval:
                self._breathing.add_beat(beat, interval.seconds)
            if not self._ventricular.rhythm:
                self._trends.add_beat(beat, None if self._trust.doubted else interval, time)

    def _conclude(self, rate: float | None, time: float) -> float | None:
        tracker, report = self._tracker, self._report
        paused = tracker.longest_gap >= PAUSE_S
        if self._ventricular.rhythm == FIBRILLATION or (self._ventricular.rhythm and not rate):
            tracker.longest_gap = 0.0
            report.state("signal_quality", "good", time)
            report.unknown("heart_rate", _UNCOUNTABLE, time)
            report.withdraw("beat_gap", _UNCOUNTABLE, time)
            return None
        if report.gap(tracker.longest_gap, time, beating=bool(rate)):
            tracker.longest_gap = 0.0
        if rate:
            self._seconds_left = _UNKNOWN_AFTER_S
            report.state("signal_quality", "good", time)
            report.heart_rate(rate, time)
        elif tracker.open_gap > LONGEST_S or (paused and self._seconds_left <= 1):
            self._seconds_left = _SETTLING_S
            report.state("signal_quality", "good", time)
            report.unknown("heart_rate", "no beats are seen on a readable ECG", time)
            report.withdraw("rhythm", "no beats are seen on a readable ECG", time)
        elif self._seconds_left > 1 and not tracker.lead_off:
            self._seconds_left -= 1
        else:
            self._seconds_left = 0
            self._report_breathing([self])  # first, since a fault withdraws the rate that stands
            report.fault(*tracker.fault(), time)
        return rate
