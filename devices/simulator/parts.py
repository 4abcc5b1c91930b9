"""The parts that the simulated ward's patients play."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import cycle
from typing import NamedTuple

from ...ontology.observation import Value


class Scene(NamedTuple):
    """`heart_rate` None is a lead that has come off."""

    seconds: float
    activity: str
    heart_rate: float | None
    breathing_rate: float


_WELL = {"spo2": 98, "systolic_pressure": 122, "diastolic_pressure": 78, "body_temperature": 36.8}
_FEVERISH = {"spo2": 94, "systolic_pressure": 108, "diastolic_pressure": 66, "body_temperature": 38.4}


@dataclass(frozen=True)
class Part:
    """`scenes` repeat. `round_readings` are what a nurse's round finds."""

    name: str
    profile: Mapping[str, Value]
    scenes: tuple[Scene, ...]
    round_readings: Mapping[str, float] = field(default_factory=_WELL.copy)

    def scene_at(self, seconds: float) -> Scene:
        seconds %= sum(scene.seconds for scene in self.scenes)
        return next(scene for scene in cycle(self.scenes) if (seconds := seconds - scene.seconds) < 0)


def _person(age: int, resting_heart_rate: int, **more: Value) -> dict[str, Value]:
    return {"age": age, "resting_heart_rate": resting_heart_rate, **more}


# The first two have the same fast heart. Only one of them has a reason for it.
LEADS = (
    Part(
        "runner",
        _person(28, 60),
        (Scene(600, "running", 152, 32), Scene(180, "walking", 108, 20), Scene(240, "sitting", 76, 14)),
    ),
    Part("resting patient", _person(64, 66), (Scene(300, "lying", 152, 19), Scene(900, "lying", 74, 15))),
    Part(
        "faller",
        _person(83, 70),
        (Scene(150, "walking", 92, 19), Scene(120, "fall", 94, 19), Scene(3000, "sitting", 74, 15)),
    ),
    Part(
        "loose strap",
        _person(55, 68),
        (Scene(30, "sitting", 72, 14), Scene(480, "sitting", None, 14), Scene(1800, "sitting", 72, 14)),
    ),
    Part(
        "restless patient",
        _person(88, 64, fall_risk=True),
        (
            Scene(420, "lying", 66, 14),
            Scene(20, "sitting", 74, 15),
            Scene(60, "walking", 86, 18),
            Scene(20, "sitting", 78, 16),
            Scene(1500, "lying", 66, 14),
        ),
    ),
    Part("feverish patient", _person(71, 78), (Scene(600, "lying", 98, 19),), _FEVERISH),
)
EXTRAS = (
    Part("sleeper", _person(47, 58), (Scene(600, "lying", 56, 13),)),
    Part("walker", _person(60, 66), (Scene(400, "walking", 98, 19), Scene(300, "sitting", 73, 14))),
    Part("reader", _person(76, 70), (Scene(600, "sitting", 74, 15),)),
)
