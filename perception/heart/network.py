"""A small dilated convolutional network that says, 25 times a second, whether there is a beat."""

from collections.abc import Mapping
from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

STEP_HZ = 25
STEP = 5  # samples in a step
WIDTH = 32
MOST_SECONDS = 64  # in one call: more would fall out of the processor's cache

# The steps that each layer reads, counted from the one that it judges. The late ones see the rhythm.
TAPS = (
    (-2, -1, 0, 1, 2),
    (-1, 0, 1),
    (-2, 0, 2),
    (-4, 0, 4),
    (-8, 0, 8),
    (-28, -14, 0),
    (-10, -5, 0),
    (-1, 0, 1),
)
LOOK_AHEAD = sum(taps[-1] for taps in TAPS)
SHIPPED = Path(__file__).with_name("beats.npz")

Array = NDArray[np.float32]
Weights = Mapping[str, Array]

_STEPS = np.arange(MOST_SECONDS * STEP_HZ).reshape(MOST_SECONDS, STEP_HZ, 1)
_READS = [_STEPS + np.array(taps) - taps[0] for taps in TAPS]


@cache
def load_weights(path: Path = SHIPPED) -> Weights:
    with np.load(path) as arrays:
        return dict(arrays)


class Network:
    """Runs the network along one stream, keeping what each layer still needs of the past."""

    def __init__(self, weights: Weights) -> None:
        self._layers = [(weights[f"weight{i}"], weights[f"bias{i}"]) for i in range(len(TAPS))]
        self._past = [
            np.zeros((taps[-1] - taps[0], len(weight) // len(taps)), np.float32)
            for taps, (weight, _) in zip(TAPS, self._layers, strict=True)
        ]

    def log_odds(self, signal: Array) -> Array:
        """(seconds, 125) levelled samples to the log odds of a beat at each step, LOOK_AHEAD steps late."""
        seconds, steps = len(signal), len(signal) * STEP_HZ
        values = signal.reshape(steps, STEP)
        for i, (weight, bias) in enumerate(self._layers):
            joined = np.concatenate((self._past[i], values))
            self._past[i] = joined[steps:].copy()
            # One product a second, so that rounding does not depend on the size of the frames.
            read = joined.take(_READS[i][:seconds], axis=0).reshape(seconds, STEP_HZ, -1)
            values = (read @ weight).reshape(steps, -1)
            values += bias
            if i < len(TAPS) - 1:
                np.maximum(values, 0, out=values)
                if i:
                    values += joined[-TAPS[i][0] : steps - TAPS[i][0]]
        return values.ravel()
