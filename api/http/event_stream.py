"""Server-sent events: each stream follows the store's event log, from any place in it."""

import asyncio
import time
from collections.abc import AsyncIterator, Awaitable, Callable, Mapping
from contextlib import asynccontextmanager, suppress
from functools import lru_cache
from urllib.parse import parse_qs

import orjson

from ...ontology.errors import BusyError, InputError, VitalKBError
from ...store import audit, events
from ..access.audit_trail import SAME_READ_S
from ..access.caller import Caller
from ..access.throttle import Throttle
from ..services import Services

MOST_STREAMS = 1000
# Our own events are known of at once. Other processes write all of a cluster's, and few of a server's.
CLUSTER_POLL_S, POLL_S = 0.02, 0.5
KEEP_ALIVE_S = 2.0


def resume_point(headers: Mapping[str, str], query: bytes) -> int | None:
    given = headers.get("last-event-id") or parse_qs(query.decode("latin-1")).get("after", [""])[0]
    if given and not (given.isascii() and given.isdecimal() and len(given) < 18):
        raise InputError("Last-Event-ID and after must be the id of an event, or 0 for all that are kept.")
    return int(given) if given else None


class EventStreams:
    """One task watches the end of the log for all streams. That works alike on any node of a cluster."""

    def __init__(self, services: Services) -> None:
        self._store = services.store
        self._open, self._last_id, self._closed = 0, 0, False
        self._audited = Throttle(per_second=1 / SAME_READ_S, burst=1)
        self._moved = asyncio.Event()
        self._watcher: asyncio.Task[None] | None = None
        # The events of our last commit, which streams that were up to date need not read.
        self._newest: list[events.Event] = []
        # Streams that are equally far behind all ask the same question.
        self._fetch = lru_cache(maxsize=4)(lambda after, _up_to: asyncio.ensure_future(self._read(after)))

    def close(self) -> None:
        self._closed = True
        self._moved.set()

    @asynccontextmanager
    async def following(
        self, caller: Caller, after: int | None, identify: Callable[[], Awaitable[Caller]]
    ) -> AsyncIterator[AsyncIterator[bytes]]:
        if self._open >= MOST_STREAMS:
            raise BusyError(f"{MOST_STREAMS} event streams are open already. Close one.")
        self._open += 1
        try:
            end = await asyncio.to_thread(self._begin, caller)
            if end > self._last_id:
                self._move_to(end, [])
            if self._watcher is None or self._watcher.done():
                self._watcher = asyncio.create_task(self._watch())
            yield self._chunks(end if after is None else min(after, end), identify)
        finally:
            self._open -= 1

    def _begin(self, caller: Caller) -> int:
        if self._audited.spend(caller.token.id):
            with suppress(VitalKBError), self._store.write() as db:
                audit.record(db, time.time(), caller.name, "read", "GET /api/v1/events")
        return self._end_of_log()

    def _end_of_log(self) -> int:
        with self._store.read() as db:
            return events.last_id(db)

    async def _read(self, after: int) -> list[events.Event]:
        def read() -> list[events.Event]:
            with self._store.read() as db:
                return events.after(db, after)

        return await asyncio.to_thread(read)

    async def _watch(self) -> None:
        loop = asyncio.get_running_loop()

        def hand_over(added: list[events.Event]) -> None:
            with suppress(RuntimeError):  # The loop has closed.
                loop.call_soon_threadsafe(self._hear, added)

        self._store.on_events = hand_over
        while self._open and not self._closed:
            with suppress(VitalKBError):
                known, end = self._last_id, await asyncio.to_thread(self._end_of_log)
                # What was heard meanwhile is newer. The log shrinks only if an older database is put back.
                if end > self._last_id or end < known:
                    self._move_to(end, [])
            await asyncio.sleep(POLL_S if self._store.embedded else CLUSTER_POLL_S)

    def _hear(self, added: list[events.Event]) -> None:
        if added[-1].id > self._last_id:
            self._move_to(added[-1].id, added)

    def _move_to(self, last_id: int, newest: list[events.Event]) -> None:
        self._last_id, self._newest = last_id, newest
        self._moved, moved = asyncio.Event(), self._moved
        moved.set()

    async def _since(self, after: int, up_to: int) -> list[events.Event]:
        if after >= up_to:
            return []
        if self._newest and (self._newest[0].id, self._newest[-1].id) == (after + 1, up_to):
            return self._newest
        return await asyncio.shield(self._fetch(after, up_to))

    async def _chunks(self, after: int, identify: Callable[[], Awaitable[Caller]]) -> AsyncIterator[bytes]:
        """Ends when the caller's access does, or the database is away. The client then resumes by itself."""
        yield b"retry: 1000\nid: %d\n\n" % after
        try:
            while not self._closed:
                if after >= self._last_id:
                    with suppress(TimeoutError):
                        await asyncio.wait_for(self._moved.wait(), KEEP_ALIVE_S)
                caller, up_to = await identify(), self._last_id
                found = await self._since(after, up_to)
                after = found[-1].id if found else max(after, up_to)
                yield b"".join(_text(event) for event in found if _is_for(caller, event)) or b": alive\n\n"
        except VitalKBError:
            self._fetch.cache_clear()


def _is_for(caller: Caller, event: events.Event) -> bool:
    if caller.role == "device" or caller.is_family:
        return False
    return caller.sees(event.patient) if event.patient else caller.patients is None


def _text(event: events.Event) -> bytes:
    data = orjson.dumps(event.data, option=orjson.OPT_SERIALIZE_NUMPY)
    return b"id: %d\nevent: %s\ndata: %s\n\n" % (event.id, event.type.encode(), data)
