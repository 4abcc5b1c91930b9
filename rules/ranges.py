"""Learns the green, yellow and red ranges of a vital sign in each activity. The result is a draft."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from ..ontology.errors import InputError
from ..ontology.observation import Observation
from ..ontology.terms import Property
from ..ontology.vocabulary import Vocabulary

# How often each value was seen, so that memory does not grow with the history.
Tally = Counter[float]
# One person's tallies, by property and activity.
Readings = dict[tuple[str, str], Tally]

FEWEST_READINGS = 10
# Our choices, as shares of the median. The first is how far apart we take people to be before we have seen
# any; the second keeps a steady hour from making a range that the next hour leaves.
_BETWEEN_PEOPLE = 0.10
_BETWEEN_DAYS = 0.04


@dataclass(frozen=True, slots=True)
class Ranges:
    """Green from `green_low` to `green_high`, yellow out to `low` and `high`, ends included; then red."""

    low: float
    green_low: float
    green_high: float
    high: float

    def zone(self, value: float) -> str:
        if self.green_low <= value <= self.green_high:
            return "green"
        return "yellow" if self.low <= value <= self.high else "red"


@dataclass(frozen=True, slots=True)
class Learnt:
    property: str
    activity: str
    ranges: Ranges
    people: int
    readings: int


def zoned_properties(vocabulary: Vocabulary) -> list[Property]:
    """The numbers for which the ontology has a zone, as `heart_rate` has `heart_rate_zone`."""
    properties = vocabulary.properties
    return [p for p in properties.values() if p.type == "number" and f"{p.name}_zone" in properties]


def tally(observations: Iterable[Observation], vocabulary: Vocabulary) -> Readings:
    """One person's readings, each under the activity of its time. `observations` are in time order.

    Where there is a `label`, it is the activity. A reading in no known activity is left out.
    """
    activity, zoned = vocabulary.properties["activity"], {p.name for p in zoned_properties(vocabulary)}
    readings: Readings = defaultdict(Counter)
    doing, until, labelled = None, -math.inf, False
    # What the wearer is doing comes before the readings of the same moment.
    for time, moment in groupby(observations, key=lambda observation: observation.time):
        for seen in sorted(moment, key=lambda observation: observation.property in zoned):
            if seen.property == "label":
                labelled = labelled or seen.value is not None
                doing, until = activity.choice(str(seen.value)), math.inf
            elif seen.property == "activity" and not labelled:
                doing, until = activity.choice(str(seen.value)), time + activity.current_for_s
            elif seen.property in zoned and isinstance(seen.value, float) and doing and time <= until:
                readings[seen.property, doing.name][round(seen.value, 1)] += 1
    return dict(readings)


def histogram_ranges(people: Sequence[Tally], personal: bool = False) -> Ranges:
    """Ivaşcu and Negru (2021), section 3.3.

    Of five equal bins, those fuller than the mean are green, with any between them. The rest of what was
    seen is yellow. The paper's rates are whole, so its yellow ends 1 short of the green; ours touches it,
    which leaves no gap for a fraction. Where no bin is fuller than the mean, all are green.
    """
    values, counts = np.array(sorted(sum(people, Counter()).items())).T
    filled, edges = np.histogram(values, bins=5, weights=counts)
    fuller = np.flatnonzero(filled > filled.mean())
    first, last = (fuller[0], fuller[-1]) if fuller.size else (0, 4)
    bins = np.digitize(values, edges[1:-1])
    green = values[(first <= bins) & (bins <= last)]
    return Ranges(*map(float, (values[0], green[0], green[-1], values[-1])))


def robust_ranges(people: Sequence[Tally], personal: bool = False) -> Ranges:
    """Green within two spreads of the median, yellow within three.

    Each person weighs the same, however long they were recorded. The spread on each side is the distance to
    the 16th or 84th percentile, which artefacts in up to a sixth of the readings cannot stretch. A range for
    others than those recorded is widened for people not yet seen, the more so the fewer there were.
    """
    values, weights = np.array([(v, n / person.total()) for person in people for v, n in person.items()]).T
    lower, median, upper = np.quantile(values, [0.16, 0.5, 0.84], weights=weights, method="inverted_cdf")
    unseen = 0 if personal else _BETWEEN_PEOPLE / math.sqrt(len(people))
    margin = max(median * math.hypot(_BETWEEN_DAYS, unseen), 1)
    below, above = math.hypot(median - lower, margin), math.hypot(upper - median, margin)
    lows = (max(math.floor(median - spreads * below), 0) for spreads in (3, 2))
    highs = (math.ceil(median + spreads * above) for spreads in (2, 3))
    return Ranges(*map(float, (*lows, *highs)))


METHODS: dict[str, Callable[[Sequence[Tally], bool], Ranges]] = {
    "standard": robust_ranges,
    "ivascu": histogram_ranges,
}


def check_method(method: str) -> None:
    if method not in METHODS:
        raise InputError(f"there is no method {method!r:.40}. Use one of: {', '.join(METHODS)}.")


def learn(people: Sequence[Readings], method: str = "standard", *, personal: bool = False) -> list[Learnt]:
    """Ranges for each property and activity in which someone has enough readings.

    With `personal`, all the readings are one person's, and the ranges are for that person alone.
    """
    check_method(method)
    learnt = []
    for key in sorted({key for person in people for key in person}):
        tallies = [person[key] for person in people if key in person]
        tallies = [sum(tallies, Counter())] if personal else tallies
        if enough := [seen for seen in tallies if seen.total() >= FEWEST_READINGS]:
            ranges = METHODS[method](enough, personal)
            learnt.append(Learnt(*key, ranges, len(enough), sum(seen.total() for seen in enough)))
    return learnt
