"""The manager: keeps a team for each patient, and carries out commands, many to a transaction."""

import logging
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import islice
from operator import attrgetter
from typing import Any

import orjson
from sqlalchemy import Connection

from ..ontology.alert import Alert, AlertEvent
from ..ontology.errors import ConflictError, NotFoundError
from ..ontology.observation import Frame, Observation
from ..ontology.patient import Patient
from ..reasoner.reasoner import Reasoner
from ..store import alerts, events, observations, patients, signals
from ..store.database import Store
from . import alerting, metrics
from .batch import Batch
from .commands import Admit, Command, Discharge, Erase, Notice, Readings, Review, Signals, Tick
from .rulebooks import Rulebooks
from .team import Sensing, Team

log = logging.getLogger(__name__)

FAULT = "Monitoring fault"
FAULT_OVER_AFTER_S = 10
WARM_UP_S = 30
RETRY_S = 2
TICKS_AT_ONCE = 50


@dataclass(slots=True)
class Watch:
    """A team, with when it next needs a tick, and the start of the newest frame from each source."""

    team: Team
    next_due: float | None = 0.0
    ticked_at: float = 0.0
    newest_frames: dict[str, float] = field(default_factory=dict)

    @property
    def patient(self) -> Patient:
        return self.team.reasoner.patient


class Manager:
    """One thread drives it. A patient's readings, timers, alerts and messages commit together."""

    def __init__(
        self,
        store: Store,
        rulebooks: Rulebooks,
        sensing: Sensing | None = None,
        clock: Callable[[], float] = time.time,
    ) -> None:
        self._store, self._rulebooks, self._sensing, self._clock = store, rulebooks, sensing, clock
        # None stands for a team that is still to be read from the store.
        self._watches: dict[str, Watch | None] = {}
        self._faulted_at: dict[str, float] = {}
        self.refresh_rules()

    def adopt(self, wanted: Callable[[str], bool] = lambda _patient_id: True) -> None:
        """Watches the admitted patients that are `wanted`, and no others."""
        with self._store.read() as db:
            admitted = [stay.patient.id for stay in patients.listed(db) if wanted(stay.patient.id)]
            faults = alerts.listed(db, active=True, ruleset=alerting.SYSTEM, rule=FAULT)
        self._watches = {patient_id: self._watches.get(patient_id) for patient_id in admitted}
        self._faulted_at = {alert.patient: self._clock() for alert in faults}

    def refresh_rules(self) -> None:
        """Picks up a change of rules. Each team takes it with its next command, which `due` prompts."""
        with self._store.read() as db:
            self._rulebook = self._rulebooks.current(db)

    def due(self) -> list[Command]:
        """Ticks for some of the teams that need one."""
        now = self._clock()
        metrics.PATIENTS.set(len(self._watches))
        waiting = (patient_id for patient_id, watch in self._watches.items() if self._is_due(watch, now))
        return [Tick(patient_id, received_at=now) for patient_id in islice(waiting, TICKS_AT_ONCE)]

    def _is_due(self, watch: Watch | None, now: float) -> bool:
        if watch is None:
            return True
        if self._faulted_at and watch.patient.id in self._faulted_at:
            return abs(now - watch.ticked_at) > RETRY_S
        old_rules = watch.team.reasoner.rulebook is not self._rulebook
        clock_set_back = now < watch.ticked_at - RETRY_S
        return old_rules or clock_set_back or (watch.next_due is not None and watch.next_due <= now)

    def process(
        self, commands: Sequence[Command], also: Callable[[Connection], None] | None = None
    ) -> list[Any]:
        """Each command's result, or its refusal as an error. If this raises, nothing was stored.

        `also` runs first in the same transaction, and may refuse it by raising.
        """
        touched: list[str] = []
        try:
            with metrics.BATCH_SECONDS.time(), self._store.write() as db:
                if also:
                    also(db)
                batch, results = Batch(db, self._clock()), []
                for command in commands:
                    if command.patient in touched:
                        batch.flush()
                    touched.append(command.patient)
                    try:
                        results.append(self._carry_out(batch, command))
                    except (NotFoundError, ConflictError) as refusal:
                        results.append(refusal)
                batch.flush()
        except BaseException:
            self._watches.update(dict.fromkeys(touched))
            raise
        return results

    def _carry_out(self, batch: Batch, command: Command) -> Any:
        match command:
            case Signals():
                return self._take_signals(batch, command)
            case Readings():
                return self._take_readings(batch, command)
            case Tick():
                watch = self._watch(batch, command.patient)
                return self._evaluate(batch, watch, lambda reasoner: reasoner.advance(batch.now))
            case Admit():
                return self._admit(batch, command)
            case Review():
                return self._review(batch, command)
            case Notice():
                return alerting.notice(batch.db, self._watch(batch, command.patient).patient, command)
            case Discharge() | Erase():
                return self._dismiss(batch, command)
        raise TypeError(type(command))

    def _take_signals(self, batch: Batch, command: Signals) -> None:
        watch, frame = self._watch(batch, command.patient), command.frame
        source, start = signals.source_of(frame), frame.start
        newest = watch.newest_frames.get(source)
        if (newest is None or start <= newest) and signals.is_stored(batch.db, command.patient, frame):
            return
        if not watch.newest_frames:
            # After a restart, perception first reads again what led up to this frame.
            before = signals.between(batch.db, command.patient, start - WARM_UP_S, start - 1e-3)
            if not (recent := signals.joined(before)).empty:
                self._perceive(batch, watch, recent)
        if newest is None:
            newest = signals.newest_start(batch.db, command.patient) or start
        watch.newest_frames[source] = max(start, newest)
        batch.frames.append((command.patient, frame))
        self._take(batch, watch, frame)

    def _take_readings(self, batch: Batch, command: Readings) -> None:
        watch = None if command.history else self._watch(batch, command.patient)
        if watch is None:
            patients.get(batch.db, command.patient)
        fresh = observations.unseen(batch.db, command.patient, command.observations, command.ids)
        fresh.sort(key=attrgetter("time"))
        if watch is None:
            batch.observed(command.patient, fresh)
        elif fresh:
            self._take(batch, watch, Frame(observations=fresh, sensor=fresh[-1].sensor))

    def _take(self, batch: Batch, watch: Watch, frame: Frame) -> None:
        if seen := self._perceive(batch, watch, frame):
            batch.observed(watch.patient.id, seen)
            self._evaluate(batch, watch, lambda reasoner: reasoner.observe(seen, batch.now))

    def _admit(self, batch: Batch, command: Admit) -> bool:
        stay, now = patients.find(batch.db, command.patient), command.received_at
        present = stay if stay and stay.discharged_at is None else None
        patients.save(batch.db, command.profile, present.admitted_at if present else now)
        events.append(
            batch.db, now, "patient", command.patient, _turn(command, "changed" if present else "admitted")
        )
        watch = self._watch(batch, command.patient)
        if present:
            self._evaluate(batch, watch, lambda reasoner: reasoner.update_patient(command.profile, batch.now))
        else:
            self._evaluate(batch, watch, lambda reasoner: reasoner.advance(now))
        return not present

    def _dismiss(self, batch: Batch, command: Discharge | Erase) -> None:
        stay, now = patients.get(batch.db, command.patient), command.received_at
        if isinstance(command, Erase):
            patients.erase(batch.db, command.patient)
            events.append(batch.db, now, "patient", command.patient, _turn(command, "erased"))
        elif stay.discharged_at is None:
            alerting.close_all(batch.db, stay.patient, "The patient was discharged.", now)
            patients.discharge(batch.db, command.patient, now)
            events.append(batch.db, now, "patient", command.patient, _turn(command, "discharged"))
        self._watches.pop(command.patient, None)
        self._faulted_at.pop(command.patient, None)

    def _review(self, batch: Batch, command: Review) -> Alert:
        alert, now = alerting.review(batch.db, command), command.received_at
        if command.acknowledge and alert.active:
            watch = self._watch(batch, alert.patient)
            if alert.ruleset != alerting.SYSTEM:
                self._evaluate(batch, watch, lambda r: r.acknowledge(alert.ruleset, alert.rule, batch.now))
            elif alert.rule != FAULT:
                over = Notice(
                    alert.patient, alert.rule, "It was acknowledged.", cleared=True, received_at=now
                )
                alerting.notice(batch.db, watch.patient, over)
        return alerts.get(batch.db, alert.id)

    def _watch(self, batch: Batch, patient_id: str) -> Watch:
        if watch := self._watches.get(patient_id):
            return watch
        stay = patients.find(batch.db, patient_id)
        if stay is None or stay.discharged_at is not None:
            self._watches.pop(patient_id, None)
            patients.get(batch.db, patient_id)
            raise discharged(patient_id)
        watch = self._watches[patient_id] = Watch(self._stored_team(batch, stay.patient))
        return watch

    def _stored_team(self, batch: Batch, patient: Patient) -> Team:
        state = batch.states.get(patient.id) or patients.team_state(batch.db, patient.id)
        try:
            return Team(patient, self._rulebook, self._sensing, state=orjson.loads(state) if state else None)
        except Exception:
            alerting.close_all(batch.db, patient, "Its timers were lost; the rules start afresh.", batch.now)
            self._report_fault(
                batch, patient, "The saved timers could not be read, so the rules start afresh."
            )
            return Team(patient, self._rulebook, self._sensing)

    def _perceive(self, batch: Batch, watch: Watch, frame: Frame) -> Sequence[Observation]:
        try:
            return watch.team.perceive(frame)
        except Exception:
            watch.team.restart_perception()
            self._report_fault(batch, watch.patient, "This patient's signals could not be interpreted.")
            return frame.observations

    def _evaluate(self, batch: Batch, watch: Watch, step: Callable[[Reasoner], list[AlertEvent]]) -> None:
        """Runs one step of a team. If it fails, the team goes back to its saved state and people are told."""
        reasoner, patient, watch.ticked_at = watch.team.reasoner, watch.patient, batch.now
        try:
            turns = [] if reasoner.rulebook is self._rulebook else reasoner.reload(self._rulebook, batch.now)
            turns += step(reasoner)
            concluded, watch.next_due = reasoner.take_conclusions(), reasoner.next_due
            batch.states[patient.id] = orjson.dumps(watch.team.state(), option=orjson.OPT_SERIALIZE_NUMPY)
        except Exception:
            self._report_fault(batch, patient, "The rules could not be evaluated for this patient.")
            watch.team = self._stored_team(batch, patients.get(batch.db, patient.id).patient)
            watch.next_due = batch.now
            return
        batch.observed(patient.id, concluded)
        for turn in turns:
            alerting.record(batch.db, patient, turn, batch.now)
        if (
            self._faulted_at
            and abs(batch.now - self._faulted_at.get(patient.id, batch.now)) > FAULT_OVER_AFTER_S
        ):
            over = Notice(patient.id, FAULT, "Monitoring works again.", cleared=True, received_at=batch.now)
            alerting.notice(batch.db, patient, over)
            del self._faulted_at[patient.id]

    def _report_fault(self, batch: Batch, patient: Patient, what: str) -> None:
        metrics.FAULTS.inc()
        if patient.id not in self._faulted_at:
            log.exception("a team failed")
        self._faulted_at[patient.id] = batch.now
        because = f"{what} Readings are still stored. Check the patient, and tell the administrator."
        alerting.notice(batch.db, patient, Notice(patient.id, FAULT, because, "high", received_at=batch.now))


def discharged(patient_id: str) -> ConflictError:
    return ConflictError(f"Patient {patient_id!r} was discharged. Admit them again with PUT first.")


def _turn(command: Command, what: str) -> dict[str, str]:
    return {"event": what, "patient": command.patient}
