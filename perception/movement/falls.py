"""Falls: an impact, a change of posture across it, and being down afterwards."""

import math

import numpy as np

from .track import Array, Second, Vector
from .upright import Upright, degrees_between

_IMPACT_G = 1.7
# Peak in g plus speed of descent in m/s. A soft landing counts after a fast drop; a flop into bed does not.
_VIOLENCE = 2.5
_VIOLENCE_FROM_LYING = 5.0
_TURN_DEG = 45.0
_DOWN_FROM_DEG = 45.0
_UP_BELOW_DEG = 58.0
_CALM_G = 0.35
_FIRST_LOOK_S, _LAST_LOOK_S = 1.5, 4.0
_ONE_FALL_S = 6.0


class FallDetector:
    """Watches one trunk sensor, and decides between 1.5 and 4 s after an impact."""

    def __init__(self, upright: Upright) -> None:
        self._upright = upright
        self._jolt = -math.inf
        self._fall = -math.inf

    def fell(self, second: Second) -> bool:
        if second.peak >= _IMPACT_G:
            self._jolt = second.end
        if second.end - self._jolt > _LAST_LOOK_S:
            return False
        may_be_down = self._is_down(second.gravity) if self._upright.direction else self._jolt < second.end
        return may_be_down and self.look(second.times, second.values, _FIRST_LOOK_S)

    def look(self, times: Array, values: Array, wait_s: float) -> bool:
        """Whether these last seconds show a new fall, whose impact is at least `wait_s` old."""
        now = float(times[-1])
        if now - self._jolt > _LAST_LOOK_S or now - self._fall < _ONE_FALL_S:
            return False
        size = np.sqrt(np.vecdot(values, values))
        start = times.searchsorted(now - _LAST_LOOK_S)
        impact = start + int(size[start:].argmax())
        at, peak = float(times[impact]), float(size[impact])
        after = values[times >= max(now - 1, at + wait_s / 2)]
        if peak < _IMPACT_G or now - at < wait_s:
            return False
        # Without an upright only calm shows that the wearer is down. With one, they may struggle or convulse.
        if self._upright.direction is None and math.sqrt(after.var(axis=0).sum()) > _CALM_G:
            return False
        spans = (values[(times >= at - ago - 1) & (times < at - ago)] for ago in (0.75, 1.5, 2.5, 3.5))
        before = [_mean(span) for span in spans if len(span)]
        if peak + _descent(times, size, at) < self._violence_needed(before, _mean(after)):
            return False
        self._fall = now
        return True

    def _is_down(self, gravity: Vector) -> bool:
        """By either upright, since a sensor on the slope of a chest can be far off its given axis."""
        ways = (self._upright.given, self._upright.learnt)
        return any(way and degrees_between(way, gravity) >= _DOWN_FROM_DEG for way in ways)

    def _violence_needed(self, before: list[Vector], after: Vector) -> float:
        turned = [gravity for gravity in before if degrees_between(gravity, after) >= _TURN_DEG]
        up = self._upright.direction
        if not turned or (up and not self._is_down(after)):
            return math.inf
        if up and all(degrees_between(up, gravity) > _UP_BELOW_DEG for gravity in turned):
            return _VIOLENCE_FROM_LYING  # out of bed, rather than over in it
        return _VIOLENCE


def _mean(values: Array) -> Vector:
    return tuple(values.mean(axis=0).tolist())


def _descent(times: Array, size: Array, impact: float) -> float:
    """The most speed, in m/s, that was gained by weighing less than 1 g in the second before the impact."""
    first, stop = times.searchsorted([impact - 1, impact], side="right")
    steps = np.diff(times[first:stop], prepend=times[first]).clip(max=0.1)
    speed = np.cumsum((1 - size[first:stop]) * steps) * 9.81
    return float((speed - np.minimum.accumulate(speed)).max())
