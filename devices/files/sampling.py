"""A signal's rate, and its samples' true times, from stamps that may be rounded."""

import math
from itertools import pairwise

import numpy as np

from .source import Floats

_TICK_S = 1e-6


class Sampling:
    """Learns from a channel's first stamps. `rate_hz` is None where the samples come irregularly.

    `coarse` says that several samples share a stamp, as when stamps are whole seconds or one a packet.
    """

    def __init__(self, stamps: Floats) -> None:
        steps = np.diff(stamps)
        rising = steps[steps > 0]
        self.coarse = len(rising) < 0.98 * len(steps) and len(rising) > 0
        self._quantum_s = float(np.quantile(rising, 0.9)) if self.coarse else _last_digit(stamps)
        self.rate_hz = self._rate(stamps, steps, rising) if len(rising) else None
        self._lead_s: float | None = None
        self._next = -math.inf
        self._latest = -math.inf

    def _rate(self, stamps: Floats, steps: Floats, rising: Floats) -> float | None:
        stride = min(10 * round(len(steps) / len(rising)), len(steps))
        passed = np.cumsum([0, *np.minimum(steps, self._quantum_s)]) if self.coarse else stamps
        spans = passed[stride:] - passed[:-stride]
        usual = float(np.median(spans))
        if usual <= 0 or np.mean(np.abs(spans - usual) < 0.25 * usual) < 0.8:
            return None
        if (
            usual / stride > 0.1
            and not self.coarse
            and np.mean(np.abs(steps * stride / usual - 1) < 0.25) < 0.95
        ):
            return None
        start, stop = max(pairwise(self._runs(steps, usual / stride)), key=lambda run: run[1] - run[0])
        run = stamps[start:stop] - stamps[start]
        if run[-1] <= 0:
            return None
        # Where a stamp changes, it is least wrong.
        changes = np.flatnonzero(np.diff(run) > 0) + 1
        fitted = changes if self.coarse and len(changes) > 1 else np.arange(len(run))
        rate = 1 / float(np.polyfit(fitted, run[fitted], 1)[0])
        for nominal in (round(rate), round(rate, 1), round(rate, 2)):
            if nominal and abs(len(run) / nominal - len(run) / rate) <= max(
                min(self._quantum_s, 1 / rate), _TICK_S
            ):
                return float(nominal)
        return float(round(rate)) if rate > 5 and abs(rate / round(rate) - 1) < 2e-4 else rate

    def _runs(self, steps: Floats, period_s: float) -> list[int]:
        """The bounds of the stretches without a gap."""
        widest = 1.5 * max(period_s, self._quantum_s) + min(period_s, self._quantum_s) * 0.99
        return [0, *(np.flatnonzero(steps > widest) + 1).tolist(), len(steps) + 1]

    def times(self, stamps: Floats) -> Floats:
        """Strictly rising times for the channel's next stamps."""
        times, steps = stamps, np.diff(stamps)
        if self.rate_hz and len(steps) and (self.coarse or np.ptp(steps) > _TICK_S):
            runs = pairwise(self._runs(steps, 1 / self.rate_hz))
            times = np.concatenate([self._evenly(stamps[start:stop], self.rate_hz) for start, stop in runs])
            steps = np.diff(times)
        if times[0] <= self._latest or (steps <= 0).any():
            ticks = np.arange(1, len(times) + 1) * _TICK_S
            times = np.add(np.maximum.accumulate(np.maximum(times - ticks, self._latest)), ticks)
        self._latest = float(times[-1])
        return times

    def _evenly(self, stamps: Floats, rate_hz: float) -> Floats:
        grid = np.arange(len(stamps)) / rate_hz
        starts = stamps - grid
        low, high = float(starts.min()), float(starts.max())
        if high - low < _TICK_S and not self.coarse:
            return stamps
        if self._lead_s is None:
            # Stamps may be rounded or cut off. Either way the first sample keeps its own.
            self._lead_s = float(starts[0] - starts[: self._window(rate_hz)].mean())
        # Ties in rounding span a whole quantum. So would a lost sample, where the quantum is about a period.
        ties = self.coarse or self._quantum_s * rate_hz < 0.5
        spread_s = self._quantum_s + (_TICK_S if ties else -_TICK_S)
        if not self.coarse and self._quantum_s * rate_hz < 0.4:
            spread_s += self._quantum_s / 5  # They may have been rounded to one more digit before.
        if high - low <= spread_s:
            follows = high - self._quantum_s - _TICK_S <= self._next <= low + self._quantum_s + _TICK_S
            start = self._next if follows else float(starts[0])
            if self.coarse and not follows and self._next > -math.inf:
                start = float(starts.mean()) + self._lead_s
            times = start + grid
        elif self.coarse:
            times = grid + _smoothed(starts, self._window(rate_hz)) + self._lead_s
        else:
            times = stamps
        if self.coarse:
            # Samples that come in bursts must not be carried far from their stamps.
            times = np.clip(times, stamps - 2 * self._quantum_s, stamps + 2 * self._quantum_s)
        self._next = float(times[-1]) + 1 / rate_hz
        return times

    def _window(self, rate_hz: float) -> int:
        return max(round(10 * self._quantum_s * rate_hz), round(rate_hz), 1)


def _last_digit(stamps: Floats) -> float:
    """The step that the stamps were rounded to."""
    sample = stamps[:2000]
    exact = (10.0**-n for n in range(6) if np.abs(sample - np.round(sample, n)).max() < _TICK_S / 2)
    return next(exact, _TICK_S)


def _smoothed(values: Floats, width: int) -> Floats:
    """A moving average, level at both ends."""
    width = min(width, len(values))
    sums = np.cumsum(np.concatenate([[0], values - values[0]]))
    means = (sums[width:] - sums[:-width]) / width + values[0]
    return np.pad(means, (width // 2, (width - 1) // 2), mode="edge")
