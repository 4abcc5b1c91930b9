import asyncio
from contextlib import closing

import pytest

from support.receivers import Receiver
from vitalkb.devices.gateway.outgoing import Request
from vitalkb.devices.gateway.spool import Spool
from vitalkb.devices.gateway.uplink import Uplink, server_client
from vitalkb.ontology.errors import InputError

THREE = [Request("observations", b"1"), Request("signals", b"2"), Request("observations", b"3")]
OK, PROBLEM = (200, {}, b"{}"), b'{"detail": "No."}'


@pytest.fixture
def spool(tmp_path):
    with closing(Spool(tmp_path / "spool", 1000)) as spool:
        spool.add("ada", THREE)
        yield spool


@pytest.fixture
def pauses(monkeypatch):
    taken, sleep = [], asyncio.sleep

    async def note(seconds):
        taken.extend([seconds] if seconds else [])
        await sleep(0)

    monkeypatch.setattr(asyncio, "sleep", note)
    return taken


def drain(spool, receiver, patient="ada"):
    async def run():
        async with server_client(receiver.url, "token") as client:
            await Uplink(client, spool, patient).drain()

    with receiver:
        asyncio.run(run())
    return b"".join(request.body for request in receiver.received)


def test_what_waits_survives_a_restart_and_keeps_its_patient(tmp_path):
    with closing(Spool(tmp_path / "spool", 1000)) as spool:
        spool.add("ada/1", THREE[:2])
    with closing(Spool(tmp_path / "spool", 1000)) as spool:
        spool.add("bo", THREE[2:])
        assert drain(spool, server := Receiver(), "bo") == b"123" and len(spool) == 0
    assert [request.path.removeprefix("/api/v1/patients/") for request in server.received] == [
        "ada%2F1/observations",
        "ada%2F1/signals",
        "bo/observations",
    ]
    assert server.received[0].headers["Authorization"] == "Bearer token"


def test_a_busy_server_is_given_the_time_it_asks_for(spool, pauses):
    server = Receiver(
        OK, (429, {"Retry-After": "7"}, PROBLEM), (503, {"Retry-After": "9"}, b""), (500, {}, b"")
    )
    assert drain(spool, server) == b"122223"
    assert pauses == [7, 9, 1]


def test_a_login_page_or_a_proxy_s_error_is_not_the_server_s_word(spool, pauses):
    assert (
        drain(spool, Receiver((200, {}, b"<html>"), (404, {}, b"<html>"), (400, {}, b"<html>"))) == b"111123"
    )


def test_a_request_that_can_never_be_stored_does_not_block_the_rest(spool, caplog):
    assert drain(spool, Receiver((422, {}, PROBLEM))) == b"123"
    assert "422: No." in caplog.text


def test_a_wrong_token_is_an_error_at_the_start_and_loses_nothing(spool):
    with pytest.raises(InputError, match="Check the token"):
        drain(spool, Receiver((401, {}, PROBLEM)))
    assert len(spool) == 3


def test_a_token_that_has_worked_is_tried_again(spool, pauses):
    assert drain(spool, Receiver(OK, (401, {}, PROBLEM))) == b"1223"


def test_a_full_spool_gives_up_raw_signals_before_readings(spool):
    assert spool.add("ada", [Request("observations", b"4" * 998)]) == 1
    assert drain(spool, Receiver()) == b"13" + b"4" * 998


def test_a_spool_serves_one_gateway(spool, tmp_path):
    with pytest.raises(InputError, match="another gateway"):
        Spool(tmp_path / "spool", 1000)


def test_another_file_is_left_alone(tmp_path):
    (tmp_path / "notes").write_text("Not a database. " * 20)
    with pytest.raises(InputError, match="not a spool"):
        Spool(tmp_path / "notes", 1000)
    assert (tmp_path / "notes").read_text() == "Not a database. " * 20


@pytest.mark.parametrize("server", ["localhost:8000", "ftp://localhost", "http://", "http://localhost:x"])
def test_a_bad_address_is_refused(server):
    with pytest.raises(InputError, match="not a web address"):
        server_client(server, "token")
