"""One wearer's heart, as a stream: frames in, observations out."""

import math

import numpy as np

from ...ontology.errors import InputError
from ...ontology.observation import Frame, Observation
from .ecg import EcgReader
from .network import load_weights
from .reporting import Reporter
from .sampling import Floats, Sampler

METHODS = ("standard",)

_BREAK_S = 3.0  # without samples for longer, the signal starts afresh
_CLOCK_RESET_S = 60.0  # samples this far behind are not a repeat: the device's clock was set back


class HeartPerception:
    """Reports beats, rates, variability, rhythm and signal quality. The frames' size does not matter.

    Args:
        method: How an ECG is read: one of METHODS.
        beats: Also report each beat, at the time of its R peak.
    """

    def __init__(self, method: str = "standard", beats: bool = False) -> None:
        if method not in METHODS:
            raise InputError(f"unknown heart method {method!r:.40}. Use one of: {', '.join(METHODS)}.")
        self._beats = beats
        self._report = Reporter()
        self._stretch: tuple[Sampler, EcgReader] | None = None
        self._latest = -math.inf

    def feed(self, frame: Frame) -> list[Observation]:
        """What became known during this frame."""
        ecg = frame.channels.get("ecg")
        if ecg is not None and len(ecg.times):
            self._report.sensor = frame.sensor
            self._feed_ecg(ecg.times, ecg.values)
        return self._report.take()

    def finish(self) -> list[Observation]:
        """What was still being decided when the stream ended."""
        self._end_stretch()
        return self._report.take()

    def _feed_ecg(self, times: Floats, values: Floats) -> None:
        if times[-1] < self._latest - _CLOCK_RESET_S:
            self._end_stretch()
            self._latest = -math.inf
        joined = np.concatenate(((self._latest,), times))
        steps = joined[1:] - joined[:-1]
        if not steps.min() > 0:  # repeated or out of order: what came first stands
            fresh = times > np.fmax.accumulate(joined[:-1])
            if fresh.any():
                self._feed_ecg(times[fresh], values[fresh])
            return
        longest = float(steps.max())
        breaks = np.flatnonzero(steps > _BREAK_S).tolist() if longest > _BREAK_S else []
        for start, end in zip([0, *breaks], [*breaks, len(times)], strict=True):
            if start < end:
                if self._stretch is None or steps[start] > _BREAK_S:
                    self._stretch = self._begin_stretch(float(times[start]))
                sampler, reader = self._stretch
                for seconds in sampler.feed(times[start:end], values[start:end], longest):
                    reader.feed(seconds)
        self._latest = float(times[-1])

    def _begin_stretch(self, time: float) -> tuple[Sampler, EcgReader]:
        self._end_stretch()
        for name in ("heart_rate", "beat_gap", "breathing_rate"):
            self._report.withdraw(name, "samples of the ECG are missing", time)
        sampler = Sampler(time)
        return sampler, EcgReader(sampler.start, self._report, load_weights(), self._beats)

    def _end_stretch(self) -> None:
        if self._stretch:
            sampler, reader = self._stretch
            reader.finish(sampler.finish())
        self._stretch = None
