"""Whether a sensor is on a body. Bodies breathe and shift; a sensor on a table shows only its own noise."""

from .track import RATE_HZ, Window

# A sleeper's arm or leg can lie dead still for a long time, but the trunk breathes.
_LIFELESS_S = {"trunk": 600, "wrist": 2700, "leg": 2700}
_MOVING_G = 0.05
_BLOCK_S = 60
_FAINTEST_G = 0.0005
_ABOVE_NOISE = 2.5


class WearDetector:
    """`worn` is None until the first sign of life, or until there has been none for long enough."""

    def __init__(self, site: str, worn: bool | None = None) -> None:
        self.worn = worn
        self._limit_s = _LIFELESS_S[site]
        self._lifeless_s = 0
        self._drift = self._level = 0.0

    def take(self, window: Window) -> None:
        self._lifeless_s += 1
        self._drift += window.drift**2
        self._level += window.level**2
        alive = window.level > _MOVING_G
        if not alive and self._lifeless_s % _BLOCK_S:
            return
        # White noise alone moves the mean of one second from that of another by this much.
        noise = 2 * self._level / RATE_HZ
        if alive or self._drift > max(_ABOVE_NOISE * noise, _BLOCK_S * _FAINTEST_G**2):
            self.worn, self._lifeless_s = True, 0
        elif self._lifeless_s >= self._limit_s:
            self.worn = False
        self._drift = self._level = 0.0
