"""The manager: keeps a team for each patient, and carries out commands, many to a transaction."""

import time
from collections.abc import Callable, Sequence
from operator import attrgetter
from typing import Any

from sqlalchemy import Connection

from ..ontology.alert import Alert
from ..ontology.errors import ConflictError, NotFoundError
from ..store import accounts, alerts, events, observations, patients
from ..store.database import Store
from . import alerting, metrics, retraction
from .batch import Batch
from .commands import (
    Admit,
    AllRight,
    Command,
    Discharge,
    Erase,
    Notice,
    Readings,
    Retract,
    Review,
    Signals,
    Tick,
)
from .gc_tuning import make_room_for, unlinked
from .monitor import PatientMonitor
from .perception_options import PerceptionOptions
from .perception_process.parent import PerceptionProcess
from .rulebooks import Rulebooks
from .team import Team

TICKS_AT_ONCE = 50


class Manager:
    """One thread drives it. A patient's readings, timers, alerts and messages commit together."""

    def __init__(
        self,
        store: Store,
        rulebooks: Rulebooks,
        options: PerceptionOptions | PerceptionProcess | None = None,
        clock: Callable[[], float] = time.time,
    ) -> None:
        self._store, self._rulebooks, self._options, self._clock = store, rulebooks, options, clock
        # None stands for a team that is still to be read from the store.
        self._monitors: dict[str, PatientMonitor | None] = {}
        # The `idle_span` of each that has had no command since it was last looked at.
        self._idle: dict[str, tuple[float, float]] = {}
        with store.read() as db:
            self._rulebook = rulebooks.current(db)

    def adopt(self, wanted: Callable[[str], bool] = lambda _patient_id: True) -> None:
        """Watches the admitted patients that are `wanted`, and no others."""
        with self._store.read() as db:
            admitted = [stay.patient.id for stay in patients.listed(db) if wanted(stay.patient.id)]
        self._monitors = {patient_id: self._monitors.get(patient_id) for patient_id in admitted}
        self._idle = {}

    def refresh_rules(self) -> None:
        """Picks up a change of rules. Each team takes it with its next command, which `due` prompts."""
        with self._store.read() as db:
            before, self._rulebook = self._rulebook, self._rulebooks.current(db)
        if self._rulebook is not before:
            self._idle = {}

    def due(self) -> list[Command]:
        """Ticks for some of the teams that need one."""
        now = self._clock()
        return self.due_by(lambda _patient_id: now)

    def due_by(self, clock_of: Callable[[str], float | None]) -> list[Command]:
        """The same, where each patient has a time of their own, if any. Only one fills windows at a time."""
        metrics.PATIENTS.set(len(self._monitors))
        make_room_for(len(self._monitors))
        ticks, refilling, idle = [], False, self._idle
        for patient_id, monitor in self._monitors.items():
            now, span = clock_of(patient_id), idle.get(patient_id)
            if not now or (span and span[0] <= now < span[1]):
                continue
            fills = not refilling and monitor is not None and monitor.is_refilling
            if monitor is None or fills or monitor.is_due(now, self._rulebook):
                ticks.append(Tick(patient_id, received_at=now))
                refilling |= fills
                if len(ticks) == TICKS_AT_ONCE:
                    break
            else:
                idle[patient_id] = monitor.idle_span
        return ticks

    def on_perceived(self, callback: Callable[[], None]) -> None:
        """Has this called, on any thread, whenever a command may have become `ready`."""
        if isinstance(self._options, PerceptionProcess):
            self._options.on_answer = callback

    def ready(self, commands: Sequence[Command]) -> list[Command]:
        """Those that need not wait for the perception process, which begins on the frames of the others."""
        if not isinstance(self._options, PerceptionProcess):
            return list(commands)
        now, ready = self._clock(), []
        for command in commands:
            is_ready: bool | None = True
            if isinstance(command, Signals):
                monitor = self._monitors.get(command.patient)
                is_ready = monitor.is_ready_for(command.frame, now) if monitor else None
            if is_ready or (is_ready is None and self._options.is_responsive):
                ready.append(command)
        self._options.set_to_work()
        return ready

    def process(
        self, commands: Sequence[Command], also: Callable[[Connection], None] | None = None
    ) -> list[Any]:
        """Each command's result, or its refusal as an error. If this raises, nothing was stored.

        `also` runs first in the same transaction, and may refuse it by raising.
        """
        touched = [command.patient for command in commands if isinstance(command, Signals)]
        for command in commands:
            self._idle.pop(command.patient, None)
        try:
            if not isinstance(self._options, PerceptionProcess):
                self._read_together(commands)
            with metrics.BATCH_SECONDS.time(), self._store.write() as db:
                if also:
                    also(db)
                batch, results, unflushed = Batch(db, self._clock()), [], set()
                for command in commands:
                    if command.patient in unflushed:
                        batch.flush()
                        unflushed.clear()
                    unflushed.add(command.patient)
                    touched.append(command.patient)
                    try:
                        results.append(self._carry_out(batch, command))
                    except (NotFoundError, ConflictError) as refusal:
                        results.append(unlinked(refusal))
                batch.flush()
        except BaseException:
            self._monitors.update(dict.fromkeys(touched))
            raise
        # Now, while the teams are in the processor's cache.
        for patient_id in set(touched):
            if (monitor := self._monitors.get(patient_id)) and not monitor.is_due(batch.now, self._rulebook):
                self._idle[patient_id] = monitor.idle_span
        return results

    def _read_together(self, commands: Sequence[Command]) -> None:
        """Without a perception process, as on a cluster's worker, the frames are read here."""
        coming = []
        for command in {command.patient: command for command in reversed(commands)}.values():
            monitor = self._monitors.get(command.patient)
            if monitor and isinstance(command, Signals):
                team = monitor.team_awaiting(command.frame, self._time_of(command))
                coming += [(team, command.frame)] if team else []
        if len(coming) > 1:
            Team.read_together(coming)

    def _time_of(self, _command: Command) -> float:
        return self._clock()

    def _carry_out(self, batch: Batch, command: Command) -> Any:
        match command:
            case Signals():
                return self._monitor(batch, command.patient).take_frame(batch, command.frame)
            case Readings():
                return self._take_readings(batch, command)
            case Retract():
                return self._retract(batch, command)
            case Tick():
                return self._monitor(batch, command.patient).tick(batch)
            case Admit():
                return self._admit(batch, command)
            case Review():
                return self._review(batch, command)
            case AllRight():
                return self._all_right(batch, command)
            case Notice():
                return self._notice(batch, command)
            case Discharge() | Erase():
                return self._dismiss(batch, command)
        raise TypeError(type(command))

    def _take_readings(self, batch: Batch, command: Readings) -> None:
        monitor = None if command.history else self._monitor(batch, command.patient)
        if monitor is None:
            patients.get(batch.db, command.patient)
        else:
            monitor.admit_sensors(batch, [(found.sensor, found.time) for found in command.observations])
        fresh = observations.unseen(batch.db, command.patient, command.observations, command.ids)
        fresh.sort(key=attrgetter("time"))
        if monitor is None:
            batch.observed(command.patient, fresh)
            if watching := self._monitors.get(command.patient):
                watching.note_import(fresh)
        elif fresh:
            monitor.take_readings(batch, fresh)

    def _retract(self, batch: Batch, command: Retract) -> int:
        stay = patients.get(batch.db, command.patient)
        struck = retraction.strike_out(batch.db, command)
        if struck and stay.discharged_at is None:
            self._monitor(batch, command.patient).judge_again(batch, struck, command)
        return len(struck)

    def _admit(self, batch: Batch, command: Admit) -> bool:
        stay, now = patients.find(batch.db, command.patient), command.received_at
        present = stay if stay and stay.discharged_at is None else None
        if command.replacing and (not present or present.patient != command.replacing):
            raise ConflictError("Somebody else changed this patient meanwhile. Send the same again.")
        patients.save(batch.db, command.profile, present.admitted_at if present else now)
        events.append(
            batch.db, now, "patient", command.patient, _turn(command, "changed" if present else "admitted")
        )
        monitor = self._monitor(batch, command.patient)
        monitor.patient = command.profile
        if present:
            monitor.evaluate(batch, lambda reasoner: reasoner.update_patient(command.profile, batch.now))
        else:
            monitor.evaluate(batch, lambda reasoner: reasoner.advance(now))
        monitor.fill_windows(batch)
        return not present

    def _dismiss(self, batch: Batch, command: Discharge | Erase) -> None:
        stay, now = patients.get(batch.db, command.patient), command.received_at
        # The id may one day be somebody else's.
        accounts.disconnect_phones(batch.db, command.patient)
        if isinstance(command, Erase):
            patients.erase(batch.db, command.patient)
            events.append(batch.db, now, "patient", command.patient, _turn(command, "erased"))
        elif stay.discharged_at is None:
            alerting.close_all(batch.db, stay.patient, "The patient was discharged.", now)
            patients.discharge(batch.db, command.patient, now)
            events.append(batch.db, now, "patient", command.patient, _turn(command, "discharged"))
        self._monitors.pop(command.patient, None)

    def _review(self, batch: Batch, command: Review) -> Alert:
        for alert in alerting.review(batch.db, command):
            if command.acknowledge and alert.active:
                self._monitor(batch, alert.patient).acknowledge(batch, alert)
        return alerts.get(batch.db, command.alert)

    def _notice(self, batch: Batch, command: Notice) -> None:
        monitor = self._monitor(batch, command.patient)
        alerting.notice(batch.db, monitor.patient, command)
        if command.kind == "physiological":
            # A call for help outweighs an earlier "I am all right".
            monitor.evaluate(batch, lambda reasoner: reasoner.allow_calls(batch.now))

    def _all_right(self, batch: Batch, command: AllRight) -> None:
        monitor = self._monitor(batch, command.patient)
        alert = alerting.note_all_right(batch.db, monitor.patient, command)
        if alert.active and not alert.hindsight:
            monitor.evaluate(batch, lambda r: r.withhold_call(alert.ruleset, alert.rule, batch.now))

    def _monitor(self, batch: Batch, patient_id: str) -> PatientMonitor:
        if monitor := self._monitors.get(patient_id):
            monitor.rulebook = self._rulebook
            return monitor
        stay = patients.find(batch.db, patient_id)
        if stay is None or stay.discharged_at is not None:
            self._monitors.pop(patient_id, None)
            patients.get(batch.db, patient_id)
            raise discharged(patient_id)
        monitor = self._monitors[patient_id] = PatientMonitor(
            batch, stay.patient, self._rulebook, self._options
        )
        return monitor


def discharged(patient_id: str) -> ConflictError:
    return ConflictError(f"Patient {patient_id!r} was discharged. Admit them again with PUT first.")


def _turn(command: Command, what: str) -> dict[str, str]:
    return {"event": what, "patient": command.patient}
