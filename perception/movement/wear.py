"""Whether a sensor is on a body. Bodies breathe and shift; a sensor on a table shows only its own noise."""

import numpy as np

from .track import Second, Window

# A sleeper's arm or leg can lie dead still for a long time, but the trunk breathes.
_LIFELESS_S = {"trunk": 600, "wrist": 2700, "leg": 2700}
_MOVING_G = 0.05
_BLOCK_S = 60
# Slow change in this range is life if it stands out from the noise. A noisier sensor counts as worn.
_FAINTEST_G, _PLAIN_G = 0.0005, 0.005
_ABOVE_NOISE = 1.8


class WearDetector:
    """`worn` is None until the first sign of life, or until there has been none for long enough."""

    def __init__(self, site: str, worn: bool | None = None) -> None:
        self.worn = worn
        self._limit_s = _LIFELESS_S[site]
        self._lifeless_s = 0
        self._drift = 0.0

    def take(self, second: Second, window: Window) -> None:
        self._lifeless_s += 1
        self._drift += window.drift**2 / _BLOCK_S
        alive = window.level > _MOVING_G
        if not alive and self._lifeless_s % _BLOCK_S:
            return
        if alive or self._drift > np.clip(
            _ABOVE_NOISE * _drift_of_noise(second), _FAINTEST_G**2, _PLAIN_G**2
        ):
            self.worn, self._lifeless_s = True, 0
        elif self._lifeless_s >= self._limit_s:
            self.worn = False
        self._drift = 0.0


def _drift_of_noise(second: Second) -> float:
    """The mean square by which white noise alone moves the mean of one second from that of another."""
    steps = np.diff(second.values, axis=0)
    return float(np.median(np.diff(second.times)) * np.vecdot(steps, steps).mean())
