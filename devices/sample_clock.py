"""Evenly spaced sample times from packets whose time stamps jitter."""

import math

import numpy as np
from numpy.typing import NDArray

_JITTER_S = 0.1


class SampleClock:
    """Joins each packet to the one before, and follows the stamps slowly. A lost packet shows as a gap."""

    def __init__(self, rate_hz: float) -> None:
        self.rate_hz = rate_hz
        self._next = -math.inf

    def times(self, stamp: float, count: int) -> NDArray[np.float64]:
        """The times of `count` samples, the first of which is stamped `stamp`."""
        error, step = stamp - self._next, 1 / self.rate_hz
        start = stamp if abs(error) > _JITTER_S else self._next + min(max(error / 10, -step / 4), step / 4)
        self._next = start + count * step
        return start + np.arange(count) * step
