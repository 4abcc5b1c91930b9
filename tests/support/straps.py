"""Packets as straps send them, and a BioHarness on a pseudo-terminal."""

import os
import select
import struct
import threading
import tty
from contextlib import contextmanager

import numpy as np

from vitalkb.devices.bioharness.framing import encode
from vitalkb.devices.bioharness.link import START_STREAMS

BIOHARNESS_STREAM = "formats/zephyr_bt/120-second-bt-stream.dat"


def polar_packet(measurement, frame_type, last_sample_s, values, width):
    samples = b"".join(int(value).to_bytes(width, "little", signed=True) for value in np.ravel(values))
    return struct.pack("<BQB", measurement, round((6e8 + last_sample_s) * 1e9), frame_type) + samples


def bioharness_packet(kind, seconds, body, year=2026):
    return encode(kind, struct.pack("<BHBBI", 0, year, 3, 1, round(seconds * 1000)) + body)


def bioharness_summary(seconds, heart_rate=70, *, version=2, status=0, battery=80, year=2026):
    body = bytearray(71)
    battery_at, status_at = (20, 32) if version == 3 else (24, 56)
    struct.pack_into("<BHH", body, 9, version, heart_rate, 155)
    struct.pack_into("<H", body, status_at, status)
    body[battery_at] = battery
    return bioharness_packet(0x2B, seconds, bytes(body[9:]), year)


@contextmanager
def bioharness_port(*takes):
    """Yields a port's path and what was written to it. Each time its streams are started, it plays a take."""
    strap, port = os.openpty()
    tty.setraw(port)
    os.set_blocking(strap, False)
    heard, done = bytearray(), threading.Event()

    def play():
        started, unplayed = 0, b""
        while not done.is_set():
            readable, writable, _ = select.select([strap], [strap] if unplayed else [], [], 0.02)
            if readable:
                heard.extend(os.read(strap, 4096))
                if heard.count(START_STREAMS) > started and started < len(takes):
                    started, unplayed = started + 1, takes[started]
            if writable:
                unplayed = unplayed[os.write(strap, unplayed[:512]) :]

    thread = threading.Thread(target=play)
    thread.start()
    try:
        yield os.ttyname(port), heard
    finally:
        done.set()
        thread.join()
        os.close(strap)
        os.close(port)
