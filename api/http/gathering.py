"""Lets the frames of a busy ward go on in groups.

A frame alone costs twice what it does among a dozen, which share a commit, a trip to the perception process
and warm caches. So while different senders' requests follow closely on each other, they wait a moment.
On a quiet ward nothing waits.
"""

import asyncio
import time

# A longer pause between two requests ends a group, or keeps one from forming.
PAUSE_S = 0.01
LONGEST_S = 0.04
MOST = 24
# The wait is cut short so that it and the work after it stay within this.
IN_ALL_S = 0.06
# How long those who have their bodies wait for the rest.
MEETING_S = 0.005


class Group:
    """Requests that are let go at once. Their bodies then come in one by one, so they meet once more."""

    def __init__(self) -> None:
        self.size, self.released_at = 0, 0.0
        self._waiting: list[asyncio.Future[None]] = []
        self._has_met = False

    def join(self) -> asyncio.Future[None]:
        self.size += 1
        return self._turn()

    async def meet(self) -> None:
        """Returns when all are here, or after a pause: one may be slow, refused or gone."""
        if self._has_met or len(self._waiting) + 1 == self.size:
            return self._end_meeting()
        if not self._waiting:
            asyncio.get_running_loop().call_later(MEETING_S, self._end_meeting)
        return await self._turn()

    def release(self) -> None:
        waiting, self._waiting = self._waiting, []
        for turn in waiting:
            if not turn.done():
                turn.set_result(None)

    def _turn(self) -> asyncio.Future[None]:
        self._waiting.append(turn := asyncio.get_running_loop().create_future())
        return turn

    def _end_meeting(self) -> None:
        self._has_met = True
        self.release()


class Gathering:
    """For the event loop."""

    def __init__(self) -> None:
        self._group = Group()
        self._timer: asyncio.TimerHandle | None = None
        self._last_sender: object = None
        self._last_at = self._until = self._work_s = 0.0

    async def wait(self, sender: object) -> Group | None:
        """Returns when the group goes on, at once if there is none."""
        now, group = time.monotonic(), self._group
        follows = sender != self._last_sender and now < self._last_at + PAUSE_S
        self._last_sender, self._last_at = sender, now
        if not (group.size or follows):
            return None
        turn = group.join()
        if group.size == 1:
            self._until = now + min(LONGEST_S, max(IN_ALL_S - self._work_s, PAUSE_S))
            self._timer = asyncio.get_running_loop().call_later(PAUSE_S, self._look)
        elif group.size == MOST or now >= self._until:
            self._release()
        await turn
        return group

    def note_answered(self, group: Group) -> None:
        self._work_s = time.monotonic() - group.released_at

    def _look(self) -> None:
        left_s = min(self._last_at + PAUSE_S, self._until) - time.monotonic()
        if left_s > 0.001:
            self._timer = asyncio.get_running_loop().call_later(left_s, self._look)
        else:
            self._release()

    def _release(self) -> None:
        if self._timer:
            self._timer.cancel()
        self._group.released_at = time.monotonic()
        self._group.release()
        self._group = Group()
