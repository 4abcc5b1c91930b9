"""The manager by itself, on a clock that the test holds."""

import gc
import weakref
from contextlib import nullcontext

import pytest

from support.clinic import eventually
from support.ward import FAST, RESTING_PATIENT, START
from vitalkb.agents.commands import Admit, Readings, Signals
from vitalkb.agents.monitor import FAULT
from vitalkb.agents.perception_options import PerceptionOptions
from vitalkb.agents.perception_process.parent import PerceptionProcess
from vitalkb.agents.team import Team
from vitalkb.devices.simulator.ward import SimulatedWearer
from vitalkb.ontology.errors import NotFoundError, UnavailableError
from vitalkb.ontology.observation import Observation
from vitalkb.ontology.patient import Patient
from vitalkb.reasoner.reasoner import Reasoner
from vitalkb.store import alerts, observations, patients


@pytest.fixture(scope="module", params=[nullcontext, PerceptionProcess], ids=["one process", "two processes"])
def sensing(request):
    with request.param(PerceptionOptions()) as sensing:
        yield sensing


def test_a_restart_in_mid_signal_changes_no_rate_and_no_alert(ward):
    ward.run(12, ward.signals)
    ward.manager.adopt(lambda patient_id: patient_id != "a")
    ward.manager.adopt()
    ward.run(20, ward.signals)
    assert ward.rates("a") == ward.rates("b") != []
    assert ward.active("a")[FAST].raised_at == ward.active("b")[FAST].raised_at


def test_frames_and_refusals_are_freed_without_the_garbage_collector(ward):
    ward.run(3, ward.signals)
    frame = SimulatedWearer(5, START).next_frame()
    samples = weakref.ref(frame.channels["ecg"].values)
    gc.disable()
    try:
        refusal, *_ = ward.manager.process([Signals("nobody", frame), *ward.signals()])
        del frame
        assert (type(refusal), samples()) == (NotFoundError, None)
    finally:
        gc.enable()


def test_frames_read_in_a_group_give_what_they_give_alone(ward):
    other = SimulatedWearer(5, START)
    ward.manager.process([Admit("c", Patient("c", {}), received_at=START)])
    for _ in range(20):
        together, alone = ward.signals()
        ward.run(1, lambda together=together: [together, Signals("c", other.next_frame())])
        ward.manager.process([alone])
    assert ward.rates("a") == ward.rates("b") != ward.rates("c") != []


@pytest.mark.parametrize(("part", "method"), [(Team, "perceive"), (Reasoner, "observe")])
def test_what_throws_for_one_patient_is_an_alert_and_harms_no_other(ward, monkeypatch, part, method):
    sound = getattr(part, method)

    def throw_for_a(self, *arguments, **options):
        if getattr(self, "reasoner", self).patient.id == "a":
            raise ZeroDivisionError
        return sound(self, *arguments, **options)

    with monkeypatch.context() as patch:
        patch.setattr(part, method, throw_for_a)
        ward.run(30, ward.signals)
    assert FAST in ward.active("b") and FAULT not in ward.active("b")
    assert ward.active("a")[FAULT].kind == "technical"
    ward.run(30, ward.signals)
    assert FAST in ward.active("a") and FAULT not in ward.active("a")
    with ward.store.read() as db:
        assert len(alerts.listed(db, rule=FAULT)) == 1


def test_old_frames_between_live_ones_do_not_blind_perception(ward):
    backlog = SimulatedWearer(RESTING_PATIENT, START - 3600)
    ward.run(30, lambda: [*ward.signals(), Signals("a", backlog.next_frame())])
    assert [rate for rate in ward.rates("a") if rate.time > START] == ward.rates("b") != []
    assert ward.rates("a")[0].time < START - 3000


@pytest.mark.parametrize("clock_s", [200, -3600], ids=["one frame far ahead", "clock reset"])
def test_perception_goes_on_after_a_senders_clock_steps_back(ward, clock_s):
    ward.run(1, lambda: [Signals("a", SimulatedWearer(0, START + max(clock_s, 0)).next_frame())])
    ward.wearers["a"].clock += min(clock_s, 0) + 1
    ward.run(30, ward.signals)
    assert FAST in ward.active("a")


def test_a_fall_that_silences_the_strap_is_seen(ward):
    faller = SimulatedWearer(2, START - 150)
    frames = iter([faller.next_frame() for _ in range(152)][130:])
    ward.run(22, lambda: [Signals("a", next(frames))])
    assert not ward.active("a").keys() & {"Fall", "Possible fall"}
    ward.run(10, list)

    def seen():
        ward.manager.process(ward.manager.ready(ward.manager.due()))
        return "Fall" in ward.active("a")

    eventually(seen)


def test_a_state_that_cannot_be_read_is_an_alert_and_a_fresh_start(ward):
    with ward.store.write() as db:
        patients.save_team_states(db, [("a", b"{not json")])
    ward.restart()
    ward.run(1, list)
    assert list(ward.active("a")) == [FAULT]
    ward.run(30, lambda: ward.readings(150))
    assert FAST in ward.active("a") and FAULT not in ward.active("a")


def test_a_transaction_that_fails_leaves_no_trace_in_the_team(ward, monkeypatch):
    ward.run(10, lambda: ward.readings(150))
    ward.now += 20
    with monkeypatch.context() as patch, pytest.raises(UnavailableError):
        patch.setattr(observations, "add", lambda *_: (_ for _ in ()).throw(UnavailableError()))
        ward.manager.process(ward.readings(150))
    assert ward.active("a") == {}
    ward.run(1, lambda: ward.readings(150))
    assert FAST in ward.active("a")


@pytest.mark.parametrize("jump_s", [-86400, -3600, 3600, 86400 * 400])
def test_monitoring_goes_on_after_the_clock_jumps_and_after_it_is_put_right(ward, jump_s):
    ward.run(30, lambda: ward.readings(70))
    for shift in (jump_s, -jump_s):
        ward.now += shift
        ward.run(2, list)
        ward.run(40, lambda: ward.readings(150))
        assert FAST in ward.active("a")
        ward.run(120, lambda: ward.readings(70))
        assert ward.active("a") == {}


def test_a_strap_whose_clock_is_slow_does_not_seem_to_fall_silent_between_readings(ward):
    def every_five_seconds():
        seen = Observation("heart_rate", 70 + ward.now % 7, ward.now - 600)
        return [] if ward.now % 5 else [Readings("a", (seen,))]

    ward.run(135, every_five_seconds)
    with ward.store.read() as db:
        assert [alert.rule for alert in alerts.listed(db)] == ["Wrong clock"]
    ward.run(200, list)
    assert set(ward.active("a")) == {"Wrong clock", "Heart rate stopped coming"}
