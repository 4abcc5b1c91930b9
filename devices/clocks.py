"""Sound times from sensors whose clocks are wrong and whose time stamps jitter."""

import math

import numpy as np
from numpy.typing import NDArray

_JITTER_S = 0.1
_LEAP_S = 10.0
# In seconds a second: more than a crystal drifts, and too little to change a heart rate.
_SLEW_BACK, _SLEW_ON = 1e-3, 2e-4


class SampleClock:
    """Joins each packet to the one before, and follows the stamps slowly. A lost packet shows as a gap."""

    def __init__(self, rate_hz: float) -> None:
        self._step = 1 / rate_hz
        self._next = -math.inf

    def times(self, stamp: float, count: int) -> NDArray[np.float64]:
        """The times of `count` samples, the first of which is stamped `stamp`."""
        error = stamp - self._next
        start = stamp if abs(error) > _JITTER_S else self._next + max(error / 5, -0.75 * self._step)
        self._next = start + count * self._step
        return start + np.arange(count, dtype=np.float64) * self._step


class SensorClock:
    """Puts a sensor's time stamps on the gateway's clock. Packets that come in a burst keep their spacing."""

    def __init__(self) -> None:
        self._offset = 0.0
        self._difference = math.inf
        self._stamp = 0.0

    def offset(self, stamp: float, arrival: float) -> float:
        """What to add to the sensor's times, given that its moment `stamp` got here at `arrival`."""
        difference = arrival - stamp
        if abs(difference - self._difference) > _LEAP_S:  # The first packet, or either clock was set.
            self._offset, self._stamp = difference, stamp
        elif stamp > self._stamp:
            passed, self._stamp = stamp - self._stamp, stamp
            self._offset += min(max(difference - self._offset, -_SLEW_BACK * passed), _SLEW_ON * passed)
        self._difference = difference
        return self._offset
