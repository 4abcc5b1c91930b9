import pytest

from vitalkb.devices.simulator.parts import LEADS
from vitalkb.devices.simulator.ward import SimulatedWearer


@pytest.mark.parametrize("number", range(len(LEADS)))
def test_the_past_runs_into_the_first_scene_and_only_the_runner_has_a_fast_heart_yet(number):
    wearer = SimulatedWearer(number, 1.8e9)
    past = list(wearer.past(900))
    assert {one.value for one in past if one.property == "activity"} == {wearer.part.scenes[0].activity}
    fastest = max(one.value for one in past if one.property == "heart_rate")
    assert (fastest > 130) == (wearer.part.name == "runner")
