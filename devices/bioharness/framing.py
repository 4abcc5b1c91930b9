"""The BioHarness's framing: start byte, kind, length, payload, CRC-8, end byte."""

from dataclasses import dataclass

_START, _END, _ACK, _NAK = 0x02, 0x03, 0x06, 0x15
_LONGEST_PAYLOAD = 128


def _crc_of_byte(value: int) -> int:
    for _ in range(8):
        value = value >> 1 ^ (0x8C if value & 1 else 0)
    return value


_CRC_TABLE = bytes(map(_crc_of_byte, range(256)))


@dataclass(frozen=True, slots=True)
class Packet:
    kind: int
    payload: bytes


def crc8(payload: bytes) -> int:
    crc = 0
    for byte in payload:
        crc = _CRC_TABLE[crc ^ byte]
    return crc


def encode(kind: int, payload: bytes = b"") -> bytes:
    return bytes([_START, kind, len(payload), *payload, crc8(payload), _END])


class Splitter:
    """Cuts a stream that arrives in pieces of any size into packets, counting the bytes that fit none."""

    def __init__(self) -> None:
        self.skipped_bytes = 0
        self._pending = b""

    def feed(self, data: bytes, *, last: bool = False) -> list[Packet]:
        """The packets that `data` completes. After the `last` piece, no packet is waited for."""
        stream, packets = self._pending + data, []
        position = used = 0
        while (position := stream.find(_START, position)) >= 0:
            length = stream[position + 2] if position + 2 < len(stream) else 0
            end = position + length + 5
            if length <= _LONGEST_PAYLOAD:
                if end > len(stream) and not last:
                    break
                if end <= len(stream) and _is_intact(stream[position:end]):
                    packets.append(Packet(stream[position + 1], stream[position + 3 : end - 2]))
                    used += end - position
                    position = end
                    continue
            # A real packet may begin inside the false one, so step by a single byte.
            position += 1
        self._pending = stream[position:] if position >= 0 else b""
        self.skipped_bytes += len(stream) - len(self._pending) - used
        return packets


def _is_intact(packet: bytes) -> bool:
    return packet[-1] in (_END, _ACK, _NAK) and packet[-2] == crc8(packet[3:-2])
