"""One patient's working memory, and how a change spreads through it."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import starmap
from math import inf
from operator import itemgetter
from typing import Any

from ..ontology.alert import AlertEvent, Kind, Priority, Recipient
from ..ontology.errors import VitalKBError
from ..ontology.observation import Observation
from ..ontology.patient import Patient
from ..ontology.vocabulary import Vocabulary
from ..rules import logic
from .engines.matching import Engine
from .sources import Reading, upgraded

SNAPSHOT_VERSION = 2
JUST_AFTER_S = 0.001
# The time since something that has never been so.
NEVER_S = 1e9

_VALUE = itemgetter(0)


@dataclass(frozen=True)
class Episode:
    """An open alert."""

    ruleset: str
    rule: str
    version: int
    priority: Priority
    kind: Kind
    recipients: Sequence[Recipient]
    latched: bool
    # The grounds, as last told.
    because: Sequence[str]
    # When the condition began to hold, and when the alert was raised, on the patient's clock.
    since: float
    raised: float
    # When people could first have answered, from which escalation counts. Later than `raised` if it was late.
    told: float
    # How many of the rule's escalations have been taken.
    escalations: int = 0
    acknowledged: bool = False
    # A latched alert's "until" has been met, so only an answer is lacking.
    resolved: bool = False
    # The values that people were last told, by fact, against which a worsening is measured.
    told_values: Mapping[str, Any] | None = None
    # Its event has happened again, and that is still to be told.
    recurred: bool = False
    # Once it is marked false: each property's value and time then.
    dismissed: Mapping[str, Sequence[Any]] | None = None
    # The wearer has said that they are all right, so no escalation calls the emergency service.
    all_right: bool = False


class Node:
    """Something worked out from other things. It is updated when one changes, or when its timer is due."""

    index = 0
    level = 0
    # Whether its timer measures a "for", which is met by a reading that expires at the same moment.
    holds = False
    # How long its timer may wait for the next reading to run it, which is cheaper than a turn of its own.
    slack_s = 0.0
    gives: tuple[str, ...] = ()
    needs: tuple[str, ...] = ()
    formulas: tuple[int, ...] = ()

    def update(self, state: State) -> None:
        raise NotImplementedError

    def notice(self, state: State, value: Any) -> None:
        """A fact that it `needs` has this new value."""
        state.dirty.add(self.index)

    def hear(self, state: State, name: str, reading: Reading) -> None:
        """A property that it listens to has this new reading."""
        state.arrivals.setdefault(self.index, []).append((name, reading))
        state.dirty.add(self.index)

    def earlier(self, memory: Any, seconds: float) -> Any:
        """What it keeps in `State.memory`, with the times in it moved back."""
        return memory


class LookBack(Node):
    """One whose memory can be worked out again from the stored history."""

    key: str
    # The history that this takes: the last seconds, and so many readings before them.
    looks_back_s = 0.0
    lead = 0
    # The observed properties whose readings it finds in `State.arrivals`.
    hears: tuple[str, ...] = ()


class Network:
    """The nodes and formulas of some rules, and how they are linked. `Program` builds one."""

    vocabulary: Vocabulary
    engine: Engine
    formulas: list[logic.Formula]
    # In order of level.
    nodes: list[Node]
    # Those with something to do for a patient of whom nothing is known or kept.
    starters: list[int]
    # For each fact: the node that keeps it, what it is in the rules, and the nodes that need it.
    makers: dict[str, Node]
    origins: dict[str, logic.Origin]
    dependents: dict[str, list[Node]]
    # What each "is missing" and the like is said of.
    subjects: dict[str, logic.Fact]
    # For each formula, the nodes that read it.
    readers: list[set[int]]
    # For each node, the facts that it is worked out from.
    below: dict[Node, list[str]]
    look_backs: dict[str, LookBack]
    # All that a snapshot may say something of. The rest is left over from rules that are gone.
    keys: set[str]

    def inputs_of(self, key: str) -> Sequence[str]:
        return self.below[self.makers[key]] if key in self.makers else ()


def checked_snapshot(snapshot: Mapping[str, Any]) -> Mapping[str, Any]:
    if snapshot.get("version", SNAPSHOT_VERSION) > SNAPSHOT_VERSION:
        raise VitalKBError(
            "this patient's state was stored by a later version of vitalkb. Upgrade to open it."
        )
    return snapshot


def readings_in(snapshot: Mapping[str, Any], vocabulary: Vocabulary) -> dict[str, tuple[Reading, ...]]:
    """For each property, its sources' newest readings."""
    stored, known = checked_snapshot(snapshot).get("readings", {}), vocabulary.properties
    if snapshot.get("version") == 1:
        return {name: (upgraded(known[name], fields),) for name, fields in stored.items() if name in known}
    return {
        name: tuple(starmap(Reading, all_))
        for name, all_ in stored.items()
        if name in known and all(map(known[name].can_hold, map(_VALUE, all_)))
    }


class State:
    """What is in `snapshot` is kept; the facts, truths and timers follow from it.

    The values in the kept mappings are replaced, never changed, so that a shallow copy is a snapshot.
    """

    def __init__(self, network: Network, patient: Patient, dated: bool, kept: Mapping[str, Any]) -> None:
        self.network, self.patient, self.dated = network, patient, dated
        self.now: float = kept.get("clock", 0.0)
        self.wall: float = kept.get("wall", 0.0)
        self.admitted: float = kept.get("admitted", self.now)
        # When the patient was last seen to move.
        self.moved: float | None = kept.get("moved")
        self.readings = readings_in(kept, network.vocabulary)
        # Those of words that no rule set declares at present. They count again if one does.
        stored = kept.get("readings", {}) if kept.get("version") != 1 else {}
        self._dormant = {
            name: all_ for name, all_ in stored.items() if name not in network.vocabulary.properties
        }
        self.memory: dict[str, Any] = {k: v for k, v in kept.get("memory", {}).items() if k in network.keys}
        self.since: dict[str, float] = {k: v for k, v in kept.get("since", {}).items() if k in network.keys}
        self.spent: dict[str, float] = {k: v for k, v in kept.get("spent", {}).items() if k in network.keys}
        self.episodes = {key: Episode(**fields) for key, fields in kept.get("episodes", {}).items()}
        self.concluded: dict[str, dict[str, Any]] = dict(kept.get("concluded", ()))
        # The look-backs that have had the stored history.
        self.filled = frozenset(kept.get("filled", self.memory)).intersection(network.look_backs)

        self.latching = self.keeps_grounds = True
        # Until it has first settled, the facts are not all there.
        self.has_settled = False
        self.facts: dict[str, Any] = {}
        self.truths: list[logic.Truth] = [None] * len(network.formulas)
        # By node: the readings that it has still to take, and what it has worked out and may use again.
        self.arrivals: dict[int, list[tuple[str, Reading]]] = {}
        self.cache: dict[int, Any] = {}
        self.timers: dict[int, float] = {}
        # No timer is earlier. It may be too early, since a cancelled timer does not move it.
        self.due = inf
        is_new = not (self.memory or self.since or self.spent or self.episodes or self.concluded)
        self.dirty = set(network.starters if is_new else range(len(network.nodes)))
        self.changed: list[str] = []
        # While the clock may have to be wound back: the nodes that have been updated since.
        self.updated: set[int] | None = None
        # For each fact, the nodes that want its next change or reading, but do not always need it.
        self.watchers: dict[str, set[int]] = {}
        # Alerts that were raised later than the moment now being gone over again.
        self.frozen: set[str] = set()
        # While rules, limits or history are being changed: why an alert that ends now is no recovery.
        self.amendment: str | None = None
        self.events: list[AlertEvent] = []
        self.conclusions: list[Observation] = []
        self._match = network.engine.matcher().match

    def snapshot(self) -> dict[str, Any]:
        return {
            "version": SNAPSHOT_VERSION,
            "clock": self.now,
            "wall": self.wall,
            "admitted": self.admitted,
            "moved": self.moved,
            "filled": sorted(self.filled),
            "readings": self.readings | self._dormant,
            "memory": self.memory.copy(),
            "since": self.since.copy(),
            "spent": self.spent.copy(),
            "episodes": {key: vars(episode) for key, episode in self.episodes.items()},
            "concluded": self.concluded.copy(),
        }

    def believed(self, name: str) -> Reading | None:
        """The reading that gives a property its present value."""
        readings = self.readings.get(name)
        return readings[0] if readings and readings[0].stands(self.now) else None

    def set(self, key: str, value: Any) -> None:
        """None makes the fact unknown."""
        facts = self.facts
        if facts.get(key) != value:
            if value is None:
                del facts[key]
            else:
                facts[key] = value
            self.changed.append(key)
            for node in self.network.dependents.get(key, ()):
                node.notice(self, value)
            if key in self.watchers:
                self.stir(key)

    def watch(self, node: Node, keys: Iterable[str]) -> None:
        """Asks for one update, when any of these facts next changes or gets a reading."""
        for key in keys:
            self.watchers.setdefault(key, set()).add(node.index)

    def stir(self, key: str) -> None:
        self.dirty.update(self.watchers.pop(key, ()))

    def wake(self, node: Node, time: float) -> None:
        """Asks for an update at this time, unless an earlier one is asked for."""
        if time < self.timers.get(node.index, inf):
            self.timers[node.index] = time
            if time < self.due:
                self.due = time

    def put_off(self, node: Node, time: float) -> None:
        """Asks for an update at this time, in place of the one that was asked for."""
        self.timers[node.index] = time
        if time < self.due:
            self.due = time

    def next_tick(self, not_before: float) -> float:
        """When a timer must be run, if no reading has run it by then."""
        tick, nodes = inf, self.network.nodes
        for index, time in self.timers.items():
            if time < tick:
                latest = (time if time > not_before else not_before) + nodes[index].slack_s
                if latest < tick:
                    tick = latest
        return tick

    def settle(self) -> None:
        """Level by level, so that nothing acts on a half-updated picture."""
        dirty, changed, nodes = self.dirty, self.changed, self.network.nodes
        while True:
            if changed:
                for formula, truth in self._match(changed, self.facts):
                    self.truths[formula] = truth
                    dirty.update(self.network.readers[formula])
                changed.clear()
            if not dirty:
                self.has_settled = True
                return
            waiting = sorted(dirty)
            if self.updated is not None:
                self.updated.update(waiting)
            level = nodes[waiting[0]].level
            for index in waiting:
                node = nodes[index]
                if node.level != level:
                    break
                dirty.remove(index)
                self.timers.pop(index, None)
                node.update(self)
            if not dirty:
                dirty.clear()  # An emptied set stays as slow to walk as when it held every node.

    def run_timers(self, until: float, *, including: bool = True) -> None:
        timers, nodes = self.timers, self.network.nodes
        while (due := self.due) < until or (including and due == until):
            if ready := [index for index, time in timers.items() if time <= due]:
                if len(ready) > 1:
                    ready = [index for index in ready if nodes[index].holds] or ready
                self.now = due
                self.dirty.update(ready)
                self.settle()
            self.due = min(timers.values()) if timers else inf

    def wind_back(self, kept: Mapping[str, Any]) -> None:
        """Goes back to the snapshot from when `updated` was begun. Only those nodes have work to do again."""
        self.now, self.filled = kept["clock"], frozenset(kept["filled"])
        self.memory, self.since, self.spent = (dict(kept[part]) for part in ("memory", "since", "spent"))
        self.dirty.update(self.updated or ())
        self.updated = None

    def refresh(self, indexes: Iterable[int]) -> None:
        self.dirty.update(indexes)
        self.settle()


def moved_back(state: State, now: float, shift: float) -> dict[str, Any]:
    """A snapshot as if all had been `shift` seconds earlier, for a clock that has turned out wrong."""
    kept, makers = state.snapshot(), state.network.makers
    episodes = {
        key: vars(found) | {"raised": min(found.raised - shift, now), "told": min(found.told - shift, now)}
        for key, found in state.episodes.items()
    }
    return kept | {
        "clock": state.now - shift,
        "wall": now,
        "admitted": min(state.admitted - max(shift, 0.0), now),
        "moved": None if state.moved is None else state.moved - shift,
        "readings": {name: [r.earlier(shift) for r in all_] for name, all_ in state.readings.items()},
        "episodes": episodes,
        "since": {key: time - shift for key, time in state.since.items()},
        "spent": {key: time - shift for key, time in state.spent.items()},
        "concluded": {key: c | {"time": min(c["time"], now)} for key, c in state.concluded.items()},
        "memory": {
            key: makers[key].earlier(held, shift) if key in makers else held
            for key, held in state.memory.items()
        },
    }
