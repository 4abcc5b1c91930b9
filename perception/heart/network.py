"""A small dilated convolutional network that says, 25 times a second, whether there is a beat."""

import logging
import platform
import sys
from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from .overlap_buffer import extended

if TYPE_CHECKING:
    from .network_kernel import Kernel

log = logging.getLogger(__name__)

STEP_HZ = 25
STEP = 5  # samples in a step
WIDTH = 32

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
SHIPPED_BEATS = Path(__file__).with_name("beats.npz")

Array = NDArray[np.float32]
Weights = Mapping[str, Array]

_SPANS = [taps[-1] - taps[0] for taps in TAPS]
PAST = _SPANS[0] * STEP  # samples that the first layer reads before the fresh ones


@cache
def load_weights(path: Path) -> Weights:
    with np.load(path) as arrays:
        return dict(arrays)


@cache
def _folded() -> list[Array]:
    """Each layer's weights, with its bias as a last row.

    An inner layer gives max(z, 0) + x, where x is its input at the same step. That is max(z + x, x), and the
    matrix product adds x at no cost.
    """
    arrays = load_weights(SHIPPED_BEATS)
    layers = [np.vstack((arrays[f"weight{i}"], arrays[f"bias{i}"])) for i in range(len(TAPS))]
    for layer, taps in zip(layers[1:-1], TAPS[1:-1], strict=True):
        layer[taps.index(0) * WIDTH :][:WIDTH] += np.eye(WIDTH, dtype=np.float32)
    return layers


@cache
def kernel() -> "Kernel | None":
    """None on systems where it has not been tried, and where it cannot be made."""
    if (sys.platform, platform.machine()) != ("linux", "x86_64"):
        return None
    try:
        from .network_kernel import Kernel

        return Kernel(_folded(), TAPS, STEP_HZ)
    except Exception as error:  # Whatever the cause, hearts must still be read.
        log.warning("the beat network could not be compiled, so numpy runs it, more slowly: %r", error)
        return None


def first_state() -> Array:
    """What each layer after the first still needs of a stream's past, at the stream's start."""
    return np.zeros((sum(_SPANS[1:]), WIDTH), np.float32)


def log_odds(states: Sequence[Array], signal: Array) -> Array:
    """The log odds of a beat at each step, LOOK_AHEAD steps late. The states move on in place.

    `signal` has a row for each stream: PAST levelled samples, and then whole seconds of them.
    """
    if (compiled := kernel()) is None:
        return plain_log_odds(states, signal)
    seconds, rest = divmod(signal.shape[1] - PAST, STEP * STEP_HZ)
    if seconds < 1 or rest or len(states) != len(signal) or signal.dtype != np.float32:
        raise ValueError("each state needs whole seconds of float32")  # Machine code checks nothing.
    odds = np.empty((len(signal), seconds * STEP_HZ), np.float32)
    compiled.run(states, signal, odds)
    return odds


def plain_log_odds(states: Sequence[Array], signal: Array) -> Array:
    """The same in numpy alone."""
    tape, count = signal.reshape(len(signal), -1, STEP), (signal.shape[1] - PAST) // STEP
    pasts = np.split(kept := np.array(states), np.cumsum(_SPANS[1:-1]), axis=1)
    for i, (taps, layer) in enumerate(zip(TAPS, _folded(), strict=True)):
        reads = [tape[:, tap - taps[0] :][:, :count] for tap in taps]
        # A product for each second, so that rounding does not depend on what comes together.
        inputs = np.concatenate(reads, axis=2).reshape(-1, STEP_HZ, len(layer) - 1)
        tape = (inputs @ layer[:-1] + layer[-1]).reshape(len(signal), count, -1)
        if i < len(pasts):
            tape = extended(pasts[i], np.maximum(tape, reads[taps.index(0)] if i else 0))
    for state, own in zip(states, kept, strict=True):
        state[...] = own
    return tape[..., 0]
