"""What a header means: the name that we know a column by, and its unit."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

from ...ontology.terms import Unit, suggestion
from .numbers import BLANKS
from .source import Source, quoted

RADIO = ("rssi", "antenna")
# Breaths to a nurse, and beat intervals to a cardiologist. The unit or the values tell which.
EITHER_RR = "rr"

_TIME = re.compile(
    r"t|(?:(?:elapsed|unix|epoch|utc|local|clock|phone|sample|relative|measurement|recorded|chart) ?)?"
    r"(?:time ?(?:stamp)?s?|date ?(?:and )?time)(?: utc| local| of day| and date)?"
    r"|elapsed|epoch|ts|(?:recorded|measured) at|zeit|uhrzeit|heure|temps|hora|tiempo"
)
_LEAD = r"(?:lead ?|ml)?(?:i{1,3}|av[rlf])|(?:lead ?)?(?:v|mcl)[1-6]|mcl"
_ECG = re.compile(
    rf"(?:(?:{_LEAD}|chest|raw) )?e[ck]g(?: ?(?:{_LEAD}|[a-z ]*\d+|raw|signal|data|value|v))?|{_LEAD}"
)
_ACCELEROMETER = r"a|acc|accel|acceleration|accelerometer|axis"
_PRESSURE = re.compile(r"(?:n?i?bp|bloodpressure)?(sys|dia)(?:s?tolic)?(?:n?i?bp)?")
_FIXED = {"date": "date", "datum": "date", "label": "label", "rssi": "rssi", "antenna": "antenna"}
# ICULOS counts the hours of a stay in the tables of the PhysioNet Challenge 2019.
_TIME_IN = {"iculos": "h", "seconds": "s", "sec": "s", "ms": "ms", "millis": "ms", "milliseconds": "ms"}
_TIME_IN |= {"minute": "min", "minutes": "min", "hour": "h", "hours": "h"}
_BRACKETED = re.compile(r"(.+?)\s*(?:\((.*)\)|\[(.*)\])")
_BEFORE_A_UNIT = re.compile(r"[\s_]+in[\s_]+|\s*[,/]\s*|[\s_]+|(?=[%°])")
_COUNTS = re.compile(r"(\d+(?:\.\d+)?) ?(?:counts?)? ?(?:/|per) ?(.+)")


@dataclass(frozen=True, slots=True)
class Column:
    """`name` is a property's, or "time", "date", "label", "ecg", one of RADIO, or an axis such as "chest_x".

    `stated` says that the user gave the unit, so that it is believed whatever the values look like.
    """

    index: int
    header: str
    name: str
    unit: Unit | None = None
    stated: bool = False

    def __str__(self) -> str:
        return quoted(self.header)


def words(text: str) -> str:
    """A header in lower case, its words parted by single spaces."""
    return " ".join(re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", text).casefold()))


@lru_cache(maxsize=2000)
def _letters(text: str) -> str:
    return words(text).replace(" ", "")


def meaning(header: str, source: Source) -> tuple[str, str] | None:
    """The name that we know a header by and the text of its unit, or None."""
    # Many keyboards have an ordinal sign or a ring, and no degree sign.
    header = unicodedata.normalize("NFKC", re.sub("[º˚]", "°", header)).strip(" \t\xa0#'\"“”‘’\ufeff")
    if len(header) > 120:
        return None
    if words(header) in _TIME_IN:
        return "time", _TIME_IN[words(header)]
    if bracketed := _BRACKETED.fullmatch(header):
        name = _name(bracketed[1], source)
        if name:
            return name, (bracketed[2] or bracketed[3] or "").strip()
    for cut in _BEFORE_A_UNIT.finditer(header):
        for unit_text in (header[cut.start() :].strip(), header[cut.end() :]):
            if source.vocabulary.find_unit(unit_text) and (name := _name(header[: cut.start()], source)):
                return name, unit_text
    name = _name(header, source)
    return (name, "") if name else None


def _name(text: str, source: Source) -> str | None:
    said = words(text)
    if _TIME.fullmatch(said):
        return "time"
    if said in _FIXED or said == EITHER_RR:
        return _FIXED.get(said, said)
    letters = _letters(said)
    for key, known in source.vocabulary.spellings.items():
        if known.origin == "observed" and _letters(key) == letters:
            return known.name
    if pressure := _PRESSURE.fullmatch(letters):
        return "systolic_pressure" if pressure[1] == "sys" else "diastolic_pressure"
    # A small i counts rows.
    return "ecg" if _ECG.fullmatch(said) and text != "i" else _axis(said, source)


def _axis(said: str, source: Source) -> str | None:
    """Such as "chest_x", or "_x" where the header names no placement."""
    placements = "|".join(map(re.escape, source.vocabulary.placements))
    placement = re.search(placements, said)
    rest = re.sub(rf"{placements}|\b(?:left|right)\b", "", said).replace(" ", "")
    axis = re.fullmatch(rf"(?:{_ACCELEROMETER})*([xyz])(?:{_ACCELEROMETER})*", rest)
    return f"{placement[0] if placement else ''}_{axis[1]}" if axis else None


def placement_of(name: str, source: Source) -> str | None:
    """The placement that an axis belongs to."""
    placement, _, axis = name.rpartition("_")
    return placement if axis in ("x", "y", "z") and placement in source.vocabulary.placements else None


def read_columns(headers: Sequence[str], source: Source, units: Sequence[str] = ()) -> list[Column]:
    """The columns that we understand. The others are named in a warning."""
    columns: list[Column] = []
    unknown: list[str] = []
    for index, header in enumerate(headers):
        chosen = _option(source, "--column", header, str(index + 1))
        if chosen == "ignore":
            continue
        found = _chosen_meaning(chosen, header, source) if chosen else meaning(header, source)
        if found:
            unit_text = found[1] or (units[index] if index < len(units) else "")
            name = _placed(found[0], source)
            columns += _with_unit(Column(index, header.strip() or name, name), unit_text, source)
        elif header.strip():
            unknown.append(header)
    columns = _whole_sensors(_first_of_each(columns, source), source)
    if unknown:
        _name_unknown(unknown, source)
    return [column for column in columns if source.labels or column.name != "label"]


def _option(source: Source, option: str, *names: str | None) -> str | None:
    """What an option says of the column that goes by these names."""
    wanted = {words(name) for name in names if name}
    given = {key: value for key, value in source.column_options[option].items() if words(key) in wanted}
    source.heeded.update((option, key) for key in given)
    return next(iter(given.values()), None)


def _bare(header: str) -> str:
    return re.split(r"[(\[]", header)[0]


def _chosen_meaning(chosen: str, header: str, source: Source) -> tuple[str, str]:
    found = meaning(chosen, source)
    if found is None:
        remedy = suggestion(chosen, source.vocabulary.properties) or " Name a property, time, ecg or chest_x."
        raise source.error(f"--column: nothing is called {quoted(chosen)}.{remedy}")
    bracketed = _BRACKETED.fullmatch(header.strip())
    return found[0], found[1] or (bracketed and (bracketed[2] or bracketed[3])) or ""


def _placed(name: str, source: Source) -> str:
    if not name.startswith("_"):
        return name
    placement = source.options.placement
    if placement is None:
        source.note("the accelerometer is taken to be on the chest. If it was not, give --placement.")
    elif placement not in source.vocabulary.placements:
        raise source.error(f"--placement is one of: {', '.join(source.vocabulary.placements)}.")
    return (placement or "chest") + name


def _with_unit(column: Column, unit_text: str, source: Source) -> list[Column]:
    """The column with its unit, or nothing where the unit measures something else."""
    placement = placement_of(column.name, source)
    sensor = (placement, *(f"{placement}_{axis}" for axis in "xyz")) if placement else ()
    stated = _option(source, "--unit", column.header, _bare(column.header), column.name, *sensor)
    text = (stated or unit_text).strip()
    named = source.vocabulary.find_unit(text)
    if column.name == EITHER_RR and named:
        column = replace(column, name="rr_interval" if named.dimension == "time" else "breathing_rate")
    dimension = _dimension(column.name, source)
    if text.casefold() in BLANKS or dimension is None:
        return [column]
    if unit := _unit(text, dimension, source):
        return [replace(column, unit=unit, stated=bool(stated))]
    fitting = ", ".join(u.symbol for u in source.vocabulary.units.values() if u.dimension == dimension)
    wrong = f"{quoted(text)} is not a unit of {column.name}, which {column} holds"
    remedy = f"Name one of {fitting} with --unit {placement or column.name}=UNIT."
    if stated or (named and column.name == "time"):
        raise source.error(f"{wrong}. {remedy}")
    if named:
        source.fault("columns in a wrong unit", f"{wrong}: it is left out. {remedy}")
        return []
    # Brackets also hold remarks, such as "oral" or "lead II". Times and signals are judged by their values.
    if (known := source.vocabulary.properties.get(column.name)) and known.unit:
        source.note(f"{wrong}: it is taken as {known.unit.symbol}. {remedy}")
    return [column]


def _dimension(name: str, source: Source) -> str | None:
    if known := source.vocabulary.properties.get(name):
        return known.unit.dimension if known.unit else None
    return "acceleration" if placement_of(name, source) else {"time": "time", "ecg": "voltage"}.get(name)


def _unit(text: str, dimension: str, source: Source) -> Unit | None:
    counts = _COUNTS.fullmatch(text)
    # "g" is a gram or gravity: the dimension decides.
    unit = source.vocabulary.find_unit("[g]" if dimension == "acceleration" and text in "gG" else text)
    if unit is None and counts and float(counts[1]) > 0 and (whole := _unit(counts[2], dimension, source)):
        return Unit(text, text, dimension, whole.factor / float(counts[1]), whole.offset)
    return unit if unit and unit.dimension == dimension else None


def _first_of_each(columns: list[Column], source: Source) -> list[Column]:
    """Several columns may give one property, such as HR and PULSE. Of anything else the first is read."""
    first: dict[str, Column] = {}
    kept = []
    for column in columns:
        earlier = first.setdefault(column.name, column)
        if earlier is column:
            kept.append(column)
        elif column.name in source.vocabulary.properties:
            source.note(f"{earlier} gives {column.name}, and {column} fills its gaps. --column chooses.")
            kept.append(column)
        elif not (source.from_device and column.name == "ecg"):
            read, left = (
                f"{c} (column {c.index + 1})" if earlier.header == column.header else c
                for c in (earlier, column)
            )
            source.note(f"{read} is read as {column.name}, and {left} is left out. --column chooses.")
    return kept


def _whole_sensors(columns: list[Column], source: Source) -> list[Column]:
    names = {column.name for column in columns}
    kept = []
    for column in columns:
        placement = placement_of(column.name, source)
        lacking = [f"{placement}_{axis}" for axis in "xyz" if f"{placement}_{axis}" not in names]
        if placement and lacking:
            source.note(f"the {placement} accelerometer is left out: it lacks {' and '.join(lacking)}.")
        else:
            kept.append(column)
    return kept


def _name_unknown(headers: list[str], source: Source) -> None:
    observed = [p.name for p in source.vocabulary.properties.values() if p.origin == "observed"]
    axes = [f"{placement}_{axis}" for placement in source.vocabulary.placements for axis in "xyz"]
    hint = suggestion(headers[0], [*observed, *axes, "time", "ecg"]) if len(headers) == 1 else ""
    more = f" and {len(headers) - 60} more" if len(headers) > 60 else ""
    source.note(
        f"not understood, and left out: {', '.join(map(quoted, headers[:60]))}{more}.{hint}"
        " Say what a column holds with --column HEADER=NAME."
    )
