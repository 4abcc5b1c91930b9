"""The standard method: reads one unbroken stretch of ECG and reports on the heart."""

from .detector import Detector
from .network import Weights
from .pulse import LONGEST_S
from .reporting import Reporter
from .sampling import Seconds
from .tracking import Tracker

_PAUSE_S = 2.5  # a gap this long is reported at once
_PATIENCE_S = 3  # seconds without a rate before it is called unknown
_SETTLING_S = 8


class EcgReader:
    """Reports the heart rate every 2 s and the beat gap every 4 s, or why it cannot."""

    def __init__(self, start: float, report: Reporter, weights: Weights, beats: bool) -> None:
        self._report, self._beats = report, beats
        self._detector = Detector(start, weights)
        self._tracker = Tracker(start)
        self._patience = _SETTLING_S

    def feed(self, seconds: Seconds) -> None:
        self._tracker.note_holes(seconds.holes)
        for second, time in zip(self._detector.feed(seconds.grid), seconds.known_at, strict=True):
            self._note(self._tracker.advance(second))
            self._conclude(time)

    def finish(self, seconds: Seconds) -> None:
        end, tracker = seconds.known_at[-1], self._tracker
        tracker.note_holes(seconds.holes)
        for second in self._detector.feed(seconds.grid):
            self._note(tracker.advance(second, until=end))
        if tracker.longest_gap >= _PAUSE_S:
            self._report.value("beat_gap", round(tracker.longest_gap, 2), end)

    def _note(self, beats: list) -> None:
        for beat, _ in beats:
            if self._beats:
                self._report.value("beat", 1.0, round(beat.time, 4))

    def _conclude(self, time: float) -> None:
        tracker, report = self._tracker, self._report
        silence = tracker.now - tracker.last_beat
        rate = None if tracker.pulse.overdue(silence) else tracker.pulse.rate(tracker.now, tracker.last_beat)
        paused = tracker.longest_gap >= _PAUSE_S
        if paused or (rate and report.due("beat_gap", time, 4)):
            report.value("beat_gap", round(min(tracker.longest_gap, 86400), 2), time)
            tracker.longest_gap = 0.0
        if rate:
            self._patience = _PATIENCE_S
            report.state("signal_quality", "good", time)
            if report.due("heart_rate", time, 2):
                report.value("heart_rate", round(rate, 1), time)
        elif tracker.open_gap > LONGEST_S or (paused and self._patience <= 1):
            self._patience = _SETTLING_S
            report.state("signal_quality", "good", time)
            report.unknown("heart_rate", "no beats are seen on a readable ECG", time)
        elif self._patience > 1 and not tracker.lead_off:
            self._patience -= 1
        else:
            self._patience = 0
            quality, cause = tracker.fault()
            report.state("signal_quality", quality, time)
            report.unknown("heart_rate", cause, time)
            report.withdraw("beat_gap", cause, time)
