import pytest
from standardwebhooks import Webhook

from support.receivers import MailServer, Receiver

# apprise imports it as it loads its mail service.
pytestmark = pytest.mark.filterwarnings("ignore:'imghdr' is deprecated")


def test_only_admins_see_or_set_destinations(clinic):
    clinician = clinic.as_role("clinician")
    calls = [("GET", ""), ("GET", "/desk"), ("PUT", "/desk"), ("DELETE", "/desk"), ("POST", "/desk/test")]
    assert {clinician.request(method, f"/destinations{path}").status_code for method, path in calls} == {403}


def test_secrets_are_never_read_back(clinic):
    made = clinic.api.put(
        "/destinations/desk", json={"url": "http://me:hush@127.0.0.1:9/hush?key=hush"}
    ).json()
    replies = [
        clinic.api.put("/destinations/desk", json={"send_cleared": True}),
        clinic.api.put(
            "/destinations/mail", json={"url": "mailto://me:hush@127.0.0.1?from=ward@example.org"}
        ),
        *map(clinic.api.get, ("/destinations", "/destinations/desk", "/audit")),
    ]
    assert all(
        r.status_code == 200 and "hush" not in r.text and made["secret"] not in r.text for r in replies
    )
    assert [found["address"] for found in replies[2].json()["items"]] == [
        "http://127.0.0.1:9/…",
        "mailto://…",
    ]


def test_a_test_message_says_whether_it_was_taken(clinic):
    with Receiver((500, {}, b"")) as desk:
        secret = clinic.api.put("/destinations/desk", json={"url": desk.url}).json()["secret"]
        clinic.api.put("/destinations/desk", json={"patient_details": False})
        results = [clinic.api.post("/destinations/desk/test").json() for _ in range(2)]
    assert results == [
        {"delivered": False, "error": "the receiver answers 500"},
        {"delivered": True, "error": None},
    ]
    assert Webhook(secret).verify(desk.received[1].body, desk.received[1].headers)["type"] == "test"


def test_a_webhook_can_become_mail_and_be_removed(clinic):
    with MailServer() as mail:
        clinic.api.put("/destinations/desk", json={"url": "http://127.0.0.1:9"})
        assert clinic.api.put("/destinations/desk", json={"url": mail.url}).json()["kind"] == "apprise"
        assert clinic.api.post("/destinations/desk/test").json()["delivered"]
    assert mail.received[0]["Subject"] == "Test message from vitalkb"
    assert [clinic.api.delete("/destinations/desk").status_code for _ in range(2)] == [204, 404]


def test_a_bad_destination_is_refused_without_being_repeated(clinic):
    for fields in [
        {},
        {"url": "nurse@example.org"},
        {"url": "nosuch://hush"},
        {"url": "http://"},
        {"url": "http://127.0.0.1:99999/hush"},
        {"url": "http://127.0.0.1/hush\r\nX: y"},
        {"url": "http://127.0.0.1", "secret": "hush"},
        {"url": "http://127.0.0.1", "default_for": ["doctor"]},
        {"url": "http://127.0.0.1", "details": False},
    ]:
        reply = clinic.api.put("/destinations/desk", json=fields)
        assert reply.status_code == 422 and "hush" not in reply.text, fields
    assert clinic.api.get("/destinations").json()["items"] == []
