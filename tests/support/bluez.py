"""A fake BlueZ on a private D-Bus, for the unmodified bleak client to talk to."""

import asyncio
import subprocess
import threading
from contextlib import contextmanager
from dataclasses import dataclass, field

from dbus_fast import Message, MessageType, Variant
from dbus_fast.aio import MessageBus

from support.needs import program

ADAPTER = "/org/bluez/hci0"
_CONFIG = """<busconfig><listen>unix:path={socket}</listen><auth>EXTERNAL</auth><policy context="default">
<allow own="*"/><allow send_destination="*"/><allow receive_sender="*"/></policy></busconfig>"""


@dataclass
class Sensor:
    """`values` holds what each characteristic reads as; `answers` replies to what is written."""

    address: str
    name: str
    service: str
    values: dict
    answers: object = None
    in_range: bool = True
    connected: bool = False
    connections: int = 0
    subscribed: set = field(default_factory=set)
    written: list = field(default_factory=list)

    @property
    def path(self):
        return f"{ADAPTER}/dev_{self.address.replace(':', '_')}"

    def paths(self):
        return {uuid: f"{self.path}/service0001/char{2 + n:04x}" for n, uuid in enumerate(self.values)}

    def objects(self):
        device = {
            "Address": Variant("s", self.address),
            "Alias": Variant("s", self.name),
            "Name": Variant("s", self.name),
            "Adapter": Variant("o", ADAPTER),
            "UUIDs": Variant("as", [self.service]),
            "Connected": Variant("b", self.connected),
            "ServicesResolved": Variant("b", self.connected),
            "Paired": Variant("b", False),
        }
        service = {"UUID": Variant("s", self.service), "Device": Variant("o", self.path)}
        objects = {
            self.path: {"org.bluez.Device1": device},
            f"{self.path}/service0001": {"org.bluez.GattService1": service},
        }
        for uuid, path in self.paths().items():
            characteristic = {
                "UUID": Variant("s", uuid),
                "Service": Variant("o", f"{self.path}/service0001"),
                "Flags": Variant("as", ["read", "write", "notify"]),
            }
            objects[path] = {"org.bluez.GattCharacteristic1": characteristic}
        return objects


class BlueZ:
    def __init__(self, address, sensors):
        self.address, self.sensors = address, sensors
        self.loop = asyncio.new_event_loop()
        self._discovering = set()

    def notify(self, sensor, uuid, data):
        """As on the air, a packet that nobody subscribed to is lost."""
        if uuid in sensor.subscribed:
            self._changed(sensor.paths()[uuid], "GattCharacteristic1", Value=Variant("ay", bytes(data)))

    def drop(self, sensor):
        """The sensor goes out of range, and forgets its subscriptions."""
        sensor.in_range = False
        self._set_connected(sensor, False)

    async def start(self):
        self._bus = await MessageBus(bus_address=self.address).connect()
        self._bus.add_message_handler(self._handle)
        await self._bus.request_name("org.bluez")
        self._advertising = asyncio.create_task(self._advertise())

    async def stop(self):
        self._advertising.cancel()
        self._bus.disconnect()
        await self._bus.wait_for_disconnect()

    async def _advertise(self):
        while True:
            for rank, sensor in enumerate(self.sensors):
                if self._discovering and sensor.in_range and not sensor.connected:
                    self._changed(sensor.path, "Device1", RSSI=Variant("n", -40 - rank))
            await asyncio.sleep(0.1)

    def _changed(self, path, interface, **values):
        body = [f"org.bluez.{interface}", values, []]
        signal = Message.new_signal(
            path, "org.freedesktop.DBus.Properties", "PropertiesChanged", "sa{sv}as", body
        )
        self.loop.call_soon_threadsafe(self._bus.send, signal)

    def _set_connected(self, sensor, connected):
        sensor.connected = connected
        sensor.connections += connected
        sensor.subscribed.clear()
        state = Variant("b", connected)
        self._changed(sensor.path, "Device1", Connected=state, ServicesResolved=state)

    def _handle(self, call):
        if call.message_type != MessageType.METHOD_CALL:
            return None
        if call.member == "GetManagedObjects":
            adapter = {"Powered": Variant("b", True), "Roles": Variant("as", ["central"])}
            objects = {ADAPTER: {"org.bluez.Adapter1": adapter}}
            for sensor in self.sensors:
                objects |= sensor.objects()
            return Message.new_method_return(call, "a{oa{sa{sv}}}", [objects])
        if call.member == "StartDiscovery":
            if call.sender in self._discovering:
                return Message.new_error(call, "org.bluez.Error.InProgress", "Operation already in progress")
            self._discovering.add(call.sender)
        elif call.member == "StopDiscovery":
            self._discovering.discard(call.sender)
        elif call.path != ADAPTER:
            return self._handle_sensor(next(s for s in self.sensors if call.path.startswith(s.path)), call)
        return Message.new_method_return(call)

    def _handle_sensor(self, sensor, call):
        uuid = next((uuid for uuid, path in sensor.paths().items() if path == call.path), None)
        if not sensor.in_range or (uuid and not sensor.connected):
            return Message.new_error(call, "org.bluez.Error.Failed", "Not connected")
        if call.member in ("Connect", "Disconnect"):
            self._set_connected(sensor, call.member == "Connect")
        elif call.member == "StartNotify":
            sensor.subscribed.add(uuid)
        elif call.member == "ReadValue":
            return Message.new_method_return(call, "ay", [sensor.values[uuid]])
        elif call.member == "WriteValue":
            sensor.written.append(bytes(call.body[0]))
            self.notify(sensor, uuid, sensor.answers(call.body[0]))
        return Message.new_method_return(call)


@contextmanager
def fake_bluez(folder, *sensors):
    """Yields the fake; its `address` goes into DBUS_SYSTEM_BUS_ADDRESS."""
    config = folder / "bus.conf"
    config.write_text(_CONFIG.format(socket=folder / "bus"))
    command = [program("dbus-daemon"), f"--config-file={config}", "--nofork", "--print-address"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as daemon:
        bluez = BlueZ(daemon.stdout.readline().strip(), sensors)
        thread = threading.Thread(target=bluez.loop.run_forever)
        thread.start()
        try:
            asyncio.run_coroutine_threadsafe(bluez.start(), bluez.loop).result(30)
            yield bluez
            asyncio.run_coroutine_threadsafe(bluez.stop(), bluez.loop).result(30)
        finally:
            bluez.loop.call_soon_threadsafe(bluez.loop.stop)
            thread.join()
            bluez.loop.close()
            daemon.terminate()
