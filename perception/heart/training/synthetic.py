"""Made-up ECGs for what the recordings lack: extreme rates, tall T waves, heart block and standstill."""

import numpy as np
from numpy.typing import NDArray

from ..conditioning import GRID_HZ

_AROUND = np.arange(-0.4, 0.8, 1 / GRID_HZ)
_BEFORE = int(0.4 * GRID_HZ)


def _wave(centre: float, width: float, height: float, fall: float = 1.0) -> NDArray[np.float64]:
    offset = _AROUND - centre
    return height * np.exp(-0.5 * (offset / np.where(offset > 0, width * fall, width)) ** 2)


def _complex(rng: np.random.Generator, interval: float, wide: bool) -> NDArray[np.float64]:
    """One QRS complex and its T wave."""
    width = min(rng.uniform(0.018, 0.038), interval / 9) if wide else rng.uniform(0.006, 0.016)
    shape = _wave(0, width, 1, rng.uniform(0.7, 1.3))
    if rng.random() < 0.8:
        shape += _wave(-rng.uniform(1.5, 3) * width, width * rng.uniform(0.6, 1), -(rng.random() ** 3) / 2)
        shape += _wave(rng.uniform(1.5, 3) * width, width * rng.uniform(0.7, 1.5), -(rng.random() ** 2))
    if wide and rng.random() < 0.3:
        shape += _wave(rng.uniform(-0.05, 0.05), 0.012, rng.uniform(-0.5, 0.5))
    stretch = min(np.sqrt(interval), 1.15)
    tall = not wide and rng.random() < 0.35
    height = rng.uniform(0.6, 2.0) if tall else rng.uniform(-0.7, 0.1) if wide else rng.uniform(-0.3, 0.5)
    t_width = max(rng.uniform(0.03, 0.075) * stretch, (2.5 if tall else 1.3) * width)
    centre = rng.uniform(0.22, 0.36) * stretch if rng.random() < 0.8 else min(0.28, interval * 0.8)
    return shape + _wave(centre, t_width, height, rng.uniform(0.7, 1.1))


def _intervals(rng: np.random.Generator, interval: float, count: int) -> NDArray[np.float64]:
    spread = rng.choice([0.0, 0.02, 0.05, 0.25], p=[0.15, 0.4, 0.25, 0.2])
    intervals = interval * np.exp(rng.normal(0, spread, count))
    if rng.random() < 0.2:  # a sudden change of rate
        intervals[rng.integers(count // 2) :] *= np.exp(rng.uniform(-0.5, 1))
    return np.maximum(intervals, 0.21)


def synthetic_ecg(rng: np.random.Generator, seconds: int) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The samples, and the times of the beats."""
    interval = 60 / np.exp(rng.uniform(np.log(24), np.log(270)))
    times = np.cumsum(_intervals(rng, interval, int(2 * seconds / interval) + 2)) - interval * rng.random()
    wide = rng.random() < 0.3
    usual = _complex(rng, interval, wide)
    ectopic = _complex(rng, interval, wide=True) * rng.choice([-1, 1]) * np.exp(rng.uniform(-0.7, 0.9))
    p_wave = _wave(-rng.uniform(0.12, 0.24) * min(1, interval * 1.5), rng.uniform(0.016, 0.032), 1)
    p_wave *= rng.uniform(-0.1, 0.3) * (rng.random() < 0.85)
    tall_p = rng.uniform(1, 3.5) if rng.random() < 0.15 else 1
    spike = _wave(-rng.uniform(0.04, 0.08), 0.003, rng.uniform(-3, 3) * (wide and rng.random() < 0.3))
    ectopy, block = (rng.uniform(0, 0.4) * (rng.random() < chance) for chance in (0.3, 0.15))
    standstill = rng.uniform(3, seconds) + np.array([0, rng.uniform(2, 14) * (rng.random() < 0.3)])
    atria_go_on, dissociated = rng.random() < 0.6, interval > 1.1 and rng.random() < 0.4
    signal, beats = np.zeros((seconds + 3) * GRID_HZ), []

    def add(shape: NDArray[np.float64], time: float) -> None:
        signal[round(time * GRID_HZ) :][: len(shape)] += shape

    for time in times[(times > 0) & (times < seconds)]:
        if standstill[0] < time < standstill[1] or rng.random() < block:
            add(p_wave * (atria_go_on and not dissociated) + spike, time)  # a pacemaker may fire in vain
            continue
        if beats and interval > 0.45 and rng.random() < ectopy:
            time -= min(time - beats[-1], interval) * rng.uniform(0, 0.4)
            add(ectopic, time)
        else:
            add(usual * rng.normal(1, 0.06) + p_wave * tall_p * (not dissociated) + spike, time)
        beats.append(time)
    for time in np.arange(0, seconds * dissociated, rng.uniform(0.5, 1)):
        add(p_wave, float(time))
    return signal[_BEFORE:][: seconds * GRID_HZ], np.array(beats)


def stride_artefact(rng: np.random.Generator, seconds: int) -> NDArray[np.float64]:
    """Rough bumps that recur with each movement of the skin under an electrode, never twice alike."""
    period, bumps = rng.uniform(0.35, 1.6), np.zeros((seconds + 3) * GRID_HZ)
    strides = np.cumsum(period * rng.normal(1, 0.08, int(seconds / period) + 2)) - period
    for _ in range(rng.integers(1, 5)):
        phase, width = rng.uniform(0, period), rng.uniform(0.022, 0.09)
        height = rng.uniform(0.3, 1) * rng.choice([-0.6, 1, 1, 1])
        times = strides + phase + rng.normal(0, 0.03, len(strides))
        for time in times[(times > 0) & (times < seconds)]:
            spread, size, fall = np.exp(rng.normal(0, (0.25, 0.45, 0.35)))
            bumps[int(time * GRID_HZ) :][: len(_AROUND)] += _wave(0, width * spread, height * size, fall)
    bumps = bumps[_BEFORE:][: seconds * GRID_HZ]
    grain = np.convolve(rng.normal(size=len(bumps)), np.hanning(rng.integers(7, 25)), "same")
    return bumps + grain / grain.std() * (np.abs(bumps) + 0.3) * rng.uniform(0.04, 0.2)
