"""`vitalkb replay` as a user runs it, start-up included, on a short and a long simulated recording."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from .common import print_table

VITALKB = Path(sys.executable).with_name("vitalkb")

# In a process of its own, since a child's peak memory starts from its parent's.
WRITE = """
import sys, numpy as np, pandas as pd
from vitalkb.devices.simulator.ecg import SimulatedEcg
from vitalkb.devices.simulator.motion import SimulatedMotion
ecg, chest = SimulatedEcg(0, 250), SimulatedMotion(0)
for part in range(int(sys.argv[2]) * 6):
    activity, rate = (("lying", 64), ("walking", 98), ("running", 150), ("sitting", 80))[part % 4]
    table = pd.DataFrame({"time": part * 600 + np.arange(150_000) / 250, "ecg": ecg.next(600, rate, 16)})
    table.loc[::5, ["chest_x", "chest_y", "chest_z"]] = chest.next(600, activity)
    table.round(3).to_csv(sys.argv[1], mode="a", header=part == 0, index=False)
"""


def measure(*command: object) -> tuple[float, float]:
    """Seconds on the clock, and peak megabytes."""
    began = time.perf_counter()
    with subprocess.Popen(list(map(str, command)), stdout=subprocess.DEVNULL) as child:
        _, status, usage = os.wait4(child.pid, 0)
    assert status == 0
    return time.perf_counter() - began, usage.ru_maxrss / 1024


def main() -> None:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for hours in (1, 10):
            path = f"{folder}/{hours}.csv"
            subprocess.run([sys.executable, "-c", WRITE, path, str(hours)], check=True)
            seconds, megabytes = measure(VITALKB, "replay", path, "--upright=-x", "--patient", "age=40")
            peer, _ = measure(sys.executable, "-c", f"import pandas; pandas.read_csv({path!r})")
            speed = f"{hours * 3600 / seconds:.0f} times"
            rows.append([f"{hours} h", speed, f"{seconds / peer:.1f}", f"{megabytes:.0f} MB"])
    header = [
        "recording",
        "against real time (floor: 500)",
        "time over that of pandas only reading it",
        "memory",
    ]
    print_table("Replay of 250 Hz ECG and 50 Hz acceleration", header, rows)
    ours, stack = measure(VITALKB, "--help")[0], measure(sys.executable, "-c", "import sklearn.ensemble")[0]
    print(f"\n`vitalkb --help` takes {ours:.2f} s, or {ours / stack:.2f} of the time to import scikit-learn.")


if __name__ == "__main__":
    main()
