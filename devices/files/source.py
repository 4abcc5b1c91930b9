"""One file being read: what is known of it, and how its faults are told."""

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...ontology.errors import InputError
from ...ontology.times import iso
from ...ontology.vocabulary import Vocabulary
from .options import ReadOptions

Floats = NDArray[np.float64]

_SHOWN_OF_A_KIND = 3


class Track(NamedTuple):
    """A stretch of one column. `lines` are its places in a table; `rate_hz` is what the file declares."""

    times: Floats
    values: NDArray[Any]
    lines: NDArray[Any] | None = None
    rate_hz: float | None = None

    def where(self, kept: NDArray[np.bool_]) -> "Track":
        if kept.all():
            return self
        places = np.flatnonzero(kept)
        lines = None if self.lines is None else self.lines[places]
        return Track(self.times[places], self.values[places], lines, self.rate_hz)


@dataclass
class Source:
    """`dated` and `from_device` are set by the format's reader, before its first frame.

    `heeded` holds the options, each with its key, that have met their column.
    """

    path: Path
    name: str
    vocabulary: Vocabulary
    options: ReadOptions
    labels: bool
    warn: Callable[[str], object]
    progress: Callable[[float], object]
    dated: bool = False
    from_device: bool = False
    heeded: set[tuple[str, str]] = field(default_factory=set)
    _said: set[str] = field(default_factory=set)
    _faults: Counter[str] = field(default_factory=Counter)

    @property
    def column_options(self) -> dict[str, Mapping[str, str]]:
        return {"--column": self.options.columns, "--unit": self.options.units}

    def error(self, message: str, line: int | None = None) -> InputError:
        return InputError(self._placed(message, line))

    def note(self, message: str, line: int | None = None) -> None:
        """Says something of the file once."""
        if message not in self._said:
            self._said.add(message)
            self.warn(self._placed(message, line))

    def fault(self, kind: str, message: str, line: int | None = None, count: int = 1) -> None:
        """Tells the first few faults of a kind; `sum_up` counts the rest."""
        if self._faults[kind] < _SHOWN_OF_A_KIND:
            self.warn(self._placed(message, line))
        self._faults[kind] += count

    def faults(self, kind: str, track: Track, bad: NDArray[np.bool_], say: Callable[[Any], str]) -> None:
        """A fault for each bad cell of a track, worded by `say` from the cell's value."""
        places = np.flatnonzero(bad)
        for index in places[:_SHOWN_OF_A_KIND]:
            if track.lines is None:
                self.fault(kind, f"at {self._moment(float(track.times[index]))}: {say(track.values[index])}")
            else:
                self.fault(kind, say(track.values[index]), int(track.lines[index]))
        self._faults[kind] += len(places[_SHOWN_OF_A_KIND:])

    @property
    def has_faults(self) -> bool:
        return self._faults.total() > 0

    def sum_up(self) -> None:
        for option, given in self.column_options.items():
            for key in given:
                if (option, key) not in self.heeded:
                    self.note(f"{option} {quoted(key)} names no column that is read, and had no effect.")
        for kind, count in self._faults.items():
            if count > _SHOWN_OF_A_KIND:
                self.warn(self._placed(f"{count} {kind} in all were left out.", None))

    def _moment(self, time: float) -> str:
        return iso(time) if self.dated else f"{time:.3f} s"

    def _placed(self, message: str, line: int | None) -> str:
        return f"{self.name}: {message}" if line is None else f"{self.name}:{line}: {message}"


def quoted(cell: object) -> str:
    """A user's text within a message: short, and without the control characters that a terminal obeys."""
    text = " ".join(str(cell).split())
    shown = "".join(letter if letter.isprintable() else "?" for letter in text[:60])
    return f'"{shown}…"' if len(text) > 60 else f'"{shown}"'
