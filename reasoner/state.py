"""One patient's working memory, and how a change spreads through it."""

from __future__ import annotations

from collections.abc import Iterable
from math import inf
from typing import TYPE_CHECKING, Any

from ..ontology.alert import AlertEvent
from ..ontology.observation import Observation
from ..ontology.patient import Patient
from ..rules.logic import Truth

if TYPE_CHECKING:
    from .program import Program

SNAPSHOT_VERSION = 1

# A reading is a plain tuple, for speed and for JSON. Readings before FLOOR are history; the two gaps are the
# seconds between the last three readings; STREAK counts those that came at most REGULAR_S apart.
VALUE, TIME, SENSOR, CAUSE, CONFIDENCE, FLOOR, GAP, EARLIER_GAP, STREAK = range(9)
REGULAR_S = 3600.0


class Node:
    """Something worked out from other things. It is updated when one changes, or when its timer is due."""

    index = 0
    level = 0
    # Whether its timer measures a "for", which is met by a reading that expires at the same moment.
    holds = False
    gives: tuple[str, ...] = ()
    needs: tuple[str, ...] = ()
    formulas: tuple[int, ...] = ()

    def update(self, state: State) -> None:
        raise NotImplementedError

    def notice(self, state: State, value: Any) -> None:
        """A fact that it `needs` has this new value."""
        state.dirty.add(self.index)

    def earlier(self, memory: Any, seconds: float) -> Any:
        """What it keeps in `State.memory`, with the times in it moved back."""
        return memory


class State:
    """What is in `snapshot` is kept; the facts, truths and timers follow from it.

    The values in the kept mappings are replaced, never changed, so that a shallow copy is a snapshot.
    """

    def __init__(self, program: Program, patient: Patient, dated: bool, kept: dict[str, Any]) -> None:
        self.program, self.patient, self.dated = program, patient, dated
        self.now: float = kept.get("clock", 0.0)
        self.wall: float = kept.get("wall", 0.0)
        self.readings: dict[str, Any] = dict(kept.get("readings", ()))
        self.memory: dict[str, Any] = {k: v for k, v in kept.get("memory", {}).items() if k in program.keys}
        self.since: dict[str, float] = {k: v for k, v in kept.get("since", {}).items() if k in program.keys}
        self.spent: dict[str, float] = {k: v for k, v in kept.get("spent", {}).items() if k in program.keys}
        self.episodes: dict[str, dict[str, Any]] = dict(kept.get("episodes", ()))
        self.concluded: dict[str, dict[str, Any]] = dict(kept.get("concluded", ()))

        self.latching = True
        self.facts: dict[str, Any] = {}
        self.truths: list[Truth] = [None] * len(program.formulas)
        self.timers: dict[int, float] = {}
        # No timer is earlier. It may be too early, since a cancelled timer does not move it.
        self.due = inf
        self.dirty = set(range(len(program.nodes)))
        self.changed: list[str] = []
        # Alerts that were raised later than the moment now being gone over again.
        self.frozen: set[str] = set()
        self.events: list[AlertEvent] = []
        self.conclusions: list[Observation] = []
        self._match = program.engine.matcher().match

    def snapshot(self) -> dict[str, Any]:
        return {
            "version": SNAPSHOT_VERSION,
            "clock": self.now,
            "wall": self.wall,
            "readings": self.readings.copy(),
            "memory": self.memory.copy(),
            "since": self.since.copy(),
            "spent": self.spent.copy(),
            "episodes": self.episodes.copy(),
            "concluded": self.concluded.copy(),
        }

    def set(self, key: str, value: Any) -> None:
        """None makes the fact unknown."""
        facts = self.facts
        if facts.get(key) != value:
            if value is None:
                del facts[key]
            else:
                facts[key] = value
            self.changed.append(key)
            for node in self.program.dependents.get(key, ()):
                node.notice(self, value)

    def wake(self, node: Node, time: float) -> None:
        """Asks for an update at this time, unless an earlier one is asked for."""
        if time < self.timers.get(node.index, inf):
            self.timers[node.index] = time
            self.due = min(self.due, time)

    def settle(self) -> None:
        """Level by level, so that nothing acts on a half-updated picture."""
        dirty = self.dirty
        while True:
            if self.changed:
                for formula, truth in self._match(self.changed, self.facts):
                    self.truths[formula] = truth
                    dirty.update(self.program.readers[formula])
                self.changed.clear()
            if not dirty:
                return
            nodes, waiting = self.program.nodes, sorted(dirty)
            level = nodes[waiting[0]].level
            for index in waiting:
                if nodes[index].level != level:
                    break
                dirty.remove(index)
                self.timers.pop(index, None)
                nodes[index].update(self)
            if not dirty:
                dirty.clear()  # An emptied set stays as slow to walk as when it held every node.

    def run_timers(self, until: float, *, including: bool = True) -> None:
        while self.due < until or (including and self.due == until):
            ready = [index for index, time in self.timers.items() if time <= self.due]
            if ready:
                self.now = self.due
                self.refresh([index for index in ready if self.program.nodes[index].holds] or ready)
            self.due = min(self.timers.values(), default=inf)

    def refresh(self, indexes: Iterable[int]) -> None:
        self.dirty.update(indexes)
        self.settle()
