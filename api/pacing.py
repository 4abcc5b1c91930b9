"""Keeps long work from holding up readings."""

import os
import time
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import TypeVar

Item = TypeVar("Item")

TURN_S = 0.0003
BUSY_PAUSE_S = 0.002
# A server that takes this share of a core is busy.
BUSY_SHARE, GLANCE_S = 0.25, 0.1


def giving_way(items: Iterable[Item]) -> Iterator[Item]:
    """The same items, with a pause after each short turn of work on them.

    A busy thread keeps the interpreter for milliseconds at a time, and ingest needs it many times a frame.
    The pause is longer if another thread turns out to want it.
    """
    until = time.perf_counter() + TURN_S
    for item in items:
        yield item
        if (paused_at := time.perf_counter()) > until:
            time.sleep(0.00001)
            if time.perf_counter() > paused_at + TURN_S:
                time.sleep(BUSY_PAUSE_S)
            until = time.perf_counter() + TURN_S


def lower_priority(process_id: int) -> None:
    """For a child that was just started, since loading its modules is much of its work. Takes a moment.

    Linux crowds our threads onto one core while a child has the other, however low its priority. So a busy
    server's children get only idle time. Otherwise they keep a share, lest other programs starve them.
    """
    with suppress(AttributeError, OSError):
        os.setpriority(os.PRIO_PROCESS, process_id, os.nice(0) + 10)
        before = time.process_time()
        time.sleep(GLANCE_S)
        if time.process_time() - before > BUSY_SHARE * GLANCE_S:
            os.sched_setscheduler(process_id, os.SCHED_IDLE, os.sched_param(0))
