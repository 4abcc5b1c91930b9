"""Finds the candidates for beats in an evenly sampled ECG."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .conditioning import BAND_HZ, DELAY, GRID_HZ, Conditioner
from .network import LOOK_AHEAD, STEP, STEP_HZ, Network
from .sampling import Floats

SLICES = 5  # parts of a second whose peaks are kept
_APART = 4  # steps on each side that a candidate must top: 200 ms between beats, or 300 a minute
_LEAST_LOG_ODDS = -1.5
_LATE = LOOK_AHEAD + _APART
_HALF = 11  # samples on each side of a candidate that its shape is measured on
_PAST = _LATE * STEP + _HALF

BAND_LAG_S = DELAY / GRID_HZ
LAG_S = _LATE / STEP_HZ + BAND_LAG_S  # how far behind the signal the beats are

_RIVALS = np.arange(2 * _APART + 1)
_AROUND = np.arange(-1, 2 * _HALF + 2) + STEP // 2
_OFFSETS_S = (np.arange(-_HALF, _HALF + 1) + STEP // 2) / BAND_HZ


class Candidate(NamedTuple):
    """A possible beat. `height` is its peak; `size` and `slope` are root sums of squares."""

    time: float
    probability: float
    height: float
    size: float
    slope: float


class Second(NamedTuple):
    """What one more second of signal showed. The candidates are those of the second that ends LAG_S ago."""

    candidates: list[Candidate]
    peaks: list[float]
    samples: Floats


class Detector:
    """Runs along one unbroken stretch of signal, which begins at `start`."""

    def __init__(self, start: float) -> None:
        self._start = start
        self._conditioner = Conditioner()
        self._network = Network()
        self._steps = 0
        self._odds = np.full(2 * _APART, -np.inf, np.float32)
        self._band: Floats = np.zeros(_PAST)

    def feed(self, grid: Floats) -> Iterator[Second]:
        band = self._conditioner.band_pass(grid)
        peaks = np.abs(band).reshape(len(grid), SLICES, -1).max(axis=2).tolist()
        levelled = self._conditioner.level(band, list(map(max, peaks)))
        steps, odds = self._summits(self._network.log_odds(levelled))
        shapes = self._shapes(steps, band)
        found: list[list[Candidate]] = [[] for _ in peaks]
        for step, log_odds, (peak, moment, mass, size, slope) in zip(
            steps.tolist(), odds, shapes, strict=True
        ):
            # The centre of the sharp energy is the R peak, at either polarity and between samples.
            time = (self._steps + step) / STEP_HZ - LAG_S + (moment / mass if mass else 0)
            if time > 0 and size:
                probability = 1 / (1 + math.exp(-log_odds))
                shape = (math.sqrt(peak), math.sqrt(size), math.sqrt(slope))
                found[step // STEP_HZ].append(Candidate(self._start + time, probability, *shape))
        self._steps += len(grid) * STEP_HZ
        return map(Second, found, peaks, grid)

    def _summits(self, fresh: np.ndarray) -> tuple[np.ndarray, list[float]]:
        odds = np.concatenate((self._odds, fresh))
        self._odds = odds[-2 * _APART :].copy()
        steps = (odds[_APART:-_APART] > _LEAST_LOG_ODDS).nonzero()[0]
        steps = steps[odds[steps[:, None] + _RIVALS].argmax(axis=1) == _APART]
        return steps, odds[steps + _APART].tolist()

    def _shapes(self, steps: np.ndarray, band: Floats) -> zip:
        """Around each step: the peak power, then the sums that give the centre, the size and the slope."""
        joined = np.concatenate((self._band, band.ravel()))
        self._band = joined[-_PAST:].copy()
        wave = joined[(steps * STEP)[:, None] + _AROUND]
        before, middle, after = wave[:, :-2], wave[:, 1:-1], wave[:, 2:]
        change, power = middle - before, middle * middle
        mass = (power - before * after) ** 2  # Teager's energy, which slow waves hardly add to
        sums = np.array((mass * _OFFSETS_S, mass, power, change * change)).sum(axis=2)
        return zip(power.max(axis=1).tolist(), *sums.tolist(), strict=True)
