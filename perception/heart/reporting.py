"""Keeps the output frugal: a value is reported when it changes or is due, and "unknown" once."""

import math

from ...ontology.observation import Observation, Value

_UNKNOWN_EVERY_S = 30
_JITTER_S = 0.5


class Reporter:
    """Collects the observations of one wearer's heart."""

    def __init__(self) -> None:
        self.sensor: str | None = None
        self._observations: list[Observation] = []
        self._last: dict[str, Observation] = {}

    def age(self, name: str, time: float) -> float:
        """Seconds since the property was last reported."""
        last = self._last.get(name)
        return abs(time - last.time) if last else math.inf

    def due(self, name: str, time: float, every_s: float) -> bool:
        return self.age(name, time) > every_s - _JITTER_S or not self.known(name)

    def known(self, name: str) -> bool:
        return name in self._last and self._last[name].value is not None

    def value(self, name: str, value: Value, time: float) -> None:
        self._last[name] = observation = Observation(name, value, time, self.sensor)
        self._observations.append(observation)

    def state(self, name: str, value: str, time: float) -> None:
        """A choice: reported when it changes, and every half minute."""
        if self.due(name, time, _UNKNOWN_EVERY_S) or self._last[name].value != value:
            self.value(name, value, time)

    def unknown(self, name: str, cause: str, time: float) -> None:
        if self.age(name, time) > _UNKNOWN_EVERY_S or self._last[name].cause != cause:
            self._last[name] = observation = Observation(name, None, time, self.sensor, cause)
            self._observations.append(observation)

    def withdraw(self, name: str, cause: str, time: float) -> None:
        """Unknown, but only if a value stands."""
        if self.known(name):
            self.unknown(name, cause, time)

    def take(self) -> list[Observation]:
        observations, self._observations = self._observations, []
        return observations
