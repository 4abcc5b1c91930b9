"""Fits the rhythm classifier on annotated intervals, with made-up ectopic beats and sinus arrhythmia."""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from sklearn.neural_network import MLPClassifier

from ..network import Array
from ..rhythm import INTERVALS, features
from .recordings import Rhythms, Signal

_MOST_WINDOWS = 3000  # of one class from one person
_EPOCHS = 25


def fit_rhythm(records: Sequence[Rhythms], rng: np.random.Generator) -> dict[str, Array]:
    regular = np.concatenate([_windows(record, "N", rng) for record in records] + [_sinus(rng, 4000)])
    regular = np.concatenate((regular, _with_ectopy(regular[::4], rng), _mistimed(regular[1::8], rng)))
    irregular = np.concatenate([_windows(record, "AFIB", rng) for record in records])
    # In some people fibrillation is far less irregular than in others.
    middle = np.median(irregular, axis=1, keepdims=True)
    irregular = np.concatenate(
        (irregular, middle * (irregular / middle) ** rng.uniform(0.5, 1.2, middle.shape))
    )
    windows = np.concatenate((regular, irregular))
    rows = features(windows * np.exp(rng.normal(0, 0.12, (len(windows), 1)))).astype(np.float32)
    labels = np.arange(len(rows)) >= len(regular)
    model = MLPClassifier((48,), alpha=0.02, batch_size=256, random_state=0)  # pyright: ignore
    for epoch in range(_EPOCHS):
        order = rng.permutation(len(rows))
        model.partial_fit(rows[order], labels[order], classes=None if epoch else [False, True])
    (hidden, output), (hidden_bias, output_bias) = model.coefs_, model.intercepts_
    return {
        "hidden": hidden,
        "hidden_bias": hidden_bias,
        "output": output[:, 0],
        "output_bias": output_bias[0],
    }


def _windows(record: Rhythms, label: str, rng: np.random.Generator) -> Signal:
    """Windows whose later half has this rhythm, so that a change is seen sooner."""
    labelled = sliding_window_view(record.labels == label, INTERVALS)
    places = np.flatnonzero(labelled[:, INTERVALS // 2 :].all(axis=1))
    count = min(len(places), _MOST_WINDOWS, len(record.labels) // 4)
    return sliding_window_view(record.intervals_s, INTERVALS)[rng.choice(places, count, replace=False)]


def _sinus(rng: np.random.Generator, count: int) -> Signal:
    """The deep swing with each breath of a young heart at rest. The recordings are of older people."""
    interval, breath_s = rng.uniform(0.6, 1.5, (count, 1)), rng.uniform(3, 10, (count, 1))
    steps = 2 * np.pi * interval / breath_s * rng.normal(1, 0.15, (count, INTERVALS))
    swing = rng.uniform(0, 0.15, (count, 1)) * np.sin(steps.cumsum(axis=1) + rng.uniform(0, 7, (count, 1)))
    return interval * np.exp(swing + rng.uniform(0, 0.035, (count, 1)) * rng.normal(size=swing.shape))


def _mistimed(windows: Signal, rng: np.random.Generator) -> Signal:
    """Noise moves single beats: what one interval gains, the next loses. Not so in fibrillation."""
    errors = rng.normal(size=(len(windows), INTERVALS + 1)) * rng.uniform(0.01, 0.07, (len(windows), 1))
    return windows * np.exp(np.diff(errors))


def _with_ectopy(windows: Signal, rng: np.random.Generator) -> Signal:
    """Early beats, each followed by a pause that makes up for some or all of it."""
    windows, count = windows.copy(), len(windows)
    chance, coupling = rng.uniform(0.03, 0.45, count), rng.uniform(0.5, 0.85, count)
    jitter, pause, in_runs = rng.uniform(0, 0.1, count), rng.random(count) ** 0.7, rng.random(count) < 0.3
    early = np.zeros(count, bool)
    for i in range(INTERVALS - 1):
        early = (rng.random(count) < chance) & (in_runs | ~early)
        shortened = np.where(early, np.clip(rng.normal(coupling, jitter), 0.35, 0.95), 1)
        windows[:, i] *= shortened
        windows[:, i + 1] *= 1 + (1 - shortened) * pause
    return windows
