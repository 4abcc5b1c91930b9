"""What a window of movement looks like, whichever way round the sensor is worn.

Everything is measured along gravity or across it. Shapes are taken relative to the step rate, so that a slow
climb and a brisk one look alike.
"""

import math

import numpy as np

from .track import RATE_HZ, WINDOW_S, WINDOW_SAMPLES, Array, Vector, Window

FEATURE_COUNT = 27

_BINS_PER_HZ = 12
_TOP_BIN = 10 * _BINS_PER_HZ
_SLOWEST_SWAY, _SLOWEST_STEP, _FASTEST_STEP = 5, 11, 44
_TINY = 1e-9


def _fourier() -> Array:
    """A tapered Fourier transform as a real matrix, whose product can be viewed as complex."""
    taper = np.sqrt(np.hanning(WINDOW_SAMPLES + 2)[1:-1])
    turns = np.outer(np.arange(WINDOW_SAMPLES) / RATE_HZ, np.arange(_TOP_BIN + 1) / _BINS_PER_HZ)
    return (np.exp(-2j * np.pi * turns) * taper[:, None] * 2 / taper.sum()).view(np.float64)


def _slopes() -> Array:
    """Gives a signal itself, and its change over one and two samples."""
    same = np.eye(WINDOW_SAMPLES)
    later = (np.eye(WINDOW_SAMPLES, k=-lag) for lag in (1, 2))
    return np.hstack([same, *(shift - same * shift.sum(axis=0) for shift in later)])


_FOURIER = _fourier()
_SLOPES = _slopes()


def movement_features(window: Window) -> list[float]:
    """The row that the forests take."""
    axes = _axes(window.gravity).dot(window.samples)
    axes[0] -= math.hypot(*window.gravity)
    return [*_size_and_shape(axes), *_rhythm(axes), window.drift, window.drift / (window.level + _TINY)]


def _axes(gravity: Vector) -> Array:
    """Up, and any two directions across it. No feature depends on which two."""
    size = math.hypot(*gravity)
    x, y, z = (part / size for part in gravity) if size > _TINY else (0.0, 0.0, 1.0)
    sign = math.copysign(1.0, z)
    bend = -1 / (sign + z)
    return np.array(
        [
            [x, y, z],
            [1 + sign * x * x * bend, sign * x * y * bend, -sign * x],
            [x * y * bend, sign + y * y * bend, -y],
        ]
    )


def _size_and_shape(axes: Array) -> list[float]:
    vertical = axes[0]
    (vv, va, vb), (_, aa, ab), (_, _, bb) = (axes.dot(axes.T) / WINDOW_SAMPLES).tolist()
    up, across = math.sqrt(vv) + _TINY, math.sqrt(aa + bb) + _TINY
    ranked = sorted(vertical.tolist())
    slopes = vertical.dot(_SLOPES).reshape(3, -1)
    squares = slopes * slopes
    moments = zip(np.vecdot(slopes, slopes).tolist(), np.vecdot(squares, slopes).tolist(), strict=True)
    energy = axes * axes
    _, with_a, with_b = energy.dot(vertical).tolist()
    each_second = energy.reshape(3, WINDOW_S, -1).sum(axis=(0, 2)).tolist()
    return [
        up,
        across / up,
        ranked[2],
        ranked[-3],
        *(third * WINDOW_SAMPLES**0.5 / (second + _TINY) ** 1.5 for second, third in moments),
        float(squares[0].dot(squares[0])) / WINDOW_SAMPLES / up**4,
        (aa * aa + 2 * ab * ab + bb * bb) / across**4,
        math.hypot(va, vb) / (up * across),
        (with_a + with_b) / WINDOW_SAMPLES / (up * across**2),
        min(each_second) / (max(each_second) + _TINY),
    ]


def _rhythm(axes: Array) -> list[float]:
    spectrum = axes.dot(_FOURIER).view(np.complex128)
    power = np.abs(spectrum)
    power *= power
    vertical, across = power[0], power[1] + power[2]
    step = _SLOWEST_STEP + int(vertical[_SLOWEST_STEP:_FASTEST_STEP].argmax())
    sway = _SLOWEST_SWAY + int(across[_SLOWEST_SWAY:_FASTEST_STEP].argmax())
    bins = [step, 2 * step, min(3 * step, _TOP_BIN), step // 2, 3 * step // 2, sway]
    up, a, b = spectrum[:, step].tolist()
    at_bins, all_across = across.take(bins).tolist(), float(across.sum()) + _TINY
    bounce, step_hz = abs(up) + _TINY, step / _BINS_PER_HZ
    # How the surge forward is timed against the bounce. Squared, since forward is not known from backward.
    surge = (a * a + b * b) * (up.conjugate() / bounce) ** 2 / (at_bins[0] + _TINY)
    return [
        step_hz,
        sway / _BINS_PER_HZ,
        bounce / step_hz,
        bounce / step_hz**2,
        at_bins[0] / bounce**2,
        *(part / all_across for part in at_bins),
        surge.real,
        surge.imag,
    ]
