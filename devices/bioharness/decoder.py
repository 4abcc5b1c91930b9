"""BioHarness packets to frames: summary, general, ECG, R-R and accelerometer."""

import struct
from datetime import UTC, datetime, timedelta, tzinfo

import numpy as np
from numpy.typing import NDArray

from ...ontology.observation import Frame, Observation, Samples
from ..clocks import SampleClock
from .framing import Packet, Splitter

GENERAL, ECG, R_TO_R, ACCELERATION, SUMMARY = 0x20, 0x22, 0x24, 0x25, 0x2B
_LENGTHS = {GENERAL: 53, ECG: 88, R_TO_R: 45, ACCELERATION: 84, SUMMARY: 71}
_HEADER = struct.Struct("<xHBBI")
# Where each version of the summary keeps the battery's percentage and the status word.
_SUMMARY_OFFSETS = {2: (24, 56), 3: (20, 32)}

_MV_PER_COUNT = 0.025
_COUNTS_PER_G = 20.75
_R_TO_R_STEP_S = 0.056
_CLOCK_JUMP_S = 10.0


class Decoder:
    """Gives one frame a packet, on the strap's clock, in the order of arrival.

    Kinds of packet lag one another by up to two seconds. The strap's clock has no zone: it is read in `zone`.
    """

    def __init__(self, sensor: str = "bioharness", zone: tzinfo = UTC) -> None:
        self._sensor, self._zone = sensor, zone
        self._splitter = Splitter()
        self._ecg_clock, self._motion_clock = SampleClock(250.0), SampleClock(50.0)
        self._stamps: dict[int, float] = {}
        self._latest: float | None = None
        self._doubted: tuple[float, Packet] | None = None
        self._interval: int | None = None
        self._unknown: set[str] = set()

    @property
    def skipped_bytes(self) -> int:
        return self._splitter.skipped_bytes

    def feed(self, data: bytes, *, last: bool = False) -> list[Frame]:
        frames: list[Frame] = []
        for packet in self._splitter.feed(data, last=last):
            for stamp, trusted in self._trusted(packet):
                frame = self._frame(trusted, stamp)
                if frame.channels or frame.observations:
                    frames.append(frame)
        return frames

    def _trusted(self, packet: Packet) -> list[tuple[float, Packet]]:
        """One damaged packet in 256 passes the CRC, so a leap in time counts once a second packet agrees."""
        stamp = read_stamp(packet, self._zone)
        if stamp is None:
            return []
        doubted, self._doubted = self._doubted, None
        if self._latest is not None and abs(stamp - self._latest) <= _CLOCK_JUMP_S:
            self._latest = stamp
            return [(stamp, packet)]
        if doubted is not None and abs(stamp - doubted[0]) <= _CLOCK_JUMP_S:
            self._latest, self._stamps, self._interval = stamp, {}, None
            return [doubted, (stamp, packet)]
        self._doubted = (stamp, packet)
        return []

    def _frame(self, packet: Packet, stamp: float) -> Frame:
        if stamp <= self._stamps.get(packet.kind, 0.0):
            return Frame()
        self._stamps[packet.kind] = stamp
        body = packet.payload[_HEADER.size :]
        if packet.kind == ECG:
            ecg = Samples(self._ecg_clock.times(stamp, 63), _counts(body, 63) * _MV_PER_COUNT, 250.0)
            return Frame({"ecg": ecg}, sensor=self._sensor)
        if packet.kind == ACCELERATION:
            accel_g = _counts(body, 60).reshape(20, 3) / _COUNTS_PER_G
            chest = Samples(self._motion_clock.times(stamp, 20), accel_g, 50.0, upright="-x")
            return Frame({"chest": chest}, sensor=self._sensor)
        read = {R_TO_R: self._intervals, GENERAL: self._general, SUMMARY: self._summary}[packet.kind]
        return Frame(observations=read(packet.payload, stamp), sensor=self._sensor)

    def _intervals(self, payload: bytes, stamp: float) -> list[Observation]:
        """The strap repeats the latest interval every 56 ms, and flips its sign at each beat."""
        beats = []
        for index, interval in enumerate(struct.unpack_from("<18h", payload, _HEADER.size)):
            if self._interval not in (None, interval) and 100 <= abs(interval) < 30000:
                time = stamp + index * _R_TO_R_STEP_S
                beats.append(Observation("rr_interval", float(abs(interval)), time, self._sensor))
            self._interval = interval
        return beats

    def _general(self, payload: bytes, stamp: float) -> list[Observation]:
        heart, breathing = struct.unpack_from("<HH", payload, 9)
        (status,) = struct.unpack_from("<H", payload, 51)
        worn, poor_heart = bool(status & 0x8000), status & 0x2000
        return self._readings(stamp, 0 if poor_heart else heart, breathing / 10, status & 0x7F, worn=worn)

    def _summary(self, payload: bytes, stamp: float) -> list[Observation]:
        if payload[9] not in _SUMMARY_OFFSETS:
            return []
        battery_at, status_at = _SUMMARY_OFFSETS[payload[9]]
        heart, breathing = struct.unpack_from("<HH", payload, 10)
        (status,) = struct.unpack_from("<H", payload, status_at)
        heart, breathing = 0 if status & 0x10 else heart, 0 if status & 0x20 else breathing / 10
        # The two lowest bits grade the doubt that the strap is worn; 3 is "no confidence".
        return self._readings(stamp, heart, breathing, payload[battery_at], worn=status & 3 != 3)

    def _readings(
        self, stamp: float, heart: float, breathing: float, battery: int, *, worn: bool
    ) -> list[Observation]:
        readings = [Observation("skin_contact", worn, stamp, self._sensor)]
        if battery <= 100:
            readings.append(Observation("battery", float(battery), stamp, self._sensor))
        own = f"{self._sensor} summary"  # To tell the strap's rates from those found in its ECG.
        for name, rate, highest in (("heart_rate", heart, 350), ("breathing_rate", breathing, 120)):
            if worn and 0 < rate <= highest:
                self._unknown.discard(name)
                readings.append(Observation(name, float(rate), stamp, own))
            elif name not in self._unknown:
                # Said once: repeating it would hide the rate that perception finds in the ECG.
                self._unknown.add(name)
                cause = "the strap cannot measure it" if worn else "the strap is not worn"
                readings.append(Observation(name, None, stamp, own, cause))
        return readings


def read_stamp(packet: Packet, zone: tzinfo = UTC) -> float | None:
    """The time of a data packet's first sample; None for any other packet, or an impossible date."""
    if len(packet.payload) != _LENGTHS.get(packet.kind):
        return None
    year, month, day, milliseconds = _HEADER.unpack_from(packet.payload)
    if not (1971 <= year <= 2200 and milliseconds < 86_401_000):
        return None
    try:
        midnight = datetime(year, month, day, tzinfo=zone)
    except ValueError:
        return None
    return (midnight + timedelta(milliseconds=milliseconds)).timestamp()


def _counts(body: bytes, count: int) -> NDArray[np.float64]:
    """Ten-bit samples, packed low bit first, centred on 512 and rounded down by the strap."""
    bits = np.unpackbits(np.frombuffer(body, np.uint8), count=count * 10, bitorder="little")
    return bits.reshape(count, 10) @ 2.0 ** np.arange(10) - 511.5
