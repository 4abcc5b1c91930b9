"""The speed of movement perception, on simulated signals."""

import numpy as np

from vitalkb.devices.simulator.motion import ACTIVITIES, UPRIGHT, SimulatedMotion
from vitalkb.ontology.observation import Frame, Samples
from vitalkb.perception.movement.classifier import MODELS
from vitalkb.perception.movement.features import movement_features
from vitalkb.perception.movement.fitting import SOURCES, fit_trees, read_bouts
from vitalkb.perception.movement.forest import Forest
from vitalkb.perception.movement.stream import MovementPerception
from vitalkb.perception.movement.track import window_at

from .common import DATA, cpu_seconds, print_table

RATE_HZ = 50
SECONDS = 600


def frames(values: np.ndarray, seconds_each: int) -> list[Frame]:
    times, size = np.arange(len(values)) / RATE_HZ, seconds_each * RATE_HZ
    pieces = (slice(first, first + size) for first in range(0, len(values), size))
    return [Frame({"chest": Samples(times[piece], values[piece], RATE_HZ)}) for piece in pieces]


def stream_seconds(stream: list[Frame]) -> float:
    def run() -> None:
        perception = MovementPerception(upright=UPRIGHT)
        for frame in stream:
            perception.feed(frame)

    return cpu_seconds(run)


def one_window() -> list[tuple[str, str, str]]:
    """Refits the shipped trunk forest, so that scikit-learn runs the very same trees."""
    sets = SOURCES["trunk"].items()
    trees = fit_trees(
        "trunk", (b for name, at in sets for b in read_bouts(sorted((DATA / name).glob("*.csv*")), at))
    )
    forest = Forest.from_sklearn(trees)
    times, values = np.arange(100 * RATE_HZ) / RATE_HZ, SimulatedMotion(0).next(100, "walking")
    ends = range(3, 100)

    def rows() -> list[list[float]]:
        return [movement_features(window) for end in ends if (window := window_at(times, values, end))]

    ready = [np.array([row]) for row in rows()]
    ours = cpu_seconds(lambda: [forest.probabilities(row).argmax() for row in rows()], 5) / len(ends)
    theirs = cpu_seconds(lambda: [trees.predict(row) for row in ready]) / len(ends)
    return [
        ("one window: resampling, features and forest", f"{ours * 1e6:.0f} µs", ""),
        ("scikit-learn's `predict` alone, same forest", f"{theirs * 1e6:,.0f} µs", ""),
        ("ratio", f"{theirs / ours:.0f}x", "10x"),
    ]


def main() -> None:
    rows = one_window() if (DATA / "dsads").exists() else [("one window", "needs the recordings", "10x")]
    for activity in ("lying", "walking", "running"):
        spent = stream_seconds(frames(SimulatedMotion(0).next(SECONDS, activity), 1))
        rows.append((f"a 1 s frame at {RATE_HZ} Hz, {activity}", f"{spent / SECONDS * 1e6:.0f} µs", ""))
    motion = SimulatedMotion(0)
    mixed = np.concatenate([motion.next(SECONDS, activity) for activity in ACTIVITIES])
    speed = len(mixed) / RATE_HZ / stream_seconds(frames(mixed, SECONDS))
    rows.append(("an hour of mixed activity", f"{speed:,.0f}x real time", "1,500x"))
    size = sum(path.stat().st_size for path in MODELS.glob("*.npz"))
    rows.append(("shipped models", f"{size / 1e6:.1f} MB", "under 5 MB"))
    print_table("Movement perception", ("", "figure", "floor"), rows)


if __name__ == "__main__":
    main()
