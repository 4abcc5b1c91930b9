"""Frames of raw signal: ECG, acceleration and radio data."""

import struct
import time
from functools import lru_cache
from itertools import starmap
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...agents.commands import Signals
from ...devices.packing import unpacked
from ...ontology.axes import upright_axis
from ...ontology.errors import InputError
from ...ontology.observation import Frame, Samples
from ...ontology.terms import suggestion
from ...ontology.times import iso, parse_time
from ...ontology.vocabulary import Vocabulary
from ...store.signals import LONGEST_FRAME_S
from .common import Checked, FutureError, fields_of, refuse_future, short_text, wrong_clock
from .shapes import Channel, PackedChannel, PostedFrame, field_names

RADIO_CHANNELS = ("rssi", "antenna")

_ECG_RATES_HZ, _OTHER_RATES_HZ = (45, 2000), (0.1, 2000)
_LARGEST_SAMPLE = 1e7
# Nobody's median acceleration is this high, so the unit must be wrong.
_MOST_G = 5
_TRIPLE = struct.Struct("3d")
_FRAME, _LISTED, _PACKED = map(field_names, (PostedFrame, Channel, PackedChannel))


def check_signals(patient_id: str, body: Any, vocabulary: Vocabulary) -> Checked:
    """One frame. Each channel stands or falls by itself."""
    fields, now = fields_of(body, "a frame", *_FRAME), time.time()
    start, given = parse_time(fields["start"]), fields["channels"]
    if not isinstance(given, dict) or not 0 < len(given) <= 32:
        raise InputError('channels must be like {"ecg": {"rate": 130, "unit": "mV", "samples": [0.1, …]}}.')
    sensor = short_text(fields.get("sensor"), "sensor")
    channels, rejected, notice = {}, [], None
    for index, (name, channel) in enumerate(given.items()):
        try:
            samples = _samples(name, channel, start, vocabulary)
            refuse_future(samples.times.item(-1), now)
            channels[name] = samples
        except InputError as problem:
            notice = wrong_clock(patient_id) if isinstance(problem, FutureError) else notice
            shown = ascii(name)[1:-1][:40]
            rejected.append({"index": index, "channel": shown, "reason": f"{shown}: {problem}"})
    command = Signals(patient_id, Frame(channels, sensor=sensor), received_at=now) if channels else None
    return Checked(command, len(channels), rejected, notice)


def _samples(name: str, channel: object, start: float, vocabulary: Vocabulary) -> Samples:
    moving = name in vocabulary.placements
    if not moving and name != "ecg" and name not in RADIO_CHANNELS:
        known = ("ecg", *vocabulary.placements, *RADIO_CHANNELS)
        raise InputError(
            f"there is no such channel.{suggestion(name, known)} Use any of: {', '.join(known)}."
        )
    if isinstance(channel, dict) and ("packed" in channel or "scale" in channel):
        if "samples" in channel:
            raise InputError("a channel has samples, or packed with a scale, but not both.")
        fields = fields_of(channel, "a packed channel", *_PACKED)
        values = unpacked(fields["packed"], fields["scale"], triples=moving)
    else:
        fields = fields_of(channel, "a channel", *_LISTED)
        values = _listed(fields["samples"], moving)
    unit, upright = short_text(fields.get("unit"), "unit"), fields.get("upright")
    if unit and unit != ("g" if moving else "mV") and name not in RADIO_CHANNELS:
        values = values * _factor(unit, "[g]" if moving else "mV", vocabulary)
    if upright is not None:
        upright = upright_axis(upright)
    # A small norm rules out all that is checked for: were the median too high, half the samples would be.
    if not np.vdot(values, values) < (_MOST_G**2 * len(values) / 2 if moving else _LARGEST_SAMPLE**2):
        _check_size(values, moving)
    rate_hz, offsets = _timing(fields, len(values), _ECG_RATES_HZ if name == "ecg" else _OTHER_RATES_HZ)
    return Samples(start + offsets, values, rate_hz, upright)


def _listed(given: Any, moving: bool) -> NDArray[np.float64]:
    if isinstance(given, list) and given:
        try:
            # Numpy takes longer to find the shape of nested lists than to convert their numbers.
            if not moving:
                return np.frombuffer(struct.pack(f"{len(given)}d", *given))
            return np.frombuffer(b"".join(starmap(_TRIPLE.pack, given))).reshape(-1, 3)
        except (TypeError, OverflowError, struct.error):
            if moving:
                given = [[None] * 3 if sample is None else sample for sample in given]
    values = _numbers(given, "samples")
    if values.shape[1:] != ((3,) if moving else ()):
        raise InputError(f"each sample must be {'a list [x, y, z]' if moving else 'one number'}.")
    return values


def _numbers(given: object, what: str) -> NDArray[np.float64]:
    """Null stands for a sample that is missing."""
    try:
        if isinstance(given, list) and given:
            return np.array(given, dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError(
        f"{what} must be a list of numbers, or for acceleration of [x, y, z], with at least one."
    )


def _factor(unit: str, wanted: str, vocabulary: Vocabulary) -> float:
    # On an accelerometer "mg" is milli-g, where UCUM would read milligrams.
    source, target = vocabulary.unit("m[g]" if unit == "mg" else unit), vocabulary.unit(wanted)
    if source.dimension != target.dimension:
        raise InputError(f"{unit} is not a unit of this channel. Give it in {target.symbol}.")
    return source.factor / target.factor


def _check_size(values: NDArray[np.float64], moving: bool) -> None:
    peak = np.fmax.reduce(np.abs(values), axis=None)
    if peak != peak:
        raise InputError("every sample is NaN or null. Leave out a channel that has nothing.")
    if peak > _LARGEST_SAMPLE:
        raise InputError(f"a sample of {peak:g} is impossible. Send null where a sample is missing.")
    if moving and peak > _MOST_G and len(values) >= 20:
        usual = float(np.median(np.linalg.norm(np.nan_to_num(values), axis=1)))
        if usual > _MOST_G:
            raise InputError(f"it averages {usual:.3g}, which cannot be g. Give its unit: g, mg or m/s2.")


def _timing(
    fields: dict[str, Any], count: int, rates_hz: tuple[float, float]
) -> tuple[float | None, NDArray[np.float64]]:
    rate_hz = fields.get("rate")
    if "times" in fields and rate_hz is None and rates_hz is _OTHER_RATES_HZ:
        offsets = _numbers(fields["times"], "times")
        rising = offsets.shape == (count,) and np.isfinite(offsets).all() and (np.diff(offsets) > 0).all()
        if not rising or offsets[0] < 0:
            raise InputError("times must be rising seconds from start, one for each sample.")
    elif isinstance(rate_hz, int | float) and rates_hz[0] <= rate_hz <= rates_hz[1]:
        rate_hz = float(rate_hz)
        offsets = _short_grid(count, rate_hz) if count <= 2000 else np.arange(count) / rate_hz
    else:
        raise InputError(f"rate must be from {rates_hz[0]:g} to {rates_hz[1]:g} samples a second.")
    if offsets.item(-1) > LONGEST_FRAME_S:
        raise InputError(f"a frame may span at most {LONGEST_FRAME_S // 60} minutes. Send it in pieces.")
    return rate_hz, offsets


@lru_cache(maxsize=64)
def _short_grid(count: int, rate_hz: float) -> NDArray[np.float64]:
    return np.arange(count) / rate_hz


def frame_document(frame: Frame) -> dict[str, Any]:
    """A frame in the form in which it is posted."""
    channels = {}
    for name, samples in frame.channels.items():
        timing = (
            {"rate": samples.rate_hz}
            if samples.rate_hz
            else {"times": (samples.times - frame.start).tolist()}
        )
        unit = "mV" if name == "ecg" else None if name in RADIO_CHANNELS else "g"
        values = samples.values.round(5).tolist()
        channels[name] = {**timing, "unit": unit, "upright": samples.upright, "samples": values}
    return {"sensor": frame.sensor, "start": iso(frame.start), "channels": channels}
