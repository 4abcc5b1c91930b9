import numpy as np

from support.movement import acted, course, held, latest, of, perceive, tilted
from vitalkb.ontology.observation import Samples


def sparse(*readings):
    times, degrees = zip(*readings, strict=True)
    return Samples(np.array(times, float), np.array([tilted(d) for d in degrees]), None)


def test_a_bed_exit():
    said = perceive(acted((15, "lying"), (10, "sitting"), (10, "walking"), (10, "lying")))
    assert course(said, "bed_state") == ["lying", "on_bed", "off_bed", "lying"]
    (rising,) = of(said, "rising")
    assert 15 < rising.time <= 17


def test_the_warning_comes_while_the_trunk_is_still_low():
    said = perceive(held((15, tilted(95)), (5, tilted(65))))
    assert latest(said, "posture").value == "lying"
    assert len(of(said, "rising")) == 1


def test_someone_propped_up_on_pillows_is_not_rising():
    assert course(perceive(held((15, tilted(66)), (15, tilted(54)))), "bed_state") == ["lying"]


def test_one_sparse_sample_shows_a_rise_at_once():
    said = perceive(sparse(*((t, 90) for t in np.arange(0, 15, 1.3)), (21.4, 30)))
    assert [rising.time for rising in of(said, "rising")] == [21.4]
    assert course(said, "activity") == ["lying", None]


def test_sparse_samples_do_not_claim_for_long_that_the_wearer_is_on_the_bed():
    said = perceive(sparse(*((t, 90 if t < 15 else 10) for t in np.arange(0, 60, 1.3))))
    assert course(said, "bed_state") == ["lying", "on_bed", "up"]


def test_without_an_upright_the_bed_state_is_unknown():
    assert course(perceive(acted((10, "lying"), (10, "sitting")), upright=None), "bed_state") == [None]
