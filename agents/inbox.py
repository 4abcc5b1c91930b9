"""The commands that wait for the manager: a bounded queue in which every patient has their turn."""

import threading
from collections import deque
from concurrent.futures import Future
from itertools import islice
from typing import Any

from ..ontology.errors import BusyError
from . import metrics
from .commands import Command, Readings, Signals

# The queue is measured in work: one second of a wearer's signals counts as 1.
CAPACITY = 20_000
PATIENT_SHARE = 2_000
MOST_COMMANDS = 2_000
MOST_OF_A_PATIENT = 64
BATCH_SIZE = 64

Entry = tuple[Command, Future[Any], float]


def _work(command: Command) -> float:
    if isinstance(command, Signals):
        return 1 + sum(samples.values.size for samples in command.frame.channels.values()) / 300
    return 1 + len(command.observations) / 10 if isinstance(command, Readings) else 0


class Inbox:
    def __init__(self) -> None:
        self._queues: dict[str, deque[Entry]] = {}
        self._count = 0
        self._work = 0.0
        self._arrival = threading.Condition()

    def __len__(self) -> int:
        return self._count

    def put(self, command: Command) -> Future[Any]:
        """Raises BusyError for readings that do not fit. What people do, such as acknowledging, fits."""
        work, future = _work(command), Future[Any]()
        with self._arrival:
            queue = self._queues.get(command.patient, ())
            if work and (self._count >= MOST_COMMANDS or self._work >= CAPACITY):
                metrics.REFUSED.inc()
                raise BusyError("The server has more readings than it can take. Send these again shortly.")
            if work and (
                len(queue) >= MOST_OF_A_PATIENT or sum(entry[2] for entry in queue) >= PATIENT_SHARE
            ):
                metrics.REFUSED.inc()
                raise BusyError(
                    "This patient's readings come too fast. Wait for each reply before sending more."
                )
            self._queues.setdefault(command.patient, deque()).append((command, future, work))
            self._count += 1
            self._work += work
            self._arrival.notify()
        return future

    def take(self, wait_s: float) -> list[Entry]:
        """The next command of each patient in turn, up to a batch."""
        with self._arrival:
            if not self._queues:
                self._arrival.wait(wait_s)
            taken, work = [], 0.0
            for patient_id in list(islice(self._queues, BATCH_SIZE)):
                queue = self._queues.pop(patient_id)
                taken.append(queue.popleft())
                if queue:
                    self._queues[patient_id] = queue
                work += taken[-1][2]
                if work > 2 * BATCH_SIZE:
                    break
            self._count -= len(taken)
            self._work = self._work - work if self._count else 0.0
            return taken
