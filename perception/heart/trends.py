"""Reports what a run of intervals shows, whether an ECG or a strap gave them."""

from .network import Weights
from .pulse import Interval
from .reporting import Reporter
from .rhythm import Rhythm
from .variability import Variability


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
