"""The server under a ward's load: patients held, latency, throughput against peers, and flatness."""

import asyncio
import os
import socket
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import psutil
import uvloop

from vitalkb.devices.gateway.on_change import radio_delay_ms

from .common import print_table
from .load import Outcome, Ward

TOKEN = "a-token-for-the-benchmark"
PLAY_S = 35
LIMIT_S = 0.1
# Each patient asks the radio for one slot a second, in the model of Awais et al. (2019).
SUPERFRAME_S = 0.005


@dataclass
class Server:
    process: psutil.Process
    port: int
    started_in_s: float

    def cpu_s(self) -> float:
        return sum(sum(process.cpu_times()[:2]) for process in self._family())

    def megabytes(self) -> float:
        return sum(process.memory_info().rss for process in self._family()) / 2**20

    def _family(self) -> list[psutil.Process]:
        return [self.process, *self.process.children()]


@contextmanager
def running(*command: object, **environment: str) -> Iterator[Server]:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    began, program = time.perf_counter(), str(Path(sys.executable).with_name(str(command[0])))
    environment = {**os.environ, "VITALKB_ADMIN_TOKEN": TOKEN, "OPENBLAS_NUM_THREADS": "1", **environment}
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with subprocess.Popen(
        [program, *map(str, command[1:]), f"--port={port}"], env=environment, **quiet
    ) as child:
        try:
            while child.poll() is None and not _listens(port):
                time.sleep(0.02)
            yield Server(psutil.Process(child.pid), port, time.perf_counter() - began)
        finally:
            child.terminate()


def _listens(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@contextmanager
def fresh_server() -> Iterator[Server]:
    with tempfile.TemporaryDirectory() as folder, running("vitalkb", "serve", "--data", folder) as server:
        yield server


@dataclass
class Trial:
    patients: int
    outcome: Outcome
    cpu_s_a_frame: float
    megabytes: float
    megabytes_empty: float

    @property
    def kilobytes_a_patient(self) -> float:
        return (self.megabytes - self.megabytes_empty) * 1024 / self.patients

    @property
    def held(self) -> bool:
        complete = not self.outcome.refused and len(self.outcome.replies) == self.patients * (PLAY_S - 5)
        return complete and max(p99(self.outcome.replies), p99(self.outcome.alerts)) < LIMIT_S


def p99(seconds: list[float]) -> float:
    return float(np.percentile(seconds or [0], 99))


async def trial(patients: int) -> Trial:
    with fresh_server() as server:
        async with Ward(server.port, TOKEN, patients) as ward:
            empty = server.megabytes()
            await ward.admit()
            before = server.cpu_s()
            outcome = await ward.play(PLAY_S)
            spent = (server.cpu_s() - before) / patients / PLAY_S
            return Trial(patients, outcome, spent, server.megabytes(), empty)


async def latency() -> None:
    trials = [await trial(50), await trial(500)]
    while trials[-1].held:
        trials.append(await trial(trials[-1].patients + 250))
    print_table(
        "Latency from when a frame was due (floor: 500 patients, 99% under 100 ms, in 1 GB)",
        [
            "patients",
            "reply, median",
            "reply, 99%",
            "alert, 99%",
            "radio (modelled)",
            "CPU a frame",
            "memory",
            "held",
        ],
        [
            [
                t.patients,
                f"{statistics.median(t.outcome.replies) * 1e3:.0f} ms",
                f"{p99(t.outcome.replies) * 1e3:.0f} ms",
                f"{p99(t.outcome.alerts) * 1e3:.0f} ms ({len(t.outcome.alerts)} alerts)",
                f"{radio_delay_ms(t.patients * SUPERFRAME_S, sensors=t.patients):.1f} ms",
                f"{t.cpu_s_a_frame * 1e3:.2f} ms",
                f"{t.megabytes:.0f} MB ({t.kilobytes_a_patient:.0f} kB a patient)",
                "yes" if t.held else "no",
            ]
            for t in trials
        ],
    )


async def peer_rate(factory: str, patients: int) -> float:
    options = "--interface=wsgi", "--factory", "--blocking-threads=1", "--backpressure=1000"
    with (
        tempfile.TemporaryDirectory() as folder,
        running(
            "granian", f"benchmarks.peers:{factory}", *options, PEER_DATABASE=f"{folder}/peer.db"
        ) as server,
    ):
        async with Ward(server.port, TOKEN, patients) as ward:
            for _ in range(10):
                await ward.flood(0.2)
            return await ward.flood(8)


async def throughput() -> None:
    alone, watched = [], []
    with fresh_server() as server:
        async with Ward(server.port, TOKEN, 500) as ward:
            await ward.admit()
            await ward.flood(12)
            for _ in range(3):
                alone.append(await ward.flood(6))
                consoles = [asyncio.create_task(ward.console(number)) for number in range(50)]
                await ward.flood(2)
                watched.append(await ward.flood(6))
                for console in consoles:
                    console.cancel()
                ward.close_consoles()
    ours, bare, obvious = statistics.mean(alone), await peer_rate("bare", 500), await peer_rate("obvious", 20)
    with_consoles = statistics.mean(watched)
    print_table(
        "Frames a second, flat out, each on one granian worker",
        ["server", "frames a second", "ratio", "floor"],
        [
            ["vitalkb", f"{ours:.0f}", "", ""],
            [
                "a bare Flask route that parses the JSON",
                f"{bare:.0f}",
                f"vitalkb has {ours / bare:.2f} of it",
                "0.25",
            ],
            [
                "NeuroKit2, scikit-learn, experta, a commit a frame",
                f"{obvious:.0f}",
                f"vitalkb has {ours / obvious:.1f} times",
                "10",
            ],
            [
                "vitalkb with 50 open consoles",
                f"{with_consoles:.0f}",
                f"{with_consoles / ours:.2f} of vitalkb",
                "0.90",
            ],
        ],
    )


async def main() -> None:
    await latency()
    await throughput()


if __name__ == "__main__":
    uvloop.run(main())
