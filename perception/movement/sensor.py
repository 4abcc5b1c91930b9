"""All that is kept about one accelerometer on one wearer."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from .classifier import SITES
from .falls import FallDetector
from .track import Second, Track
from .upright import Upright
from .wear import WearDetector

# Gives the placements to use at an intensity, for a model that fuses sensors.
ChooseSensors = Callable[[str], Sequence[str] | None]

NOT_WORN = "the sensor is not being worn"
_NO_GRAVITY = "the acceleration does not average 1 g: check its unit, and that gravity has not been taken out"
_GRAVITY_G = (0.3, 3.0)


class Sensor:
    """`name` is the device that last sent this placement, and `latest` its last whole second."""

    def __init__(self, placement: str, memory: Mapping[str, Any]) -> None:
        self.placement = placement
        self.site = SITES[placement]
        self.name: str | None = None
        self.latest: Second | None = None
        self.track = Track()
        self.upright = Upright(*(memory.get(name) and tuple(memory[name]) for name in ("given", "learnt")))
        self.wear = WearDetector(self.site, memory.get("worn"))
        self.falls = FallDetector(self.upright) if self.site == "trunk" else None

    def take(self, second: Second) -> bool:
        """Takes the next second. True if it shows a fall."""
        self.latest = second
        if second.window is not None:
            self.wear.take(second, second.window)
        return self.falls is not None and self.falls.fell(second)

    def fault(self) -> str | None:
        """Why this sensor says nothing about the wearer, if so."""
        window = self.latest and self.latest.window
        if self.wear.worn is False:
            return NOT_WORN
        if window and not _GRAVITY_G[0] < math.hypot(*window.gravity) < _GRAVITY_G[1]:
            return _NO_GRAVITY
        return None

    def memory(self) -> dict[str, Any]:
        given, learnt = (
            way and [round(part, 2) for part in way] for way in (self.upright.given, self.upright.learnt)
        )
        return {"given": given, "learnt": learnt, "worn": self.wear.worn}
