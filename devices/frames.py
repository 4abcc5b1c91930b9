"""Joins, cuts and shifts frames."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..ontology.observation import Frame, Samples


def span(frame: Frame) -> tuple[float, float]:
    """The first and last time in a frame that is not empty."""
    times = [float(samples.times[end]) for samples in frame.channels.values() for end in (0, -1)]
    times += [observation.time for observation in frame.observations]
    return min(times), max(times)


def shifted(frame: Frame, seconds: float) -> Frame:
    channels = {name: replace(s, times=s.times + seconds) for name, s in frame.channels.items()}
    return Frame(channels, [replace(o, time=o.time + seconds) for o in frame.observations], frame.sensor)


def joined(frames: Sequence[Frame]) -> Frame:
    """One frame from several of one sensor. Samples that would turn a channel's time back are left out."""
    pieces: defaultdict[str, list[Samples]] = defaultdict(list)
    for frame in frames:
        for name, samples in frame.channels.items():
            pieces[name].append(samples)
    channels = {}
    for name, parts in pieces.items():
        times = np.concatenate([part.times for part in parts])
        values = np.concatenate([part.values for part in parts])
        rising = np.append(True, times[1:] > np.maximum.accumulate(times)[:-1])
        channels[name] = replace(parts[0], times=times[rising], values=values[rising])
    observations = sorted((o for frame in frames for o in frame.observations), key=lambda o: o.time)
    return Frame(channels, observations, frames[0].sensor)


def between(frame: Frame, start: float, end: float) -> Frame:
    """The part of a frame from `start` up to, but without, `end`."""
    channels = {}
    for name, samples in frame.channels.items():
        first, last = np.searchsorted(samples.times, (start, end))
        if last > first:
            channels[name] = replace(
                samples, times=samples.times[first:last], values=samples.values[first:last]
            )
    return Frame(channels, [o for o in frame.observations if start <= o.time < end], frame.sensor)
