"""A table's rows as frames, wherever the rows came from."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, pairwise
from typing import cast

import numpy as np
import pandas as pd

from ...ontology.observation import Frame, Observation
from .clock import CountingClock, WrittenClock, written_cells
from .columns import EITHER_RR, RADIO, Column, meaning, read_columns
from .frames import Framer, channel_of, require_values
from .layout import Table
from .numbers import BLANKS, as_code, read_number
from .order import TIME, Order
from .readings import observations_of, settle_rr
from .source import Floats, Source, Track, quoted
from .zones import LATEST


def table_frames(table: Table, source: Source) -> Iterator[Frame]:
    reader = _Reader(table, source)
    for rows, following in pairwise(chain(table.blocks, [None])):
        if rows is not None and (frame := reader.frame(rows, is_last=following is None)):
            yield frame


class _Reader:
    def __init__(self, table: Table, source: Source) -> None:
        self._source, self._layout, self._decimal = source, table.layout, table.decimal
        named = {column.name: column for column in reversed(table.layout.columns)}
        self._time, self._date, self._label = named.get("time"), named.get("date"), named.get("label")
        self._columns = [c for c in table.layout.columns if c.name not in ("time", "date", "label")]
        if not table.layout.listing:
            require_values(self._columns, source)
        self._framer = Framer(self._columns, source)
        self._rate_hz = source.options.rate_hz or table.layout.rate_hz
        if not (self._rate_hz or self._time or self._date):
            raise source.error(
                "no time column. Name it with --column HEADER=time, or give the rows a second with --rate."
            )
        self._signals = [c for c in self._columns if channel_of(c, source) not in (None, *RADIO)]
        self._order = Order(bool(self._signals), source)
        self._clock: WrittenClock | CountingClock | None = None
        self._rows_counted = 0
        self._last_label: object = math.nan
        self._codes = [found[0] for code in source.options.missing if (found := read_number(code, "."))]

    def frame(self, rows: pd.DataFrame, is_last: bool) -> Frame | None:
        if self._layout.pressure is not None:
            rows = _with_pressures(rows, self._layout.pressure, self._layout.width + 1)
        rows = self._order.arrange(self._timed(rows), is_last)
        if rows.empty:
            return None
        tracks = {column.index: self._track(rows, column) for column in self._columns}
        listed = observations_of(self._listed(rows), self._source)
        return self._framer.frame(tracks, [*self._labels(rows, rows[TIME].to_numpy()), *listed])

    def _track(self, rows: pd.DataFrame, column: Column) -> Track:
        return Track(rows[TIME].to_numpy(), self._values(rows, column), rows.index.to_numpy())

    def _listed(self, rows: pd.DataFrame) -> Iterator[tuple[Column, Track]]:
        """Where each row names its own property and unit, the rows of each pair act as a column."""
        if (listing := self._layout.listing) is None:
            return
        keys = [_texts(_column(rows, index)) for index in (listing.name, listing.unit) if index is not None]
        for (name, *unit), group in rows.groupby(keys, sort=False):  # pyright: ignore[reportGeneralTypeIssues]
            found = meaning(name, self._source)
            if found is None or found[0] not in (*self._source.vocabulary.properties, EITHER_RR):
                say = f"no property is called {quoted(name)}: its rows are left out."
                self._source.fault("rows of unknown properties", say, group.index[0], len(group))
                continue
            for column in read_columns([name], self._source, unit):
                track = self._track(group, column := replace(column, index=listing.value))
                yield settle_rr(column, track.values, self._source), track

    def _timed(self, rows: pd.DataFrame) -> pd.DataFrame:
        """The rows that have a time, with that time in seconds."""
        column = self._time or self._date
        if self._rate_hz or column is None:
            rows = rows.loc[_filled(rows)] if self._layout.width > 1 else rows
            self._rows_counted += len(rows)
            counts = np.arange(self._rows_counted - len(rows), self._rows_counted)
            return rows.assign(**{TIME: counts / (self._rate_hz or 1)})
        cells = _column(rows, column.index)
        if self._time and self._date and cells.dtype.kind not in "fiu":
            cells = _with_dates(cells, _column(rows, self._date.index))
        times = self._seconds(cells, column, rows)
        possible = (times >= (0 if self._source.dated else -LATEST)) & (times < LATEST)
        rows = rows.assign(**{TIME: times})
        if possible.all():
            return rows
        lost = rows.loc[~possible].drop(columns=TIME)
        track = Track(
            times[~possible], cells.loc[~possible].to_numpy(object, na_value=""), lost.index.to_numpy()
        )
        told = _filled(lost) & np.array([not str(cell).lstrip().startswith("#") for cell in track.values])
        say = (
            "{} is not a time that we can read: the row is left out. Write it like 12.5 or 2026-03-14 14:00."
        )
        self._source.faults("rows without a time", track, told, lambda cell: say.format(quoted(cell)))
        return rows.loc[possible]

    def _seconds(self, cells: pd.Series, column: Column, rows: pd.DataFrame) -> Floats:
        if self._clock is None and (written := written_cells(cells)):
            self._clock = WrittenClock(written, column, self._layout.day_first, self._source)
        if isinstance(self._clock, WrittenClock):
            return self._clock.seconds(cells)
        counts, _ = self._numbers(cells, column)
        known = counts[np.abs(counts) < 1e20]
        if self._clock is None and len(known):
            self._clock = CountingClock(known, column, self._possible_steps_s(rows), self._source)
        return self._clock.seconds(counts) if self._clock else np.full(len(counts), math.nan)

    def _possible_steps_s(self, rows: pd.DataFrame) -> tuple[float, float]:
        """The least and the most time between rows, judged by what the fullest column holds."""
        if not self._columns:
            return 0.05, math.inf
        fullest = max(self._columns, key=lambda c: (_column(rows, c.index).count(), c not in self._signals))
        if any(
            c.name == "ecg" and _column(rows, c.index).count() * 2 > len(rows) > 200 for c in self._signals
        ):
            return 1e-4, 0.09
        if len(rows) > 20 and any(column.name in RADIO for column in self._columns):
            return 0.01, 19.0
        if len(rows) > 100 and fullest in self._signals:
            return 3e-3, 2.9
        if len(rows) > 10 and fullest.name == "rr_interval":
            return 0.1, 99.0
        return 0.05, math.inf

    def _values(self, rows: pd.DataFrame, column: Column) -> np.ndarray:
        cells = _column(rows, column.index)
        known = self._source.vocabulary.properties.get(column.name)
        if known and known.type != "number":
            return cells.to_numpy(object)
        values, unreadable = self._numbers(cells, column)
        if unreadable is not None:
            track = Track(values, cells.to_numpy(), rows.index.to_numpy())
            say = "{} in {} is not a number in its unit, and is left out."
            self._source.faults(
                f"cells of {column}", track, unreadable, lambda c: say.format(quoted(c), column)
            )
        return np.where(np.isin(values, self._codes), math.nan, values) if self._codes else values

    def _numbers(self, cells: pd.Series, column: Column) -> tuple[Floats, np.ndarray | None]:
        """The cells as numbers, and which of them hold something else."""
        if cells.dtype.kind in "fiu":
            return cells.to_numpy(float), None
        codes, texts = pd.factorize(cells)
        numbers = [self._number(text, column) for text in texts] + [math.nan]
        return np.array(numbers, float)[codes], np.array([number is None for number in numbers])[codes]

    def _number(self, cell: object, column: Column) -> float | None:
        if isinstance(cell, int | float) and not isinstance(cell, bool) and abs(cell) < 1e300:
            return float(cell)
        if str(cell).strip() in self._source.options.missing:
            return math.nan
        found = read_number(str(cell), self._decimal)
        if found is None or not found[1]:
            return found and found[0]
        vocabulary = self._source.vocabulary
        known = vocabulary.properties.get(column.name)
        unit = vocabulary.find_unit(found[1])
        wanted = column.unit or (
            known.unit if known else vocabulary.units["s"] if column.name == "time" else None
        )
        return (
            unit.convert(found[0], wanted) if unit and wanted and unit.dimension == wanted.dimension else None
        )

    def _labels(self, rows: pd.DataFrame, times: Floats) -> list[Observation]:
        if self._label is None:
            return []
        codes, texts = pd.factorize(_column(rows, self._label.index))
        changes = []
        for index in np.flatnonzero(np.diff(codes, prepend=-2)):
            text = as_code(str(texts[codes[index]]).strip()) if codes[index] >= 0 else ""
            label = self._layout.label_names.get(text, None if text.casefold() in BLANKS else text)
            if label != self._last_label:
                changes.append(Observation("label", label, float(times[index])))
                self._last_label = label
        return changes


def _column(rows: pd.DataFrame, index: int) -> pd.Series:
    return cast("pd.Series", rows[index])


def _texts(cells: pd.Series) -> pd.Series:
    return pd.Series(cells.to_numpy(object, na_value=""), cells.index).astype(str).str.strip()


def _with_pressures(rows: pd.DataFrame, index: int, first_new: int) -> pd.DataFrame:
    """Adds the halves of cells like 120/80, or 120/80 (93), as two columns."""
    halves = _texts(_column(rows, index)).str.extract(r"([^/]*)/?([^(]*)")
    return pd.concat([rows, halves.set_axis([first_new, first_new + 1], axis=1)], axis=1)


def _filled(rows: pd.DataFrame) -> np.ndarray:
    return (rows.notna() & ~rows.isin(["", " "])).any(axis=1).to_numpy()  # pyright: ignore[reportAttributeAccessIssue]


def _with_dates(times: pd.Series, dates: pd.Series) -> pd.Series:
    """Joins a date column to a column of clock times. A date holds until the next one."""
    days, clocks = _texts(dates).str.replace(r"[ T]00:00:00$", "", regex=True), _texts(times)
    days = _texts(days.where(days != "").ffill())
    return times.astype(object).where(~clocks.str.match(r"\d\d?:"), days + " " + clocks)
