"""A team on a server, where data comes late or twice and the clock runs on regardless."""

import math
from dataclasses import dataclass, field

from ..ontology.patient import Patient
from .team import Team

# After fresh data, the clock's timers wait this long for more: a strap that is catching up is judged in its
# own time, and not by a reading that only seems to have held until now.
CATCH_UP_S = 2.0


@dataclass(slots=True)
class Watch:
    patient: Patient
    team: Team
    newest_frames: dict[str, float] = field(default_factory=dict)
    reached: float = -math.inf
    held_until: float = -math.inf
    next_due: float | None = None

    def note_progress(self, reached: float, now: float) -> None:
        """Only data that moves on buys time, so that a device that repeats itself cannot silence a timer."""
        if reached > self.reached:
            earned = max(self.held_until, now) + 2 * (reached - self.reached)
            self.held_until, self.reached = min(earned, now + CATCH_UP_S), reached

    def is_due(self, now: float) -> bool:
        # A hold that seems longer than any that is given means that the clock was set back.
        held = now < self.held_until <= now + CATCH_UP_S
        return not held and self.next_due is not None and self.next_due <= now
