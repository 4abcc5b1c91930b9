"""Reading a day of ECG with acceleration: time against pandas, and memory."""

import argparse
import json
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from .common import print_table

ECG_HZ, ACCELERATION_HZ = 130, 50


def write_recording(path: Path, hours: float) -> None:
    """Simulated. One minute of rows is made once, and stamped anew for each minute."""
    import numpy as np

    rng = np.random.default_rng(0)
    ecg = {round(n / ECG_HZ, 3): f"{v:.3f}" for n, v in enumerate(rng.normal(0, 0.3, 60 * ECG_HZ))}
    motion = rng.normal((-1, 0, 0), 0.1, (60 * ACCELERATION_HZ, 3))
    axes = {round(n / ACCELERATION_HZ, 3): f"{x:.3f},{y:.3f},{z:.3f}" for n, (x, y, z) in enumerate(motion)}
    seconds: list[list[str]] = [[""] for _ in range(60)]
    for moment in sorted({*ecg, *axes}):
        seconds[int(moment)].append(f"{moment % 1:.3f},{ecg.get(moment, '')},{axes.get(moment, ',,')}\n"[1:])
    with path.open("w") as file:
        file.write("time,ecg,chest_x,chest_y,chest_z\n")
        file.writelines(str(second).join(seconds[second % 60]) for second in range(round(hours * 3600)))


def measure(reader: str, path: str) -> None:
    """Runs in a process of its own, so that the peak memory is the reader's."""
    import pandas as pd

    from vitalkb.devices.files.recording import open_recording
    from vitalkb.ontology.vocabulary import shipped_vocabulary

    vocabulary = shipped_vocabulary()
    start = time.process_time()
    if reader == "pandas":
        samples = int(pd.read_csv(path)["ecg"].count())
    else:
        samples = sum(len(frame.channels["ecg"].times) for frame in open_recording(path, vocabulary))
    seconds = time.process_time() - start
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    print(json.dumps([seconds, peak, samples]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=float, default=24)
    parser.add_argument("--measure", nargs=2, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.measure:
        measure(*arguments.measure)
        return
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "day.csv"
        write_recording(path, arguments.hours)
        size = path.stat().st_size
        command = [sys.executable, "-m", "benchmarks.files", "--measure"]
        ours, theirs = (
            json.loads(subprocess.check_output([*command, name, path])) for name in ("vitalkb", "pandas")
        )
    if ours[2] != theirs[2]:
        sys.exit(f"vitalkb read {ours[2]} ECG samples, and pandas {theirs[2]}.")
    print_table(
        f"Reading {arguments.hours:g} h of simulated ECG and acceleration ({size / 1e6:.0f} MB of CSV)",
        ("", "vitalkb", "pandas.read_csv", "ratio", "floor"),
        [
            (
                "CPU time",
                f"{ours[0]:.1f} s",
                f"{theirs[0]:.1f} s",
                f"{ours[0] / theirs[0]:.2f}",
                "ratio at most 2",
            ),
            (
                "peak memory",
                f"{ours[1]:.0f} MB",
                f"{theirs[1]:.0f} MB",
                f"{ours[1] / theirs[1]:.2f}",
                "under 300 MB",
            ),
        ],
    )


if __name__ == "__main__":
    main()
