"""Numbers as people write them: decimal commas, grouped digits, a unit after them."""

import math
import re
import unicodedata
from collections.abc import Iterable

from .source import Source, quoted

BLANKS = frozenset({"", "-", "--", "---", "–", "—", "?", ".", "na", "n/a", "#n/a", "nan", "null", "none"})

_NUMBER = re.compile(r"'?([-+]?(?:\d[\d.,]*|[.,]\d+)(?:[eE][-+]?\d+)?)\s*(\D.*)?")
_SPACED_GROUP = re.compile(r"(?<=\d)[ '’](?=\d{3}(?!\d))")
_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:\{mark}\d{{3}})+(?:\{other}\d*)?")
    for mark, other in (".,", ",.")
}


def read_number(cell: str, decimal: str) -> tuple[float, str] | None:
    """A cell's number (NaN for a blank) and what follows it, or None where it holds no number."""
    text = cell.strip()
    if text.casefold() in BLANKS:
        return math.nan, ""
    found = _NUMBER.fullmatch(_plain(text))
    if found is None:
        return None
    digits, group = found[1], "." if decimal == "," else ","
    if _GROUPED[group].fullmatch(digits):
        digits = digits.replace(group, "")
    try:
        return float(digits.replace(",", ".")), found[2] or ""
    except ValueError:
        return None


def as_code(cell: str) -> str:
    """A label such as 4.0, which a program wrote for the code 4, as 4. Any other stays as it is."""
    number = float(cell.replace(",", ".")) if re.fullmatch(r"\d+[.,]\d+(?:[eE]\+\d\d)?", cell) else math.nan
    return f"{number:.0f}" if number.is_integer() else cell


def _plain(cell: str) -> str:
    text = _SPACED_GROUP.sub("", unicodedata.normalize("NFKC", cell).strip().replace("−", "-"))
    # Accountants' formats for a negative number: (1.5) and 1.5-.
    return re.sub(r"^\(([\d.,]+)\)$|^([\d.,]+)-$", r"-\1\2", text) if text[-1:] in ")-" else text


def decimal_mark(cells: Iterable[tuple[int, str]], source: Source) -> str:
    """The decimal mark that cells (each with its line) show. 1,076 alone shows none, and is refused."""
    if source.options.decimal:
        return source.options.decimal
    cells = list(cells)
    if not any("," in cell or cell.count(".") > 1 for _, cell in cells):
        return "."
    votes = {".": 0, ",": 0}
    doubtful = None
    for line, cell in cells:
        found = _NUMBER.fullmatch(_plain(cell))
        marks = re.findall("[.,]", found[1]) if found else []
        if not found or not marks:
            continue
        if len(set(marks)) == 2 or not _GROUPED[marks[-1]].fullmatch(found[1]):
            votes[marks[-1]] += 1
        elif len(marks) > 1:
            votes["." if marks[0] == "," else ","] += 1
        elif marks[0] == ",":
            doubtful = doubtful or (line, cell)
    if doubtful and not any(votes.values()):
        raise source.error(
            f"the comma in {quoted(doubtful[1])} may mark decimals or thousands."
            " Say which with --decimal=, or --decimal=.",
            doubtful[0],
        )
    return "," if votes[","] > votes["."] else "."
