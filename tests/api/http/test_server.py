"""The real command, over the network."""

import gzip
import json
import signal
import ssl
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from itertools import islice

import httpx
import pytest

from support.clinic import ADMIN, eventually, served
from support.commands import run
from support.needs import VITALKB, free_port, program
from vitalkb.ontology.times import iso

FAST = 'rule "Fast" when heart rate is above 130 then raise high alert to caretaker'


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("server") / "data"


@pytest.fixture(scope="module")
def server(folder):
    with served(folder) as server:
        server.api.delete("/rulesets/standard").raise_for_status()
        server.put_rules("own", FAST)
        yield server


def events_of(response):
    fields = {}
    for line in response.iter_lines():
        if line and not line.startswith(":"):
            name, _, value = line.partition(": ")
            fields[name] = value
        elif "data" in fields:
            yield fields["id"], json.loads(fields.pop("data"))


def test_a_stream_shows_a_carer_only_theirs_and_can_be_resumed(server):
    server.admit("mine"), server.admit("other")
    carer = server.as_role("carer", "mine")
    with carer.stream("GET", "/events") as response:
        server.post("other", heart_rate=150), server.post("mine", heart_rate=150)
        seen, alert = next(events_of(response))
    assert (alert["event"], alert["patient"], alert["rule"]) == ("raised", "mine", "Fast")
    server.post("other", heart_rate=70), server.post("mine", heart_rate=70)
    with carer.stream("GET", "/events", headers={"Last-Event-ID": seen}) as response:
        _, later = next(events_of(response))
    assert (later["event"], later["id"]) == ("cleared", alert["id"])


def test_a_stream_gets_each_event_of_a_rush_once_and_as_the_log_has_it(server):
    names = [f"rushed{number}" for number in range(8)]
    with server.api.stream("GET", "/events") as response, ThreadPoolExecutor(8) as pool:
        list(pool.map(lambda name: (server.admit(name), server.post(name, heart_rate=150)), names))
        live = list(islice(events_of(response), 16))
    with server.api.stream("GET", "/events", params={"after": int(live[0][0]) - 1}) as response:
        assert list(islice(events_of(response), 16)) == live
    assert sorted(data["patient"] for _, data in live if data["event"] == "raised") == names


def test_a_stream_ends_when_its_token_is_revoked(server):
    made = server.api.post("/tokens", json={"name": "desk", "role": "clinician"}).json()
    with server.client(made["token"]).stream("GET", "/events") as response:
        server.api.delete(f"/tokens/{made['id']}")
        server.admit("secret")
        assert list(events_of(response)) == []


def test_many_open_streams_do_not_hold_up_readings(server):
    server.admit("busy")
    streams = [server.api.send(server.api.build_request("GET", "/events"), stream=True) for _ in range(40)]
    server.post("busy", heart_rate=150)
    assert {next(events_of(stream))[1]["patient"] for stream in streams} == {"busy"}
    for stream in streams:
        stream.close()


def test_the_front_keeps_the_same_limits_on_roles(server):
    server.admit("own"), server.admit("foreign")
    device, body = server.as_role("device", "own"), [{"property": "spo2", "value": 97}]
    assert device.post("/patients/own/observations", json=body).status_code == 200
    assert device.post("/patients/foreign/observations", json=body).status_code == 403
    assert device.post("/patients/own/observations?history=true", json=body).status_code == 403
    assert device.get("/events").status_code == 403
    assert server.client().get("/events").status_code == 401
    assert server.client("wrong").post("/patients/own/signals", json={}).status_code == 401


@pytest.mark.parametrize(
    ("body", "encoding", "status"),
    [
        (gzip.compress(b'[{"property": "spo2", "value": 97}]'), "gzip", 200),
        (gzip.compress(b" " * 20_000_000), "gzip", 413),
        (b"not gzip", "gzip", 400),
        (b" " * 9_000_000, "identity", 413),
        (iter([b" " * 1_000_000] * 9), "identity", 413),
        (b"[" * 100_000, "identity", 400),
        (json.dumps([{}] * 20_001).encode(), "identity", 413),
        (b"\xff\xfe{", "identity", 400),
    ],
    ids=["gzip", "bomb", "not gzip", "large", "chunked", "nested", "batch", "not text"],
)
def test_limits(server, body, encoding, status):
    server.admit("limits")
    reply = server.api.post(
        "/patients/limits/observations", content=body, headers={"Content-Encoding": encoding}
    )
    assert reply.status_code == status, reply.text


def test_a_second_server_is_refused_the_folder_and_the_port(server, folder, tmp_path):
    same_folder = run("serve", "--data", folder, "--port", 0, timeout=120)
    same_port = run("serve", "--data", tmp_path, "--port", httpx.URL(server.url).port, timeout=120)
    assert (same_folder.returncode, same_port.returncode) == (2, 2)
    assert "another server" in same_folder.stderr
    assert "--port" in same_port.stderr


def test_metrics_count_and_name_no_patient(server):
    server.admit("counted")
    server.post("counted", heart_rate=150)
    metrics = server.api.get("/metrics").text
    assert 'vitalkb_alerts_total{kind="physiological",priority="high"}' in metrics
    assert "counted" not in metrics


def test_sigterm_stops_cleanly_with_a_stream_open_and_the_log_holds_nothing_private(tmp_path):
    with served(tmp_path / "data") as server:
        server.admit("private-id", name="A Made-Up Name")
        server.api.post("/patients/private-id/observations", json=[{"time": iso(time.time())}])
        with server.api.stream("GET", "/events") as response:
            server.process.send_signal(signal.SIGTERM)
            response.read()
        assert server.process.wait(60) == 0
    log = (tmp_path / "data.log").read_text()
    assert json.loads(log.splitlines()[-1])["message"] == "stopped"
    assert not any(private in log for private in (ADMIN, "private-id", "Made-Up"))


def test_tls_and_a_first_token_that_is_shown_once(tmp_path, monkeypatch):
    monkeypatch.delenv("VITALKB_ADMIN_TOKEN", raising=False)
    certificate, key, port = tmp_path / "certificate.pem", tmp_path / "key.pem", free_port()
    make = [
        "req",
        "-x509",
        "-newkey",
        "rsa:2048",
        "-nodes",
        "-subj",
        "/CN=test",
        "-addext",
        "subjectAltName=IP:127.0.0.1",
    ]
    subprocess.run(
        [program("openssl"), *make, "-out", certificate, "-keyout", key], check=True, capture_output=True
    )
    options = [
        "--data",
        tmp_path / "data",
        "--port",
        port,
        "--tls-certificate",
        certificate,
        "--tls-key",
        key,
    ]
    trust, greetings = ssl.create_default_context(cafile=certificate), []
    for start in range(2):
        with (output := tmp_path / f"{start}.out").open("w") as file:
            process = subprocess.Popen(list(map(str, [VITALKB, "serve", *options])), stdout=file)
        try:
            greetings.append(eventually(lambda o=output: "https://" in o.read_text() and o.read_text(), 120))
            headers = {"Authorization": f"Bearer {greetings[0].splitlines()[0].split()[-1]}"}
            assert httpx.get(
                f"https://127.0.0.1:{port}/api/v1/alerts", headers=headers, verify=trust
            ).is_success
        finally:
            process.terminate()
            process.wait(60)
    assert ["vkb_" in greeting for greeting in greetings] == [True, False]
