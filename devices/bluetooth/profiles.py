"""The Bluetooth SIG's health characteristics, from bytes to observations."""

import math
from collections.abc import Callable, Iterator
from datetime import datetime, tzinfo

from ...ontology.observation import Observation, Value


def uuid(short: int) -> str:
    return f"0000{short:04x}-0000-1000-8000-00805f9b34fb"


HEART_RATE, BATTERY, TEMPERATURE, PRESSURE = map(uuid, (0x2A37, 0x2A19, 0x2A1C, 0x2A35))
SPOT_OXIMETRY, OXIMETRY, CURRENT_TIME, DATE_TIME = map(uuid, (0x2A5E, 0x2A5F, 0x2A2B, 0x2A08))
SERVICES = {
    uuid(0x180D): "heart rate",
    uuid(0x1809): "thermometer",
    uuid(0x1810): "blood pressure",
    uuid(0x1822): "pulse oximeter",
}

_MMHG_PER_KPA = 7.50062
_OLDEST_STORED_S = 30 * 86400
# The bits of an oximeter's two status fields that make its figures worthless.
_MEASUREMENT_FAULTS = {
    10: "it shows demonstration data",
    11: "it shows test data",
    12: "it is calibrating",
    13: "it has no measurement",
    14: "it doubts its measurement",
    15: "its measurement is invalid",
}
_SENSOR_FAULTS = {
    11: "it is off the wearer",
    13: "it is displaced",
    15: "its probe is unplugged",
    3: "its signal is inadequate",
}


class _Fields:
    """Reads a packet from left to right. Raises EOFError where it is cut short."""

    def __init__(self, data: bytes) -> None:
        self._data = data

    def __len__(self) -> int:
        return len(self._data)

    def take(self, size: int) -> bytes:
        if size > len(self._data):
            raise EOFError
        taken, self._data = self._data[:size], self._data[size:]
        return taken

    def integer(self, size: int) -> int:
        return int.from_bytes(self.take(size), "little")

    def medical_float(self, size: int) -> float | None:
        """IEEE 11073's SFLOAT (2 bytes) or FLOAT (4). None for not-a-number, the infinities and their kin."""
        word, bits = self.integer(size), size * 6
        if abs(word - (1 << bits - 1)) <= 2:
            return None
        return float(f"{_signed(word, bits)}e{_signed(word >> bits, size * 2)}")


def _signed(word: int, bits: int) -> int:
    return (word & (1 << bits) - 1) - ((word >> bits - 1 & 1) << bits)


class Profiles:
    """Decodes what one sensor sends. Its clock has no zone: it is read in `zone`, else as local time."""

    def __init__(self, sensor: str, zone: tzinfo | None = None) -> None:
        self._sensor, self._zone = sensor, zone
        self._last_beat = -math.inf
        self._clock_error_s = 0.0
        self.readers: dict[str, Callable[[_Fields, float], Iterator[Observation]]] = {
            BATTERY: self._battery,
            HEART_RATE: self._heart_rate,
            TEMPERATURE: self._temperature,
            PRESSURE: self._pressure,
            SPOT_OXIMETRY: self._spot_oximetry,
            OXIMETRY: self._oximetry,
        }

    def decode(self, characteristic: str, data: bytes, arrival: float) -> list[Observation]:
        """The readings in one packet, in time order; none if it is cut short."""
        try:
            return sorted(self.readers[characteristic](_Fields(data), arrival), key=lambda o: o.time)
        except EOFError:
            return []

    def compare_clock(self, data: bytes, now: float) -> None:
        """Learns how wrong the sensor's clock is, to the minute, so that a repeated reading has one time."""
        shown = self._moment(data)
        if shown is not None:
            self._clock_error_s = round((shown - now) / 60) * 60.0

    def _moment(self, data: bytes) -> float | None:
        try:
            month, day, hour, minute, second = data[2:7]
            year = int.from_bytes(data[:2], "little")
            return datetime(year, month, day, hour, minute, second, tzinfo=self._zone).timestamp()
        except (ValueError, OverflowError, OSError):
            return None

    def _taken_at(self, fields: _Fields, stamped: int, arrival: float) -> float:
        """A stored reading keeps its own time, unless only a clock that was never set could give it."""
        shown = self._moment(fields.take(7)) if stamped else None
        time = arrival if shown is None else shown - self._clock_error_s
        return time if arrival - _OLDEST_STORED_S <= time <= arrival else arrival

    def _known(self, time: float, **values: Value | None) -> Iterator[Observation]:
        return (Observation(name, v, time, self._sensor) for name, v in values.items() if v is not None)

    def _measured(self, name: str, value: float | None, time: float, fault: str | None) -> Observation:
        """Sensors send 0 for "no idea"; it must not read as a stopped heart."""
        if value and not fault:
            return Observation(name, float(value), time, self._sensor)
        return Observation(name, None, time, self._sensor, fault or "the sensor finds no pulse")

    def _battery(self, fields: _Fields, arrival: float) -> Iterator[Observation]:
        level = fields.integer(1)
        return self._known(arrival, battery=float(level) if level <= 100 else None)

    def _heart_rate(self, fields: _Fields, arrival: float) -> Iterator[Observation]:
        flags = fields.integer(1)
        rate = fields.integer(2 if flags & 1 else 1)
        fields.take(2 if flags & 8 else 0)  # Energy spent.
        contact = bool(flags & 2) if flags & 4 else None
        yield from self._known(arrival, skin_contact=contact)
        yield self._measured("heart_rate", rate, arrival, "no skin contact" if contact is False else None)
        if flags & 16 and contact is not False:
            intervals_s = [fields.integer(2) / 1024 for _ in range(len(fields) // 2)]
            beat = arrival - sum(intervals_s)
            for interval_s in filter(None, intervals_s):
                beat += interval_s
                # A packet that was held up must not put its beats before those of the last one.
                overtaken = 0 <= self._last_beat - beat < 10
                self._last_beat = self._last_beat + 0.002 if overtaken else beat
                yield from self._known(self._last_beat, rr_interval=round(interval_s * 1000, 1))

    def _temperature(self, fields: _Fields, arrival: float) -> Iterator[Observation]:
        flags, degrees = fields.integer(1), fields.medical_float(4)
        if flags & 1 and degrees is not None:
            degrees = round((degrees - 32) / 1.8, 2)
        return self._known(self._taken_at(fields, flags & 2, arrival), body_temperature=degrees)

    def _pressure(self, fields: _Fields, arrival: float) -> Iterator[Observation]:
        flags = fields.integer(1)
        scale = _MMHG_PER_KPA if flags & 1 else 1.0
        values = {
            f"{name}_pressure": round(pressure * scale, 1)
            for name in ("systolic", "diastolic", "mean")
            if (pressure := fields.medical_float(2))
        }
        time = self._taken_at(fields, flags & 2, arrival)
        return self._known(
            time, **values, heart_rate=(fields.medical_float(2) or None) if flags & 4 else None
        )

    def _spot_oximetry(self, fields: _Fields, arrival: float) -> Iterator[Observation]:
        flags, spo2, pulse = fields.integer(1), fields.medical_float(2), fields.medical_float(2)
        time = self._taken_at(fields, flags & 1, arrival)
        if not _oximeter_fault(fields, flags & 2, flags & 4):
            clock_unset = flags & 16
            yield from self._known(
                arrival if clock_unset else time, spo2=spo2 or None, heart_rate=pulse or None
            )

    def _oximetry(self, fields: _Fields, arrival: float) -> Iterator[Observation]:
        flags, spo2, pulse = fields.integer(1), fields.medical_float(2), fields.medical_float(2)
        fields.take(4 * (flags & 3).bit_count())  # The fast and the slow estimates.
        fault = _oximeter_fault(fields, flags & 4, flags & 8)
        # Not reported as skin contact, which would cast doubt on a strap's heart rate too.
        cause = fault and f"the oximeter says that {fault}"
        yield self._measured("spo2", spo2, arrival, cause)
        yield self._measured("heart_rate", pulse, arrival, cause)


def _oximeter_fault(fields: _Fields, has_measurement_status: int, has_sensor_status: int) -> str | None:
    measurement = fields.integer(2) if has_measurement_status else 0
    sensor = fields.integer(3) if has_sensor_status else 0
    statuses = ((sensor, _SENSOR_FAULTS), (measurement, _MEASUREMENT_FAULTS))
    return next((text for word, faults in statuses for bit, text in faults.items() if word >> bit & 1), None)
