"""Rate limits."""

import time
from collections.abc import Hashable

MOST_KEYS = 50_000


class Throttle:
    """A token bucket for each key: `burst` at once, then `per_second`."""

    def __init__(self, per_second: float, burst: float) -> None:
        self._per_second, self._burst = per_second, burst
        self._buckets: dict[Hashable, tuple[float, float]] = {}

    def _left(self, key: Hashable, now: float) -> float:
        left, then = self._buckets.get(key, (self._burst, now))
        return min(self._burst, left + (now - then) * self._per_second)

    def is_spent(self, key: Hashable) -> bool:
        return self._left(key, time.monotonic()) < 1

    def spend(self, key: Hashable) -> bool:
        """Counts one use. False if there was none left."""
        now = time.monotonic()
        left = self._left(key, now)
        if left < 1:
            return False
        if len(self._buckets) >= MOST_KEYS:
            emptiest = sorted(self._buckets.copy().items(), key=lambda bucket: self._left(bucket[0], now))
            self._buckets = dict(emptiest[: MOST_KEYS // 2])
        self._buckets[key] = left - 1, now
        return True
