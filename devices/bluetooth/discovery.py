"""Finds Bluetooth sensors."""

import asyncio
from dataclasses import dataclass

from bleak import BleakAdapter, BleakScanner
from bleak.backends.device import BLEDevice
from bleak.backends.scanner import AdvertisementData

from ..link import LinkError
from .profiles import SERVICES

_ROUND_S = 10.0


@dataclass(frozen=True, slots=True)
class Sighting:
    address: str
    name: str | None
    rssi: int
    measures: tuple[str, ...]


def unavailable(error: Exception) -> LinkError:
    reason = error.args[0] if error.args and isinstance(error.args[0], str) else error
    return LinkError(f"Bluetooth cannot be used ({reason}). Is there an adapter, and is it switched on?")


async def scan(seconds: float) -> list[Sighting]:
    """Every device in range, nearest first."""
    try:
        found = await BleakScanner.discover(seconds, return_adv=True)
    except Exception as error:  # Each system's backend has errors of its own.
        raise unavailable(error) from None
    sightings = [
        Sighting(
            device.address,
            advert.local_name or device.name,
            advert.rssi,
            tuple(kind for service, kind in SERVICES.items() if service in advert.service_uuids),
        )
        for device, advert in found.values()
    ]
    return sorted(sightings, key=lambda sighting: -sighting.rssi)


class Finder:
    """One scan for all the sensors that are away: an adapter allows a program only one at a time."""

    def __init__(self) -> None:
        self._wanted: dict[str, asyncio.Future[BLEDevice]] = {}
        self._search: asyncio.Task[None] | None = None

    async def find(self, address_or_name: str) -> BLEDevice:
        """Waits for the sensor for as long as it takes."""
        key = address_or_name.casefold()
        found = self._wanted[key] = asyncio.get_running_loop().create_future()
        if self._search is None or self._search.done():
            self._search = asyncio.create_task(self._search_until_all_are_found())
        try:
            return await found
        finally:
            del self._wanted[key]

    def _waiting(self) -> list[asyncio.Future[BLEDevice]]:
        return [found for found in self._wanted.values() if not found.done()]

    def _sighted(self, device: BLEDevice, advert: AdvertisementData | None = None) -> bool:
        """Tells whoever waits for this device, and whether the search is over."""
        for name in (device.address, device.name, advert and advert.local_name):
            found = self._wanted.get((name or "").casefold())
            if found and not found.done():
                found.set_result(device)
        return not self._waiting()

    async def _search_until_all_are_found(self) -> None:
        try:
            while self._waiting():
                # A sensor that a killed gateway left connected does not advertise.
                connected = await (await BleakAdapter.get()).get_connected_devices(list(SERVICES))
                if not any(map(self._sighted, connected)):
                    await BleakScanner.find_device_by_filter(self._sighted, _ROUND_S)
        except Exception as error:  # As in `scan`.
            for found in self._waiting():
                found.set_exception(unavailable(error))
