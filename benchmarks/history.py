"""Whether the server slows or swells as history grows, and what history takes on disk."""

import statistics
import tempfile
import time
from contextlib import closing
from pathlib import Path

import uvloop

from vitalkb.devices.simulator.ward import SimulatedWearer
from vitalkb.ontology.alert import Alert
from vitalkb.ontology.observation import Observation
from vitalkb.perception.pipeline import Perception
from vitalkb.store import alerts, observations, signals
from vitalkb.store.database import DATABASE_FILE, Store

from .common import print_table
from .load import Ward
from .server import TOKEN, running

PATIENTS = 50
READS = {
    "context": "/patients/p3/context",
    "active alerts": "/alerts?active=true",
    "newest 50 alerts": "/alerts?limit=50",
    "a page of history": "/patients/p3/observations?limit=100",
}


def fill(folder: Path, hours: int) -> None:
    """A reading a second and an alert every ten minutes, for each patient, ending yesterday."""
    start, names = time.time() - (hours + 24) * 3600, ("heart_rate", "breathing_rate", "beat_gap")
    with closing(Store.open(folder)) as store, store.write() as db:
        for patient in (f"p{number}" for number in range(PATIENTS)):
            seen = (Observation(names[s % 3], 20.0 + s % 9, start + s, "strap") for s in range(hours * 3600))
            observations.add(db, ((patient, observation) for observation in seen))
            for at in (start + 600 * n for n in range(hours * 6)):
                said = "standard", "Fast", 1, "high", "physiological", ("caretaker",), ("Fast.",)
                alerts.save(db, Alert(f"{patient} {at}", patient, *said, at, cleared_at=at + 60))


async def measure(hours: int) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as folder:
        fill(Path(folder), hours)
        with running("vitalkb", "serve", "--data", folder) as server:
            found = {"start-up (s)": server.started_in_s}
            async with Ward(server.port, TOKEN, PATIENTS) as ward:
                await ward.admit()
                await ward.flood(3)
                found["a frame, flat out (ms)"] = 1e3 / await ward.flood(6)
                link = await ward.connect()
                for name, path in READS.items():
                    times = []
                    for _ in range(40):
                        began = time.perf_counter()
                        assert await link.call("GET", path) == 200
                        times.append(time.perf_counter() - began)
                    found[f"{name} (ms)"] = statistics.median(times) * 1e3
            return found | {"memory (MB)": server.megabytes()}


def disk_megabytes() -> tuple[float, float]:
    """For one patient: an hour of raw signals, and a day of observations."""
    wearer, perception = SimulatedWearer(7, 1.8e9), Perception()
    frames, sizes = [wearer.next_frame() for _ in range(3600)], []
    seen = [("sim-008", found) for frame in frames for found in perception.feed(frame)]
    with tempfile.TemporaryDirectory() as folder, closing(Store.open(Path(folder))) as store:
        for step in range(3):
            with store.write() as db:
                signals.add(db, [("sim-008", frame) for frame in frames] * (step == 1), 0)
                observations.add(db, seen * (step == 2))
            store.empty_journal()
            sizes.append((Path(folder) / DATABASE_FILE).stat().st_size / 2**20)
    return sizes[1] - sizes[0], 24 * (sizes[2] - sizes[1])


async def main() -> None:
    short, long = await measure(2), await measure(20)
    rows = [
        [name, f"{short[name]:.2f}", f"{long[name]:.2f}", f"{long[name] / short[name]:.2f}"] for name in short
    ]
    title = f"{PATIENTS} patients, with 0.36 and with 3.6 million observations stored"
    print_table(title, ["", "short history", "ten times that", "ratio"], rows)
    print(
        "\nOn disk, for one patient: {:.1f} MB an hour of signals, {:.1f} MB a day of observations.".format(
            *disk_megabytes()
        )
    )


if __name__ == "__main__":
    uvloop.run(main())
