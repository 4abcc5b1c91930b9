"""Columns of ready-made readings, as checked observations."""

import unicodedata
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ...ontology.errors import InputError
from ...ontology.observation import Observation, Value
from ...ontology.terms import Property
from .codes import DEVICE_CODES
from .columns import EITHER_RR, Column
from .numbers import BLANKS
from .source import Floats, Source, Track

_TRUTHS = {"y": "yes", "n": "no", "wahr": "yes", "falsch": "no", "vrai": "yes", "faux": "no"}


def observations_of(tracks: Iterable[tuple[Column, Track]], source: Source) -> list[Observation]:
    """Where several columns give a property at one time, the first with a possible value counts."""
    observations: list[Observation] = []
    given: dict[str, Floats] = {}
    for column, track in sorted(tracks, key=lambda pair: pair[0].name):
        if column.name in source.vocabulary.properties:
            earlier = given.get(column.name, np.empty(0))
            track = _checked(track, column, source)
            track = track.where(~np.isin(track.times, earlier))
            given[column.name] = np.concatenate([earlier, track.times])
            pairs = zip(track.values.tolist(), track.times.tolist(), strict=True)
            observations += [Observation(column.name, value, time) for value, time in pairs]
    return observations


def settle_rr(column: Column, values: Floats, source: Source) -> Column:
    """Breaths a minute and beat intervals do not overlap."""
    if column.name != EITHER_RR or not (values > 0).any():
        return column
    typical = float(np.median(values[values > 0]))
    name = "breathing_rate" if 3 < typical < 120 else "rr_interval"
    unit = source.vocabulary.units["s"] if typical <= 3 else None
    source.note(
        f"{column} is about {typical:g}, and is taken as {name}. If it is not, give --column RR=NAME."
    )
    return replace(column, name=name, unit=unit)


def _checked(track: Track, column: Column, source: Source) -> Track:
    """The cells that hold a possible value, in the property's unit. The others are warned of."""
    known = source.vocabulary.properties[column.name]
    if known.type == "number":
        return _numbers(track.where(~np.isnan(track.values)), column, known, source)
    # Only a table holds words, so EDF is spared the time that pandas takes to load.
    import pandas as pd

    codes, cells = pd.factorize(track.values)
    results = [_choice(cell, known, source) for cell in cells] + [None]
    values = np.array(results, object)[codes]
    bad = np.array([isinstance(result, InputError) for result in results])[codes]
    source.faults(
        f"cells of {column}", track._replace(values=values), bad, lambda error: f"{column}: {error}"
    )
    return track._replace(values=values).where(~bad & pd.notna(values))


def _choice(cell: object, known: Property, source: Source) -> Value | InputError | None:
    text = str(cell).strip()
    if text.casefold() in BLANKS | {"unknown"} or text in source.options.missing:
        return None
    if known.type != "text":
        text = unicodedata.normalize("NFKC", text).removesuffix(".")
    try:
        return known.checked(_TRUTHS.get(text.casefold(), text) if known.type == "boolean" else text)
    except InputError as error:
        return error


def _numbers(track: Track, column: Column, known: Property, source: Source) -> Track:
    cells = values = track.values
    if column.unit and known.unit and column.unit.code != known.unit.code:
        values = np.round(
            (cells * column.unit.factor + column.unit.offset - known.unit.offset) / known.unit.factor, 9
        )
    possible = (values >= known.minimum) & (values <= known.maximum) & np.isfinite(values)
    coded = (np.isin(cells, DEVICE_CODES) | (cells == 0)) & ~possible
    if known.name == "heart_rate" and not ((cells > 220) & (cells != 255) & possible).any():
        coded |= cells == 255
    if not source.options.keep_zeros and (
        known.name == "heart_rate" or (known.vital_sign and source.from_device)
    ):
        coded |= cells == 0
    for code in np.unique(cells[coded]):
        remedy = " If it was measured, give --keep-zeros." if code == 0 == known.minimum else ""
        line = None if track.lines is None else int(track.lines[np.argmax(cells == code)])
        source.note(f"{code:g} in {column} is taken as the device's code for no reading.{remedy}", line)
    source.faults(
        f"impossible values of {column}",
        track,
        ~possible & ~coded,
        lambda cell: _why(cell, column, known, source),
    )
    return track._replace(values=values).where(possible & ~coded)


def _why(cell: float, column: Column, known: Property, source: Source) -> str:
    shown = column.unit or known.unit
    symbol = f" {known.unit.symbol}" if known.unit else ""
    said = (
        f"{cell:g}{f' {shown.symbol}' if shown else ''} in {column} is impossible, and is left out:"
        f" {known.name} lies between {known.minimum:g} and {known.maximum:g}{symbol}."
    )
    if symbol == " %" and 0 < cell <= 1:
        return f"{said} If 1 stands for 100 %, give --unit {known.name}=0.01/%."
    for unit in source.vocabulary.units.values():
        fits = known.unit and unit.dimension == known.unit.dimension and not column.unit
        if fits and known.minimum <= unit.convert(cell, known.unit or unit) <= known.maximum:
            return f"{said} If it is in {unit.symbol}, give --unit {known.name}={unit.code.strip('[]')}."
    return said
