"""Reports what a run of intervals shows, whether an ECG or a strap gave them."""

import math

from .network import Weights
from .pulse import Interval
from .reporting import Reporter
from .rhythm import Rhythm
from .variability import Variability

_UNLIKE, _ALIKE_AGAIN = 0.115, 0.09  # mean difference in size from beat to beat


class Trends:
    """Rhythm and variability. They outlast a break in the signal."""

    def __init__(self, report: Reporter, rhythm_weights: Weights) -> None:
        self._report = report
        self._rhythm = Rhythm(rhythm_weights)
        self._variability = Variability()

    def add(self, interval: Interval, time: float) -> None:
        rhythm = self._rhythm.add(interval)
        if rhythm:
            self._report.state("rhythm", rhythm, time)
        for name, value in self._variability.add(interval).items():
            if value is None:
                self._report.withdraw(name, "there are too few normal beats", time)
            else:
                self._report.value(name, round(value, 1), time)


class Likeness:
    """Whether an ECG's beats are alike enough to be timed to a few milliseconds.

    Noise that leaves the rate right can still shift each beat, which would pass for an irregular rhythm.
    """

    def __init__(self) -> None:
        self._sizes = (1.0, 1.0)
        self._count = 0
        self._difference = 0.0
        self._alike = True

    def add(self, size: float) -> bool:
        # Against the nearer of the last two, since in bigeminy two shapes take turns.
        last, before = self._sizes if self._count else (size, size)
        difference = min(abs(math.log(size / last)), abs(math.log(size / before)), 0.25)
        self._sizes, self._count = (size, last), self._count + 1
        self._difference += (difference - self._difference) / min(self._count, 40)
        self._alike = self._difference < (_UNLIKE if self._alike else _ALIKE_AGAIN)
        return self._alike
