"""A live Bluetooth LE sensor. Every connection subscribes afresh, since sensors forget."""

import asyncio
import logging
import time
from contextlib import suppress
from functools import partial
from typing import NoReturn

from bleak import BleakClient
from bleak.exc import BleakError

from ...ontology.observation import Frame, Observation
from ..link import LinkError, Take
from . import polar
from .discovery import Finder
from .profiles import BATTERY, CURRENT_TIME, DATE_TIME, HEART_RATE, OXIMETRY, Profiles

log = logging.getLogger(__name__)

_STREAMING = (HEART_RATE, OXIMETRY)
_SETUP_S = 45.0
_BATTERY_EVERY_S = 600.0


class BluetoothLink:
    def __init__(self, address_or_name: str, finder: Finder, silence_s: float, *, raw: bool = True) -> None:
        self.sensor = address_or_name
        self.continuous = False
        self._finder, self._silence_s, self._raw = finder, silence_s, raw
        self._profiles = Profiles(self.sensor)
        # When each stream that should never pause was last heard.
        self._heard: dict[str, float] = {}

    async def stream(self, take: Take) -> NoReturn:
        client = BleakClient(await self._finder.find(self.sensor))
        self._heard = {}
        try:
            async with asyncio.timeout(_SETUP_S):
                await client.connect()
                await self._subscribe(client, take)
            await self._watch(client, take)
        except LinkError:
            raise
        except Exception as error:  # Each system's backend has errors of its own.
            raise LinkError(f"the connection failed ({str(error) or 'no answer'})") from None
        finally:
            await self._hang_up(client)

    async def _subscribe(self, client: BleakClient, take: Take) -> None:
        offered = [c for c in self._profiles.readers if c != BATTERY and _offers(client, c)]
        if not offered:
            raise LinkError("it offers no heart rate, temperature, blood pressure or oxygen saturation")
        self.continuous = any(characteristic in _STREAMING for characteristic in offered)
        # The extras come first, because a cuff hangs up once its reading is taken; none may cost the reading.
        for clock in (CURRENT_TIME, DATE_TIME):
            if _offers(client, clock):
                with suppress(BleakError):
                    self._profiles.compare_clock(bytes(await client.read_gatt_char(clock)), time.time())
        await self._read_battery(client, take)
        with suppress(BleakError):
            await client.start_notify(BATTERY, partial(self._on_reading, take, BATTERY))
        for characteristic in offered:
            await client.start_notify(characteristic, partial(self._on_reading, take, characteristic))
        self._heard |= {c: time.monotonic() for c in offered if c in _STREAMING}
        if self._raw and _offers(client, polar.CONTROL):
            try:
                await self._start_raw(client, take)
            except BleakError as error:
                log.warning("%s: no raw signals (%s). Its heart rate is still sent.", self.sensor, error)

    async def _start_raw(self, client: BleakClient, take: Take) -> None:
        decoder, answered = polar.PolarDecoder(self.sensor), asyncio.Event()

        def on_reply(_: object, reply: bytearray) -> None:
            answered.set()
            if refusal := polar.refusal(bytes(reply)):
                log.warning("%s: %s.", self.sensor, refusal)

        def on_samples(_: object, data: bytearray) -> None:
            if frame := decoder.decode(bytes(data), time.time()):
                self._heard[polar.DATA] = time.monotonic()
                take(frame)

        await client.start_notify(polar.CONTROL, on_reply)
        await client.start_notify(polar.DATA, on_samples)
        for command in polar.START_COMMANDS:
            answered.clear()
            await client.write_gatt_char(polar.CONTROL, command, response=True)
            with suppress(TimeoutError):
                await asyncio.wait_for(answered.wait(), 3)

    def _on_reading(self, take: Take, characteristic: str, _: object, data: bytearray) -> None:
        arrival = time.time()
        readings = self._profiles.decode(characteristic, bytes(data), arrival)
        if readings and characteristic in _STREAMING:
            self._heard[characteristic] = time.monotonic()
            readings.append(Observation("connected", True, arrival, self.sensor))
        take(Frame(observations=readings, sensor=self.sensor))

    async def _read_battery(self, client: BleakClient, take: Take) -> None:
        with suppress(BleakError, TimeoutError):
            self._on_reading(take, BATTERY, None, await asyncio.wait_for(client.read_gatt_char(BATTERY), 5))

    async def _watch(self, client: BleakClient, take: Take) -> NoReturn:
        battery_read = time.monotonic()
        while client.is_connected:
            now = time.monotonic()
            if any(now - heard > self._silence_s for heard in self._heard.values()):
                raise LinkError(f"it has sent nothing readable for {self._silence_s:g} s")
            if now - battery_read > _BATTERY_EVERY_S:  # Many sensors never announce their level.
                battery_read = now
                await self._read_battery(client, take)
            await asyncio.sleep(0.2)
        raise LinkError("it has disconnected")

    async def _hang_up(self, client: BleakClient) -> None:
        with suppress(Exception):
            # A Polar that is not told to stop measures until its battery is flat.
            if self._raw and client.is_connected and _offers(client, polar.CONTROL):
                for command in polar.STOP_COMMANDS:
                    await asyncio.wait_for(client.write_gatt_char(polar.CONTROL, command, response=True), 2)
        with suppress(Exception):
            await asyncio.wait_for(client.disconnect(), 5)


def _offers(client: BleakClient, characteristic: str) -> bool:
    return any(offered.uuid == characteristic for offered in client.services.characteristics.values())
