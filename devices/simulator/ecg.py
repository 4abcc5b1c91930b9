"""A simulated ECG lead, for the demonstration ward and for tests."""

import math

import numpy as np
from numpy.typing import NDArray

# P, Q, R, S and T: the centre and the width in seconds at 60 beats a minute, and the height in mV.
_CENTRES = np.array([-0.17, -0.028, 0.0, 0.03, 0.27])
_WIDTHS = np.array([0.024, 0.009, 0.011, 0.011, 0.055])
_HEIGHTS = np.array([0.13, -0.12, 1.1, -0.25, 0.3])
_FOLLOWS_RATE = np.array([1, 0, 0, 0, 1])
_BEFORE_S, _AFTER_S = 0.3, 0.6


class SimulatedEcg:
    """Beats as sums of bell curves. Breathing sways their timing, their height and the baseline."""

    def __init__(self, seed: int, rate_hz: float = 130) -> None:
        self.rate_hz = rate_hz
        self._timing, self._noise = np.random.default_rng(seed).spawn(2)
        self._heights = _HEIGHTS * self._timing.uniform(0.8, 1.2, len(_HEIGHTS))
        self._breaths = self._timing.random()
        self._now = 0.0
        self._next_beat = self._timing.uniform(_BEFORE_S, 0.8)
        self._beats: list[tuple[float, NDArray[np.float64], float]] = []

    def next(self, seconds: float, heart_rate: float, breathing_rate: float) -> NDArray[np.float64]:
        """The next samples in mV. Rates are per minute; a heart rate of 0 is a heart that has stopped."""
        start, self._now = self._now, self._now + seconds
        times = np.arange(round(start * self.rate_hz), round(self._now * self.rate_hz)) / self.rate_hz

        def breath(time: float | NDArray[np.float64]) -> NDArray[np.float64]:
            return np.sin(2 * np.pi * (self._breaths + (time - start) * breathing_rate / 60))

        while heart_rate > 0 and self._next_beat < self._now + _BEFORE_S:
            interval, sway = 60 / heart_rate, float(breath(self._next_beat))
            stretch = min(math.sqrt(interval), 1.1) ** _FOLLOWS_RATE
            self._beats.append((self._next_beat, stretch, 1 + 0.1 * sway))
            variation = min(interval, 1) * (0.03 * sway + self._timing.normal(0, 0.01))
            self._next_beat += interval * (1 + variation)
        self._next_beat = max(self._next_beat, self._now + _BEFORE_S)

        signal = 0.05 * breath(times) + self._noise.normal(0, 0.012, len(times))
        for time, stretch, height in self._beats:
            near = slice(*times.searchsorted((time - _BEFORE_S, time + _AFTER_S)))
            offsets = (times[near, None] - time - _CENTRES * stretch) / (_WIDTHS * stretch)
            signal[near] += np.exp(-0.5 * offsets**2) @ self._heights * height
        self._beats = [beat for beat in self._beats if beat[0] + _AFTER_S > self._now]
        self._breaths = (self._breaths + seconds * breathing_rate / 60) % 1
        return signal
