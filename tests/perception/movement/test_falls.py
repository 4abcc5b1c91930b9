import numpy as np
import pytest

from support.movement import STANDING, SUPINE, acted, course, held, latest, of, perceive

DROP = (10, STANDING), (0.3, (-0.05, 0, 0)), (0.06, (-2.5, 0, 2.45))


@pytest.mark.parametrize("upright", ["-x", None])
def test_a_drop_an_impact_and_lying_still_is_one_fall_within_five_seconds(upright):
    (fall,) = of(perceive(held(*DROP, (120, SUPINE)), upright=upright), "fall")
    assert fall.value is True
    assert 10.3 < fall.time < 15.3


def test_convulsions_do_not_hide_a_fall():
    shaking = held((20, SUPINE)) + np.outer(np.sin(np.arange(1000) / 2), [0, 0.9, 0.8])
    assert len(of(perceive(np.vstack([held(*DROP), shaking])), "fall")) == 1


def test_a_fall_just_before_the_stream_ends_is_reported():
    assert len(of(perceive(held(*DROP, (0.8, SUPINE))), "fall")) == 1


def test_two_trunk_sensors_report_one_fall():
    values = held(*DROP, (10, SUPINE))
    assert len(of(perceive(values, waist=values), "fall")) == 1


def test_falling_out_of_bed_counts_but_turning_over_does_not():
    side = (0, 1, 0)
    assert of(perceive(held((10, SUPINE), (0.3, (0, 0, 0.05)), (0.06, (0, 3.5, 0)), (10, side))), "fall")
    assert not of(perceive(held((10, SUPINE), (0.06, (0, 2.5, 0)), (10, side))), "fall")


def test_a_jump_a_run_and_going_to_bed_are_no_falls():
    assert not of(perceive(held(*DROP, (10, STANDING))), "fall")
    assert not of(perceive(acted((10, "running"), (10, "standing"), (10, "lying"))), "fall")


def test_the_floor_is_not_the_bed():
    said = perceive(acted((10, "walking"), (30, "fall"), (10, "walking"), (10, "lying")))
    assert latest(said, "bed_state", 39).value == "off_bed"
    assert course(said, "bed_state")[-1] == "lying"
    assert not of(said, "rising")
