"""A load generator: simulated straps that post over loopback, at little cost to the cores that they share."""

import asyncio
import time
from collections.abc import AsyncIterator
from dataclasses import dataclass, field
from functools import cache

import orjson

from vitalkb.devices.simulator.parts import EXTRAS, LEADS
from vitalkb.devices.simulator.ward import SimulatedWearer
from vitalkb.ontology.times import iso, parse_time

RECORDED_S = 120
# One in twenty is the resting patient with the fast heart, and one the runner.
CAST = [0, 1, *(len(LEADS) + number % (3 * len(EXTRAS)) for number in range(18))]


@cache
def recording(part: int) -> tuple[dict[str, object], list[bytes]]:
    """A profile, and each second's channels as JSON with a device's precision."""
    wearer, seconds = SimulatedWearer(part, 0), []
    for _ in range(RECORDED_S):
        ecg, chest = (samples.values.round(3).tolist() for samples in wearer.next_frame().channels.values())
        channels = {
            "ecg": {"rate": 130, "unit": "mV", "samples": ecg},
            "chest": {"rate": 50, "unit": "g", "upright": "-x", "samples": chest},
        }
        seconds.append(orjson.dumps(channels))
    return dict(wearer.profile), seconds


class Connection:
    """Just enough HTTP/1.1 for our own server, kept alive."""

    def __init__(self, streams: tuple[asyncio.StreamReader, asyncio.StreamWriter], token: str) -> None:
        self.reader, self.writer = streams
        self._headers = f"Host: bench\r\nAuthorization: Bearer {token}\r\nContent-Type: application/json\r\n"

    @classmethod
    async def to(cls, port: int, token: str) -> "Connection":
        return cls(await asyncio.open_connection("127.0.0.1", port), token)

    def send(self, method: str, path: str, body: bytes = b"", headers: str = "") -> None:
        head = (
            f"{method} /api/v1{path} HTTP/1.1\r\n{self._headers}{headers}Content-Length: {len(body)}\r\n\r\n"
        )
        self.writer.write(head.encode() + body)

    async def call(self, method: str, path: str, body: bytes = b"", headers: str = "") -> int:
        self.send(method, path, body, headers)
        head = await self.reader.readuntil(b"\r\n\r\n")
        _, sized, rest = head.partition(b"content-length: ")
        if sized:
            await self.reader.readexactly(int(rest.partition(b"\r")[0]))
        elif b"chunked" in head:
            while await self.chunk():
                pass
        return int(head[9:12])

    async def chunk(self) -> bytes:
        return (await self.reader.readexactly(int(await self.reader.readline(), 16) + 2))[:-2]


@dataclass
class Outcome:
    """Latencies are in seconds, from when a frame was due."""

    replies: list[float] = field(default_factory=list)
    alerts: list[float] = field(default_factory=list)
    refused: int = 0


class Ward:
    """Straps that post seconds of ECG (130 Hz) and acceleration (50 Hz), each on its own connection."""

    def __init__(self, port: int, token: str, size: int) -> None:
        self._port, self._token, self.size = port, token, size
        self._parts = [recording(CAST[number % len(CAST)]) for number in range(size)]
        self._links: list[Connection] = []
        self._origin, self._sent = float(int(time.time()) - 36_000), [0] * size

    async def __aenter__(self) -> "Ward":
        self._links = [await self.connect() for _ in range(self.size)]
        return self

    async def __aexit__(self, *_error: object) -> None:
        for link in self._links:
            link.writer.close()

    def close_consoles(self) -> None:
        while len(self._links) > self.size:
            self._links.pop().writer.close()

    async def connect(self) -> Connection:
        return await Connection.to(self._port, self._token)

    async def admit(self) -> None:
        for number, (link, (profile, _)) in enumerate(zip(self._links, self._parts, strict=False)):
            assert await link.call("PUT", f"/patients/p{number}", orjson.dumps(profile)) == 200

    async def _post(self, number: int, second: int, start: float) -> bool:
        channels = self._parts[number][1][second % RECORDED_S]
        body = b'{"sensor":"strap","start":"%s","channels":%s}' % (iso(start + second).encode(), channels)
        return await self._links[number].call("POST", f"/patients/p{number}/signals", body) in (200, 202)

    async def play(self, seconds: int, *, settle_s: int = 5) -> Outcome:
        """In real time, spread evenly over each second. A late reply delays nobody's clock."""
        outcome, began = Outcome(), round(time.time(), 3)

        def start_of(number: int) -> float:
            return began + round(number / self.size, 3)

        async def strap(number: int) -> None:
            for second in range(seconds):
                due = start_of(number) + second + 1
                await asyncio.sleep(due - time.time())
                outcome.refused += not await self._post(number, second, start_of(number))
                if second >= settle_s:
                    outcome.replies.append(time.time() - due)
                if time.time() > began + seconds + 10:
                    return

        async def listen() -> None:
            async for alert in self.alerts():
                raised, start = parse_time(alert["raised_at"]), start_of(int(alert["patient"][1:]))
                # The frame that holds the moment of the alert is due at the end of that second.
                outcome.alerts.append(time.time() - (start + -(-(raised - start - 0.02) // 1)))

        listener = asyncio.create_task(listen())
        await asyncio.gather(*map(strap, range(self.size)))
        listener.cancel()
        return outcome

    async def flood(self, seconds: float) -> float:
        """Each strap, ten hours behind, posts again as soon as it is answered. Gives frames a second."""
        began, sent = time.perf_counter(), [0] * self.size

        async def strap(number: int) -> None:
            while time.perf_counter() < began + seconds:
                sent[number] += await self._post(number, self._sent[number] + sent[number], self._origin)

        await asyncio.gather(*map(strap, range(self.size)))
        self._sent = [before + now for before, now in zip(self._sent, sent, strict=True)]
        return sum(sent) / (time.perf_counter() - began)

    async def alerts(self) -> AsyncIterator[dict[str, str]]:
        """Each alert as it is raised, from the event stream."""
        link = await self.connect()
        self._links.append(link)
        link.send("GET", "/events")
        await link.reader.readuntil(b"\r\n\r\n")
        while chunk := await link.chunk():
            for line in chunk.splitlines():
                if line.startswith(b'data: {"event":"raised"'):
                    yield orjson.loads(line[6:])

    async def console(self, number: int) -> None:
        """Asks what an open ward page asks, until cancelled."""
        link, unzip = await self.connect(), "Accept-Encoding: gzip\r\n"
        self._links.append(link)

        async def poll() -> None:
            await asyncio.sleep(number * 0.04)
            for turn in range(10**6):
                assert await link.call("GET", "/console/ward", headers=unzip) == 200
                if turn % 30 == number % 30:
                    await link.call("GET", "/console/trends", headers=unzip)
                await asyncio.sleep(2)

        async def follow() -> None:
            async for _ in self.alerts():
                pass

        await asyncio.gather(poll(), follow())
