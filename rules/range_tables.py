"""Learnt ranges as zone tables in the rule model."""

from collections.abc import Sequence
from dataclasses import astuple

from ..ontology.errors import InputError
from ..ontology.terms import spelling
from ..ontology.vocabulary import Vocabulary
from . import model
from .ranges import FEWEST_READINGS, Learnt, Ranges, zoned_properties


def draft_tables(learnt: Sequence[Learnt], method: str, vocabulary: Vocabulary) -> list[model.Table]:
    """One table for each vital sign, with a row for each activity, and comments that say what it rests on."""
    if not learnt:
        raise InputError(
            f"There is nothing to learn from: it takes {FEWEST_READINGS} readings of one person's heart or"
            " breathing rate in one activity. The activity comes from an accelerometer, from readings of"
            ' "activity", or from a "label" column that names the ontology\'s activities.'
        )
    tables = []
    for known in zoned_properties(vocabulary):
        if own := [row for row in learnt if row.property == known.name]:
            whole = all(end.is_integer() for row in own for end in astuple(row.ranges))
            rows = [
                model.Row((row.activity,), _bands(row.ranges, 1 if whole else 0.1, known.minimum))
                for row in own
            ]
            comments = (
                f"DRAFT: learnt by the {method} method. A clinician must review it before it is in force.",
                "It shows what was usual and not what is safe. Other activities get no zone.",
                *(
                    f"{spelling(row.activity)}: {row.readings} readings of {_people(row.people)}"
                    for row in own
                ),
            )
            name, zone = f"{known.label.capitalize()} zones", model.Reading(f"{known.name}_zone")
            tables.append(
                model.Table(name, zone, model.Reading(known.name), "activity", tuple(rows), comments=comments)
            )
    return tables


def _bands(ranges: Ranges, step: float, minimum: float) -> tuple[model.Band, ...]:
    """A band that holds nothing is left out."""
    starts = [minimum, ranges.low, ranges.green_low, ranges.green_high + step, ranges.high + step]
    ends = [*(round(start - step, 1) for start in starts[1:]), None]
    zones = zip(("red", "yellow", "green", "yellow", "red"), (round(s, 1) for s in starts), ends, strict=True)
    kept = [(zone, start, end) for zone, start, end in zones if end is None or end >= max(start, minimum)]
    return tuple(
        model.Band(zone, start if index else None, end) for index, (zone, start, end) in enumerate(kept)
    )


def _people(count: int) -> str:
    return "1 person" if count == 1 else f"{count} people"
