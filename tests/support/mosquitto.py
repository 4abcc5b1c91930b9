"""A real MQTT broker on a free loopback port, and a client for it."""

import getpass
import json
import socket
import subprocess
from contextlib import contextmanager

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from support.clinic import eventually
from support.needs import free_port, program


class Mosquitto:
    """Keeps its sessions in `folder` from one run to the next."""

    def __init__(self, folder, settings="allow_anonymous true"):
        self.port, self._config = free_port(), folder / "mosquitto.conf"
        self.url = f"mqtt://127.0.0.1:{self.port}"
        lasting = f"persistence true\npersistence_location {folder}/\nuser {getpass.getuser()}"
        self._config.write_text(f"{lasting}\nlistener {self.port} 127.0.0.1\n{settings}\n")

    def __enter__(self):
        self._process = subprocess.Popen(
            [program("mosquitto"), "-c", self._config], stderr=subprocess.DEVNULL
        )
        eventually(self._listens)
        return self

    def __exit__(self, *_):
        self._process.terminate()
        self._process.wait()

    def restart(self):
        self.__exit__()
        self.__enter__()

    def _listens(self):
        assert self._process.poll() is None
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0

    @contextmanager
    def client(self):
        """Its `heard` has the alerts and refusals, as (topic, JSON)."""
        client, subscribed = Client(CallbackAPIVersion.VERSION2, "tester", clean_session=False), []
        client.heard = heard = []
        client.on_message = lambda _client, _data, m: heard.append((m.topic, json.loads(m.payload)))
        client.on_subscribe = lambda *_: subscribed.append(True)
        client.connect("127.0.0.1", self.port)
        client.subscribe([("vitalkb/patients/+/alerts", 1), ("vitalkb/patients/+/rejected", 1)])
        client.loop_start()
        try:
            eventually(lambda: subscribed)
            yield client
        finally:
            client.disconnect()
            client.loop_stop()
