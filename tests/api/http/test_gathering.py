import asyncio
from types import SimpleNamespace

import pytest

from vitalkb.api.http import gathering
from vitalkb.api.http.gathering import IN_ALL_S, LONGEST_S, MOST, PAUSE_S, Gathering


@pytest.fixture
def clock(monkeypatch):
    clock = SimpleNamespace(now=100.0)
    monkeypatch.setattr(gathering, "time", SimpleNamespace(monotonic=lambda: clock.now))
    return clock


async def arrive(clock, senders, gap_s):
    """Each sender's wait, as it stands once the last has come."""
    group, waits = Gathering(), []
    for sender in senders:
        clock.now += gap_s
        waits.append(asyncio.create_task(group.wait(sender)))
        await asyncio.sleep(0)
    await asyncio.sleep(0)
    return waits


def gone_on(clock, senders, gap_s):
    async def look():
        return [wait.done() for wait in await arrive(clock, senders, gap_s)]

    return asyncio.run(look())


def test_nothing_waits_on_a_quiet_ward_or_in_one_senders_backlog(clock):
    assert gone_on(clock, range(5), 2 * PAUSE_S) == gone_on(clock, "aaaaa", 0.001) == [True] * 5


def test_a_group_goes_on_when_it_is_full(clock):
    assert gone_on(clock, range(MOST + 3), 0.0001) == [True] * (MOST + 1) + [False] * 2


def test_a_group_goes_on_when_its_first_has_waited_long_enough(clock):
    gap_s = LONGEST_S / 9.5
    assert gone_on(clock, range(11), gap_s) == [True] + [False] * 10
    assert gone_on(clock, range(12), gap_s) == [True] * 12


@pytest.mark.parametrize(
    ("work_s", "wait_s"), [(0.001, LONGEST_S), (IN_ALL_S - 0.02, 0.02), (10 * IN_ALL_S, PAUSE_S)]
)
def test_the_longer_the_last_group_took_the_shorter_the_next_waits(clock, work_s, wait_s):
    async def next_group(door):
        waits = []
        while len(waits) < 2 or not waits[1].done():
            clock.now += 0.003
            waits.append(asyncio.create_task(door.wait(object())))
            await asyncio.sleep(0)
            await asyncio.sleep(0)
        return await waits[-1]

    async def waited():
        door = Gathering()
        first = await next_group(door)
        clock.now += work_s
        door.note_answered(first)
        clock.now += 1
        return ((await next_group(door)).size - 1) * 0.003

    assert wait_s <= asyncio.run(waited()) < wait_s + 0.003


def test_a_pause_ends_a_group_though_one_has_hung_up(clock):
    async def ends():
        _, left, stayed = await arrive(clock, range(3), 0.001)
        left.cancel()
        clock.now += PAUSE_S
        await asyncio.wait_for(stayed, 60)
        return stayed.done()

    assert asyncio.run(ends())


async def released(clock):
    """A full group, once it has been let go."""
    *_, last = await arrive(clock, range(MOST + 1), 0.0001)
    return last.result()


def test_a_group_meets_again_when_its_last_has_its_body(clock):
    async def meet():
        group = await released(clock)
        early = [asyncio.create_task(group.meet()) for _ in range(MOST - 1)]
        await asyncio.sleep(0)
        before = [task.done() for task in early]
        await group.meet()
        await asyncio.sleep(0)
        return before, [task.done() for task in early]

    assert asyncio.run(meet()) == ([False] * (MOST - 1), [True] * (MOST - 1))


def test_a_group_does_not_wait_long_for_one_that_never_comes_nor_keep_it_waiting(clock):
    async def meet():
        group = await released(clock)
        await asyncio.wait_for(group.meet(), 60)
        late = asyncio.create_task(group.meet())
        await asyncio.sleep(0)
        return late.done()

    assert asyncio.run(meet())
