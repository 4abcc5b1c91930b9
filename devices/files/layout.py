"""Where a table starts, and what its columns are: titles, headers, a row of units, known devices."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import pandas as pd

from .columns import Column, meaning, read_columns, words
from .numbers import BLANKS, as_code, read_number
from .source import Source, quoted

SEARCHED_ROWS = 100

_MHEALTH_COLUMNS = {
    first + offset: f"{placement}_{axis} (m/s2)"
    for first, placement in ((0, "chest"), (5, "ankle"), (14, "wrist"))
    for offset, axis in enumerate("xyz")
} | {3: "ecg (mV)", 23: "label"}
_MHEALTH_LABELS = (
    *(None, "standing", "sitting", "lying", "walking", "stairs", "waist_bends", "arm_raises", "knee_bends"),
    *("cycling", "jogging", "running", "jumping"),
)
_LISTING = (
    (
        "property",
        "parameter",
        "variable",
        "measurement",
        "measure",
        "vital",
        "vital sign",
        "metric",
        "type",
        "name",
    ),
    ("value", "result", "reading"),
    ("unit", "units"),
)
_PRESSURE = re.compile(r"(?:n?i?bp|blood ?pressure)(?: sys dia)?(?: (mm ?hg|kpa))?")
_BIOHARNESS_SIGNS = {"hr", "br", "posture", "peakaccel"}
# Its Activity is in g, its Posture an angle and its RSSI Bluetooth's: none is what we mean by the word.
_BIOHARNESS_READ = {"time", "timestamp", "hr", "br", "peakaccel", "batterylevel"}


class Listing(NamedTuple):
    """The columns of a table that has one reading a row."""

    name: int
    value: int
    unit: int | None


@dataclass(frozen=True)
class Layout:
    """`skipped` rows come before the data. A known format implies a rate, an order of dates or labels' names.

    `pressure` is a column of cells like 120/80. Its halves are the two columns from `width + 1` on.
    """

    columns: list[Column]
    skipped: int
    width: int
    rate_hz: float | None = None
    day_first: bool | None = None
    label_names: Mapping[str, str | None] = field(default_factory=dict)
    pressure: int | None = None
    listing: Listing | None = None

    def cells(self, rows: Sequence[Sequence[object]]) -> Iterator[tuple[int, str]]:
        """The cells of text that we read, each with its line, from a table's first rows."""
        read = [column.index for column in self.columns] + ([self.listing.value] if self.listing else [])
        for line, row in enumerate(rows[self.skipped :], self.skipped + 1):
            yield from ((line, cell) for at in read if at < len(row) and isinstance(cell := row[at], str))


@dataclass(frozen=True)
class Table:
    """Blocks of rows, indexed by line and with columns numbered from 0. `decimal` is for cells of text."""

    layout: Layout
    blocks: Iterator[pd.DataFrame]
    decimal: str = "."


def find_header(rows: Sequence[Sequence[str]], source: Source) -> tuple[int, int]:
    """How many names the likeliest header holds, and its row. A title may hold one; data end the search."""
    best = (0, 0)
    chosen = {words(header) for header in source.options.columns if not header.isdigit()}
    for index, row in enumerate(rows[:SEARCHED_ROWS]):
        if is_numbers(row) and best[0] > 1:
            break
        known = sum(words(cell) in chosen or bool(meaning(cell, source)) for cell in row if _is_words(cell))
        known += bool(_listing(row)) + any(_PRESSURE.fullmatch(words(cell)) for cell in row)
        if known > best[0]:
            best = (known, index)
    return best


def _is_words(cell: str) -> bool:
    return bool(re.match(r"\W*[^\W\d]", cell)) and cell.strip().casefold() not in BLANKS


def is_numbers(row: Sequence[str]) -> bool:
    return any(cell.strip() for cell in row) and not any(map(_is_words, row))


def read_layout(rows: Sequence[Sequence[str]], source: Source) -> Layout:
    """The layout that the first rows of a table show."""
    known, at = find_header(rows, source)
    if not known:
        return _without_header(rows, source)
    header = list(rows[at])
    units = _units(rows[at + 1] if at + 1 < len(rows) else [], source)
    layout = Layout([], at + 1 + bool(units), len(header))
    if {words(cell) for cell in header} >= _BIOHARNESS_SIGNS:
        source.from_device = True
        chosen = _BIOHARNESS_READ | set(map(words, source.options.columns))
        unread = [cell.strip() for cell in header if words(cell) not in chosen]
        source.note(f"a BioHarness summary. Not read: {', '.join(map(quoted, unread))}.")
        header = [cell if words(cell) in chosen else "" for cell in header]
        layout = replace(layout, day_first=True)
    if listing := _listing(header):
        header = ["" if index in listing else cell for index, cell in enumerate(header)]
    pressure = next((i for i, cell in enumerate(header) if _PRESSURE.fullmatch(words(cell))), None)
    if pressure is not None:
        unit = "kPa" if "kpa" in words(header[pressure]) else "mmHg"
        header[pressure] = ""
        header += ["", f"systolic ({unit})", f"diastolic ({unit})"]
    return replace(layout, columns=read_columns(header, source, units), pressure=pressure, listing=listing)


def _listing(header: Sequence[str]) -> Listing | None:
    said = list(map(words, header))
    name, value, unit = (next((said.index(word) for word in kind if word in said), None) for kind in _LISTING)
    return None if name is None or value is None else Listing(name, value, unit)


def _units(row: Sequence[str], source: Source) -> list[str]:
    cells = [re.sub(r"^\((.*)\)$|^\[(.*)\]$", r"\1\2", cell.strip(" '")) for cell in row]
    has_numbers = any(cell[:1].isdigit() and not source.vocabulary.find_unit(cell) for cell in cells)
    return cells if not has_numbers and any(map(source.vocabulary.find_unit, cells)) else []


def _without_header(rows: Sequence[Sequence[str]], source: Source) -> Layout:
    filled = [index for index, row in enumerate(rows) if any(cell.strip() for cell in row)]
    if not filled:
        raise source.error("the file is empty.")
    first = rows[filled[0]]
    if any(header.isdigit() for header in source.options.columns):
        at = next((index for index in filled if any(read_number(cell, ".") for cell in rows[index])), 0)
        return Layout(read_columns([""] * len(rows[at]), source), at, len(rows[at]))
    names = {str(number): name for number, name in enumerate(_MHEALTH_LABELS)}
    if len(first) == 24 and is_numbers(first) and as_code(first[23].strip()) in names:
        source.note("24 columns of numbers and no header: read as an MHEALTH log, at 50 Hz.")
        columns = read_columns([_MHEALTH_COLUMNS.get(index, "") for index in range(24)], source)
        return Layout(columns, filled[0], 24, rate_hz=50, label_names=names)
    raise source.error(
        f"no header that we know: the table starts with {quoted(', '.join(first))}. Give it one such as"
        " time,heart_rate,ecg, or name the columns with --column 1=time --column 2=heart_rate.",
        filled[0] + 1,
    )
