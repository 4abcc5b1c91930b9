import pytest

from vitalkb.devices.clocks import SensorClock
from vitalkb.devices.retry_after import retry_after_s


def test_a_burst_keeps_its_spacing():
    clock = SensorClock()
    times = [stamp + clock.offset(stamp, 1000.0) for stamp in range(8)]
    assert times == pytest.approx(range(1000, 1008), abs=0.01)


@pytest.mark.parametrize("drift", [-1e-4, 1e-4])
def test_a_day_s_drift_is_followed(drift):
    clock = SensorClock()
    errors = [
        s * (1 + drift) + clock.offset(s * (1 + drift), 1000.0 + s) - 1000 - s for s in range(0, 86400, 5)
    ]
    assert max(map(abs, errors)) < 0.01


def test_it_starts_afresh_when_the_gateway_s_clock_is_set():
    clock = SensorClock()
    clock.offset(0, 1000)
    assert 1 + clock.offset(1, 5000) == 5000


@pytest.mark.parametrize(
    ("header", "wait_s"), [("7", 7), ("Thu, 01 Jan 1970 00:01:00 GMT", 50), (None, 0), ("-1", 0), ("soon", 0)]
)
def test_retry_after(header, wait_s):
    assert retry_after_s(header, now=10) == wait_s
