"""The alerts in a recording, from Python.

python examples/replay.py examples/simulated-run-then-rest.csv.gz
"""

import sys

import vitalkb

for event in vitalkb.replay(sys.argv[1], patient={"age": 40, "resting_heart_rate": 62}, upright="-x"):
    print(f"{event.time:4.0f} s  {event.event}: {event.rule}. {' '.join(event.because)}")
