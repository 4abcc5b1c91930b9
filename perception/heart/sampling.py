"""Puts samples of any rate, with their gaps, repeats and NaN, on an even grid in whole seconds."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .conditioning import GRID_HZ
from .network import MOST_SECONDS

Floats = NDArray[np.float64]

HOLE_S = 0.07  # a longer lack of samples could hide a beat
# The grid runs a little early, so that a second's frame at 50 Hz or more completes a second of it.
_EARLY_S = 0.02
_OFFSETS = np.arange(MOST_SECONDS * GRID_HZ).reshape(MOST_SECONDS, GRID_HZ)
_LAST_S = (GRID_HZ - 1) / GRID_HZ
_LARGEST = 1e12


class Seconds(NamedTuple):
    """Whole seconds of signal: `grid` is (seconds, 250), and the first is number `first` of the stream.

    `known_at` is the time of the sample that completed each. `holes` are the spans (start, end) that had
    no samples and are only bridged.
    """

    first: int
    grid: Floats
    known_at: list[float]
    holes: list[tuple[float, float]]


class Sampler:
    """One unbroken stretch of a stream, whose grid begins at `start`. Times must rise."""

    def __init__(self, first_time: float) -> None:
        self.start = first_time - _EARLY_S
        self._done = 0
        self._times: Floats = np.empty(0)
        self._values: Floats = np.empty(0)
        self._holes: list[tuple[float, float]] = []

    def feed(self, times: Floats, values: Floats, longest_step: float) -> Iterator[Seconds]:
        kept = len(self._times)
        times, values = np.concatenate((self._times, times)), np.concatenate((self._values, values))
        if not np.abs(values).max() < _LARGEST or longest_step > HOLE_S:
            self._mend(times, values, kept)
        # np.interp needs no more than this; a shorter view also keeps its search quick.
        whole = int(times[-1] - self.start - _LAST_S + 1)
        while whole > self._done:
            count = min(whole - self._done, MOST_SECONDS)
            wanted = (_OFFSETS[:count] + self._done * GRID_HZ) / GRID_HZ + self.start
            ends = np.minimum(times.searchsorted(wanted[:, -1]), len(times) - 1)
            known_at, last = times[ends].tolist(), int(ends[-1])
            grid = np.interp(wanted, times[: last + 1], values[: last + 1])
            holes = [hole for hole in self._holes if hole[0] < known_at[-1]]
            del self._holes[: len(holes)]
            self._done += count
            times, values = times[max(last - 1, 0) :], values[max(last - 1, 0) :]
            yield Seconds(self._done - count, grid, known_at, holes)
        self._times, self._values = times.copy(), values.copy()

    def finish(self) -> Seconds:
        """The last part of a second, and enough of a level line after it to flush the filters."""
        wanted = (_OFFSETS[:2] + self._done * GRID_HZ) / GRID_HZ + self.start
        grid = np.interp(wanted, self._times, self._values)
        return Seconds(self._done, grid, [float(self._times[-1])] * 2, self._holes)

    def _mend(self, times: Floats, values: Floats, kept: int) -> None:
        """Holds the last good value through NaN, and notes the holes among the new samples."""
        bad = ~(np.abs(values) < _LARGEST)
        values[0] = 0.0 if bad[0] else values[0]
        values[:] = values[np.maximum.accumulate(np.where(bad, 0, np.arange(len(values))))]
        first = max(kept, 1)
        lacking = np.flatnonzero(bad[first:] | (np.diff(times[first - 1 :]) > HOLE_S)) + first
        self._holes += zip(times[lacking - 1].tolist(), times[lacking].tolist(), strict=True)
