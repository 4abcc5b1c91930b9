"""The numbers that devices write where they have nothing to report."""

import numpy as np

from .source import Floats, Source, Track

DEVICE_CODES = (-32768, -9999, -999, -99, -1, 255, 999, 6553.5, 9999, 32767, 65535, -3276.8)


def without_codes(track: Track, channel: str, source: Source) -> Track:
    """A table's signal without such codes, which would otherwise decide its unit and drown it."""
    values = track.values
    if track.lines is None or (values.ndim == 1 and values.min() > -99 and values.max() < 255):
        return track
    coded = _lone_codes(values) if values.ndim == 1 else _codes_on_every_axis(values)
    if coded.any():
        first = coded.argmax()
        code = np.ravel(values[first])[0]
        source.note(
            f"{code:g} in {channel} is taken as the device's code for no sample.", int(track.lines[first])
        )
    return track.where(~coded)


def _lone_codes(values: Floats) -> np.ndarray:
    """In µV a code is a possible value, but a true one has others near it."""
    coded = np.isin(values, [code for code in DEVICE_CODES if code != -1])
    others = values[~coded]
    for code in np.unique(values[coded]):
        if not len(others) or (np.abs(others - code) < abs(code) / 2).any():
            coded &= values != code
    return coded


def _codes_on_every_axis(values: Floats) -> np.ndarray:
    x, y, z = values.T
    alike = (x == y) & (y == z)
    if not alike.any():
        return alike
    zeros = alike & (x == 0)
    # A stretch of zeros may be a fall or a dead sensor. Zeros between all the samples only fill the rows.
    are_filling = np.count_nonzero(np.diff(zeros)) > max(len(zeros) / 20, 10)
    return (alike & np.isin(x, DEVICE_CODES)) | (zeros & are_filling)
