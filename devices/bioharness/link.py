"""A live BioHarness on a serial port."""

import asyncio
import time
from typing import NoReturn

import serial

from ...ontology.observation import Frame, Observation
from ..clocks import SensorClock
from ..frames import shifted, span
from ..link import LinkError, Take
from .decoder import Decoder
from .framing import encode

# ECG, R-R and accelerometer on, and a summary every second.
START_STREAMS = encode(0x16, b"\1") + encode(0x19, b"\1") + encode(0x1E, b"\1") + encode(0xBD, b"\1\0")
KEEP_ALIVE = encode(0x23)
_KEEP_ALIVE_S = 2.0


class SerialLink:
    continuous = True

    def __init__(self, port: str, silence_s: float) -> None:
        self.sensor = "bioharness"
        self._port, self._silence_s = port, silence_s

    async def stream(self, take: Take) -> NoReturn:
        try:
            # Opening an RFCOMM port dials the strap, which takes seconds.
            port = await asyncio.to_thread(serial.Serial, self._port, 115200, timeout=0, write_timeout=1)
            with port:
                port.write(START_STREAMS)
                await self._listen(port, take)
        except OSError as error:
            raise LinkError(f"{self._port} cannot be read ({error}). Is the strap on and paired?") from None

    async def _listen(self, port: serial.Serial, take: Take) -> NoReturn:
        decoder, clock = Decoder(self.sensor), SensorClock()
        heard = kept_alive = time.monotonic()
        while (now := time.monotonic()) < heard + self._silence_s:
            if now >= kept_alive + _KEEP_ALIVE_S:
                kept_alive = now
                port.write(KEEP_ALIVE)
            data, arrival = port.read(4096), time.time()
            frames = decoder.feed(data)
            if frames:
                heard = now
                offset = clock.offset(max(span(frame)[1] for frame in frames), arrival)
                take(Frame(observations=[Observation("connected", True, arrival, self.sensor)]))
                for frame in frames:
                    take(shifted(frame, offset))
            await asyncio.sleep(0 if data else 0.05)
        raise LinkError(f"it has sent nothing readable for {self._silence_s:g} s")
