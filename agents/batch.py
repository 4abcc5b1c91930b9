"""What one transaction will write for many patients, gathered into a few statements."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from sqlalchemy import Connection

from ..ontology.observation import Frame, Observation
from ..store import observations, patients, signals
from . import metrics


@dataclass(slots=True)
class Batch:
    db: Connection
    now: float
    frames: list[tuple[str, Frame]] = field(default_factory=list)
    observations: list[tuple[str, Observation]] = field(default_factory=list)
    states: dict[str, bytes] = field(default_factory=dict)

    def observed(self, patient_id: str, seen: Iterable[Observation]) -> None:
        self.observations.extend((patient_id, observation) for observation in seen)

    def flush(self) -> None:
        signals.add(self.db, self.frames, self.now)
        observations.add(self.db, self.observations)
        patients.save_team_states(self.db, list(self.states.items()))
        metrics.FRAMES.inc(len(self.frames))
        metrics.OBSERVATIONS.inc(len(self.observations))
        self.frames, self.observations, self.states = [], [], {}
