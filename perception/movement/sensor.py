"""All that is kept about one accelerometer on one wearer."""

from collections.abc import Mapping
from typing import Any

from .classifier import SITES
from .falls import FallDetector
from .track import Second, Track
from .upright import Upright
from .wear import WearDetector


class Sensor:
    """`name` is the device that last sent this placement, and `latest` its last whole second."""

    def __init__(self, placement: str, memory: Mapping[str, Any]) -> None:
        self.placement = placement
        self.site = SITES[placement]
        self.name: str | None = None
        self.latest: Second | None = None
        self.track = Track()
        learnt = memory.get("upright")
        self.upright = Upright(learnt=tuple(learnt) if learnt else None)
        self.wear = WearDetector(self.site, memory.get("worn"))
        self.falls = FallDetector(self.upright) if self.site == "trunk" else None

    def take(self, second: Second) -> bool:
        """Takes the next second. True if it shows a fall."""
        self.latest = second
        if second.window is not None:
            self.wear.take(second, second.window)
        return self.falls is not None and self.falls.fell(second)

    def memory(self) -> dict[str, Any]:
        learnt = self.upright.learnt
        return {"upright": learnt and [round(part, 2) for part in learnt], "worn": self.wear.worn}
