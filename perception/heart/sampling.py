"""Puts samples of any rate, with their gaps, repeats and NaN, on an even grid in whole seconds."""

from bisect import bisect_left
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .conditioning import GRID_HZ
from .network import MOST_SECONDS

Floats = NDArray[np.float64]

HOLE_S = 0.07  # a longer lack of samples could hide a beat
# The grid runs a little early, so that a second's frame at 50 Hz or more completes a second of it.
EARLY_S = 0.02
_OFFSETS_S = np.arange(GRID_HZ) / GRID_HZ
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
        self.start = first_time - EARLY_S
        self._done = 0
        self._times: Floats = np.empty(0)
        self._values: Floats = np.empty(0)
        self._holes: list[tuple[float, float]] = []

    def feed(self, times: Floats, values: Floats, *, unbroken: bool) -> Iterator[Seconds]:
        """`unbroken` promises that no step in time, that from the last call included, is over HOLE_S."""
        kept = len(self._times)
        times, values = np.concatenate((self._times, times)), np.concatenate((self._values, values))
        if not (unbroken and np.abs(values).max() < _LARGEST):
            self._mend(times, values, kept)
        while True:
            known_at, last = self._completed(times)
            if not known_at:
                break
            grid = np.interp(self._grid(len(known_at)), times[: last + 1], values[: last + 1])
            holes = self._holes[: bisect_left(self._holes, (known_at[-1],))]
            del self._holes[: len(holes)]
            times, values = times[max(last - 1, 0) :], values[max(last - 1, 0) :]
            yield Seconds(self._done, grid, known_at, holes)
            self._done += len(known_at)
        self._times, self._values = times.copy(), values.copy()

    def finish(self) -> Seconds:
        """The last part of a second, and enough of a level line after it to flush the filters."""
        grid = np.interp(self._grid(2), self._times, self._values)
        return Seconds(self._done, grid, [float(self._times[-1])] * 2, self._holes)

    def _grid(self, count: int) -> Floats:
        return np.add.outer([self.start + (self._done + i) for i in range(count)], _OFFSETS_S)

    def _completed(self, times: Floats) -> tuple[list[float], int]:
        """The times of the samples that complete the next seconds, and the place of the last of them."""
        newest, ends = times.item(-1), []
        for number in range(self._done, self._done + MOST_SECONDS):
            end = self.start + number + _LAST_S
            if end > newest:
                break
            ends.append(end)
        if not ends:
            return [], 0
        places = times.searchsorted(ends)
        return times[places].tolist(), places.item(-1)

    def _mend(self, times: Floats, values: Floats, kept: int) -> None:
        """Holds the last good value through NaN, and notes the holes among the new samples."""
        bad = ~(np.abs(values) < _LARGEST)
        values[0] = 0.0 if bad[0] else values[0]
        values[:] = values[np.maximum.accumulate(np.where(bad, 0, np.arange(len(values))))]
        first = max(kept, 1)
        lacking = np.flatnonzero(bad[first:] | (np.diff(times[first - 1 :]) > HOLE_S)) + first
        self._holes += zip(times[lacking - 1].tolist(), times[lacking].tolist(), strict=True)
