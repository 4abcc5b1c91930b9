"""Opens a recording in any format that we read, which is told by its content."""

import lzma
import zipfile
import zlib
from collections.abc import Callable, Iterator
from itertools import chain
from pathlib import Path
from typing import IO

from ...ontology.errors import InputError
from ...ontology.observation import Frame
from ...ontology.vocabulary import Vocabulary
from ..bioharness.recording import is_bioharness, read_frames
from .options import ReadOptions
from .source import Source
from .text import unpacked
from .waveforms import edf_frames, wfdb_frames
from .zones import local_zone

__all__ = ["ReadOptions", "Recording", "open_recording"]

_NO_OPTIONS = ReadOptions()
_SNIFFED_BYTES = 1 << 16


class Recording:
    """Frames of bounded size, in time order. Each pass reads the file anew.

    Attributes:
        dated: Whether times are seconds since 1970. If not, they are on the recording's own clock.
    """

    def __init__(self, new_source: Callable[[], Source]) -> None:
        self._new_source = new_source
        source = new_source()
        frames = _frames(source)
        self._begun: Iterator[Frame] | None = chain([next(frames)], frames)
        self.dated = source.dated

    def __iter__(self) -> Iterator[Frame]:
        begun, self._begun = self._begun, None
        return begun or _frames(self._new_source())


def open_recording(
    path: Path | str,
    vocabulary: Vocabulary,
    options: ReadOptions = _NO_OPTIONS,
    *,
    labels: bool = False,
    warn: Callable[[str], object] = lambda message: None,
    progress: Callable[[float], object] = lambda share: None,
) -> Recording:
    """Opens a table, a workbook, a WFDB record, an EDF file or a BioHarness's bytes.

    Args:
        labels: Also give the `label` column, as an observation at each change.
        warn: Is told, with the place, of whatever was assumed or left out.
        progress: Is told the share of the file that has been read.

    Raises:
        InputError: The file is unusable or ambiguous. A fault further on is raised while iterating.
    """
    return Recording(lambda: Source(Path(path), str(path), vocabulary, options, labels, warn, progress))


def _frames(source: Source) -> Iterator[Frame]:
    """At least one frame, or an InputError."""
    has_rows = has_values = False
    try:
        for frame in _read(source):
            has_rows = True
            if frame.channels or frame.observations:
                has_values = True
                yield frame
    except (EOFError, zlib.error, lzma.LZMAError):
        raise source.error("the compressed data are cut short or damaged. Copy the file again.") from None
    except OSError as error:
        raise source.error(f"{error.strerror or error}. Check the path and the file.") from None
    source.sum_up()
    if not has_values:
        if source.has_faults or not has_rows:
            raise source.error("it holds no usable sample or reading.")
        source.note("the sensor gave nothing: every sample and reading is missing.")
        yield Frame()


def _read(source: Source) -> Iterator[Frame]:
    header = Path(f"{str(source.path).removesuffix('.dat')}.hea")
    if source.path.suffix == ".hea" or header.is_file():
        source.path = source.path if source.path.suffix == ".hea" else header
        with source.path.open("rb") as file:
            start = file.read(_SNIFFED_BYTES)
        if not start.strip():
            raise source.error("the header is empty. Copy it again.")
        if b"\0" in start:
            raise source.error("the header is not plain text. Save it as UTF-8.")
        yield from _through_library("a WFDB record", wfdb_frames(source), source)
        return
    with source.path.open("rb") as file:
        if not file.seekable():
            raise source.error("a pipe cannot be read. Save its content to a file first.")
        with unpacked(file) as content:
            yield from _by_content(file, content, source)


def _by_content(file: IO[bytes], content: IO[bytes], source: Source) -> Iterator[Frame]:
    start = content.read(_SNIFFED_BYTES)
    content.seek(0)
    size = source.path.stat().st_size or 1

    def advanced() -> None:
        source.progress(file.tell() / size)

    if start.startswith((b"0       ", b"\xffBIOSEMI")) and b"\n" not in start[:256]:
        if content is not file:
            raise source.error("unpack this EDF file first.")
        yield from _through_library("an EDF file", edf_frames(source, is_bdf=start[0] == 0xFF), source)
    elif start.startswith(b"PK\x03\x04"):
        yield from _through_library("an xlsx workbook", _workbook_frames(content, source), source)
    elif start.startswith(b"\xd0\xcf\x11\xe0"):
        raise source.error("an old or locked Excel file. Save it as xlsx or CSV, without a password.")
    elif is_bioharness(start):
        yield from _strap_frames(content, source, advanced)
    else:
        # Only tables need pandas, which is slow to load.
        from .delimited import as_text, read_delimited
        from .table import table_frames

        with as_text(content, start, source) as text:
            yield from table_frames(read_delimited(text, source, advanced), source)


def _strap_frames(content: IO[bytes], source: Source, advanced: Callable[[], None]) -> Iterator[Frame]:
    source.dated = True
    chunks = iter(lambda: content.read(_SNIFFED_BYTES), b"")
    for frame in read_frames(chunks, zone=local_zone(source), warn=source.note):
        advanced()
        yield frame


def _workbook_frames(content: IO[bytes], source: Source) -> Iterator[Frame]:
    from .table import table_frames
    from .workbook import read_workbook

    if "[Content_Types].xml" not in zipfile.ZipFile(content).namelist():
        raise source.error(
            "a zip archive, or a spreadsheet other than xlsx. Unpack it, or save it as xlsx or CSV."
        )
    yield from table_frames(read_workbook(content, source), source)


def _through_library(what: str, frames: Iterator[Frame], source: Source) -> Iterator[Frame]:
    """The libraries behind these formats meet a damaged file with any kind of exception."""
    try:
        yield from frames
    except InputError:
        raise
    except Exception as error:
        raise source.error(f"not readable as {what} ({error!s:.120}). Export or copy it again.") from error
