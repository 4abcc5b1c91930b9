"""Ranges learnt from the stored history of a cohort, or of one person."""

import time
from contextlib import closing
from dataclasses import dataclass

from ...ontology.errors import InputError
from ...ontology.patient import Patient
from ...ontology.vocabulary import Vocabulary
from ...rules import ranges
from ...rules.model import Table
from ...rules.range_tables import draft_tables
from ...store import observations, patients
from ...store.database import Store


@dataclass(frozen=True)
class Cohort:
    """The patients who meet every part that is given. `condition` is a choice in a list of the profile."""

    patient: str | None = None
    group: str | None = None
    condition: str | None = None
    min_age: float | None = None
    max_age: float | None = None

    def has(self, patient: Patient) -> bool:
        age = patient.age_at(time.time())
        conditions = [name for held in patient.profile.values() if isinstance(held, tuple) for name in held]
        return (
            self.patient in (None, patient.id)
            and (self.group is None or self.group.casefold() in map(str.casefold, patient.groups))
            and self.condition in (None, *conditions)
            and (self.min_age is None or (age is not None and age >= self.min_age))
            and (self.max_age is None or (age is not None and age <= self.max_age))
        )


def learn_from_history(
    store_url: str,
    vocabulary: Vocabulary,
    cohort: Cohort,
    method: str,
    start: float | None,
    end: float | None,
) -> list[Table]:
    """Former patients count too."""
    names = ["activity", *(known.name for known in ranges.zoned_properties(vocabulary))]
    with closing(Store(store_url)) as store, store.read() as db:
        members = [stay.patient for stay in patients.listed(db, discharged=None) if cohort.has(stay.patient)]
        people = [
            ranges.tally(
                observations.history(db, member.id, properties=names, start=start, end=end), vocabulary
            )
            for member in members
        ]
    if not people:
        raise InputError("No patient is in this cohort. Widen it.")
    return draft_tables(ranges.learn(people, method, personal=cohort.patient is not None), method, vocabulary)
