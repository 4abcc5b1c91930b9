import math
import struct
from datetime import UTC, datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from vitalkb.devices.bluetooth import profiles
from vitalkb.devices.bluetooth.profiles import (
    BATTERY,
    HEART_RATE,
    OXIMETRY,
    PRESSURE,
    SPOT_OXIMETRY,
    TEMPERATURE,
    Profiles,
)

NOW = datetime(2026, 3, 1, 12, tzinfo=UTC).timestamp()


def decode(characteristic, packet):
    return Profiles("sensor", UTC).decode(characteristic, bytes.fromhex(packet), NOW)


def clock(year, hour):
    return struct.pack("<H5B", year, 3, 1, hour, 0, 0)


def test_a_packet_with_several_intervals_gives_them_all():
    readings = decode(HEART_RATE, "16 78 00 02 00 02")
    assert {(o.property, o.value, o.time - NOW) for o in readings} == {
        ("heart_rate", 120, 0),
        ("skin_contact", True, 0),
        ("rr_interval", 500, -0.5),
        ("rr_interval", 500, 0),
    }


@pytest.mark.parametrize(
    ("characteristic", "packet", "expected"),
    [
        (HEART_RATE, "19 78 00 10 00 00 02", {"heart_rate": 120, "rr_interval": 500}),
        (HEART_RATE, "01 04 01", {"heart_rate": 260}),
        (HEART_RATE, "02 48", {"heart_rate": 72}),
        (HEART_RATE, "00 00", {"heart_rate": None}),
        (HEART_RATE, "04 00", {"skin_contact": False, "heart_rate": None}),
        (HEART_RATE, "14 48 00 02", {"skin_contact": False, "heart_rate": None}),
        (HEART_RATE, "01 78", {}),
        (BATTERY, "05", {"battery": 5}),
        (BATTERY, "ff", {}),
        (TEMPERATURE, "00 6e 01 00 ff", {"body_temperature": 36.6}),
        (TEMPERATURE, "01 da 03 00 ff", {"body_temperature": 37.0}),
        (TEMPERATURE, "00 ff ff 7f 00", {}),
        (
            PRESSURE,
            "04 78 00 50 00 ff 07 48 00",
            {"systolic_pressure": 120, "diastolic_pressure": 80, "heart_rate": 72},
        ),
        (PRESSURE, "01 a0 f0 00 08 fe 07", {"systolic_pressure": 120}),
        (SPOT_OXIMETRY, "00 cf f3 48 00", {"spo2": 97.5, "heart_rate": 72}),
        (SPOT_OXIMETRY, "02 61 00 48 00 00 80", {}),
        (
            OXIMETRY,
            "09 61 00 48 00 00 08 00 08 00 00 00",
            {"spo2": 97, "heart_rate": 72},
        ),
        (
            OXIMETRY,
            "0c 3c 00 48 00 00 00 00 08 00",
            {"spo2": None, "heart_rate": None},
        ),
        (OXIMETRY, "00 ff 07 48 00", {"spo2": None, "heart_rate": 72}),
    ],
)
def test_packets(characteristic, packet, expected):
    readings = decode(characteristic, packet)
    assert {o.property: o.value for o in readings} == expected
    assert all(o.cause for o in readings if o.value is None)


@pytest.mark.parametrize(
    ("shown_now", "stamp", "hours_ago"),
    [
        (None, clock(2026, 9), 3),
        (None, clock(2015, 9), 0),
        (None, clock(2026, 14), 0),
        (None, bytes(7), 0),
        (clock(2015, 10), clock(2015, 9), 1),
    ],
)
def test_a_stored_reading_keeps_its_time_where_the_clock_can_be_believed(shown_now, stamp, hours_ago):
    thermometer = Profiles("thermometer", UTC)
    thermometer.compare_clock(shown_now or b"", NOW)
    [reading] = thermometer.decode(TEMPERATURE, bytes.fromhex("02 6e 01 00 ff") + stamp, NOW)
    assert reading.time == NOW - hours_ago * 3600


def test_beats_stay_in_order_when_packets_bunch_up():
    strap, packet = Profiles("strap"), bytes.fromhex("10 78 00 02 00 02")
    readings = strap.decode(HEART_RATE, packet, NOW) + strap.decode(HEART_RATE, packet, NOW + 0.01)
    times = [o.time for o in readings if o.property == "rr_interval"]
    assert len(set(times)) == 4 and times == sorted(times)


@pytest.mark.parametrize("characteristic", list(profiles.Profiles("").readers))
@given(packet=st.binary(max_size=24))
def test_any_bytes_give_finite_readings_or_none(characteristic, packet):
    sensor = Profiles("sensor")
    sensor.compare_clock(packet, NOW)
    for reading in sensor.decode(characteristic, packet, NOW):
        assert reading.value is None or math.isfinite(reading.value)
        assert reading.time <= NOW + 0.1
