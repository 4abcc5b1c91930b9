"""The wearer's journeys in Chromium, with its emulated accelerometer and a stand-in for Bluetooth."""

import struct
import time
from contextlib import ExitStack
from datetime import UTC, datetime
from itertools import count
from pathlib import Path

import pytest
from playwright.sync_api import expect

from support.browser import NARROW, accessibility_faults, overflows, settled, visit
from vitalkb.ontology.times import iso

STAND_IN = Path(__file__).with_name("bluetooth_stand_in.js")
NO_BLUETOOTH = "delete Navigator.prototype.bluetooth"
STRAP = [[0x180D, [[0x2A37, []]]], [0x180F, [[0x2A19, [80]]]]]
DAILY = """
rule "Gaining" when change in weight over 3 days is above 2 kg then raise medium alert to caretaker
rule "High" when systolic pressure is above 170 then raise low alert to patient say "Rest, and measure again."
rule "Swollen" when ankle swelling is present then raise low alert to caretaker say "Review the diuretic."
"""
_ids = count()


class Wearer:
    """A new patient, with the page open on their phone."""

    def __init__(self, server, page, patient):
        self.server, self.page, self.id = server, page, patient

    def press(self, name):
        self.page.get_by_role("button", name=name).first.click()

    def hurry(self):
        """Spares the wait until the page next asks the server."""
        self.page.evaluate("dispatchEvent(new Event('online'))")

    def sees(self, text):
        self.hurry()
        expect(self.page.get_by_text(text).first).to_be_visible()

    def is_told(self, headline):
        self.hurry()
        expect(self.page.get_by_role("status")).to_contain_text(headline)

    def is_usable(self):
        return not overflows(self.page) and accessibility_faults(self.page) == []

    def until(self, found):
        """Unlike `eventually`, it lets Playwright answer the page meanwhile."""
        deadline = time.monotonic() + 60
        while not (result := found()):
            assert time.monotonic() < deadline, "it never happened"
            self.page.wait_for_timeout(100)
        return result

    def values(self, name):
        found = self.server.api.get(f"/patients/{self.id}/observations", params={"property": name}).json()
        return [seen["value"] for seen in found["items"]]

    def connect(self, name, services):
        self.page.evaluate("([name, services]) => switchOn(name, services)", [name, services])
        self.press("Connect a device")

    def notify(self, name, characteristic, *packets):
        script = "([name, id, packets]) => packets.every((bytes) => devices[name].notify(id, bytes))"
        self.until(lambda: self.page.evaluate(script, [name, characteristic, [[*p] for p in packets]]))


@pytest.fixture
def phone(browser, server):
    with ExitStack() as stack:

        def connect(rules="", relative="", script=None, name="Ada Example", **profile):
            patient = f"wearer{next(_ids)}"
            server.admit(patient, name=name, **profile)
            if rules:
                server.put_rules(patient, f'applies to patient "{patient}"\n{rules}')
            options = {"viewport": NARROW, "is_mobile": True, "has_touch": True, "timezone_id": "UTC"}
            page = stack.enter_context(visit(browser, server.url, None, **options))
            stack.callback(server.api.delete, f"/patients/{patient}")
            page.add_init_script(script or STAND_IN.read_text())
            page.goto(
                server.api.post(f"/patients/{patient}/phones", json={"relative": relative}).json()["link"]
            )
            wearer = Wearer(server, page, patient)
            wearer.press("Connect")
            wearer.sees("I need help")
            return wearer

        yield connect


def test_a_nurse_connects_a_phone_once_and_disconnects_it(browser, server):
    server.admit("scanned", name="<b>Ada</b>")
    with (
        visit(browser, server.url, server.token("carer", "scanned")) as desk,
        visit(browser, server.url, None, viewport=NARROW) as own,
    ):
        desk.goto("/#/patients/scanned")
        settled(desk).get_by_role("button", name="Connect a phone").click()
        expect(desk.get_by_role("img", name="QR code")).to_be_visible()
        assert accessibility_faults(desk) == []
        link = desk.get_by_role("link", name="Open it on this device").get_attribute("href")
        own.goto(link)
        own.get_by_role("button", name="Connect").click()
        expect(own.get_by_role("heading", name="Hello, <b>Ada</b>")).to_be_visible()
        assert own.url == f"{server.url}/wearer/"
        loaded = own.evaluate("performance.getEntries().map((one) => [one.name, one.transferSize ?? 0])")
        assert 30_000 < sum(dict(loaded[::-1]).values()) < 150_000
        expect(desk.get_by_text("<b>Ada</b>’s phone is connected.")).to_be_visible()

        desk.get_by_label("Relative’s name").fill("Ben")
        desk.get_by_role("button", name="Show a relative’s code").click()
        expect(desk.get_by_text("For Ben, a relative")).to_be_visible()
        with desk.expect_popup() as opened:
            desk.get_by_role("link", name="Open it on this device").click()
        opened.value.get_by_role("button", name="Connect").click()
        expect(opened.value.get_by_text("You are Ben")).to_be_visible()
        opened.value.close()

        desk.get_by_role("button", name="Disconnect <b>Ada</b>").click()
        expect(own.get_by_text("This phone is not connected")).to_be_visible()
        own.goto(link)
        own.get_by_role("button", name="Connect").click()
        expect(own.get_by_text("This code does not work")).to_be_visible()
        assert accessibility_faults(own) == []
    server.api.delete("/patients/scanned")


def test_the_days_readings_are_typed_and_a_slip_is_queried(phone, server):
    ada = phone(DAILY, script=NO_BLUETOOTH)
    page = ada.page
    ada.is_told("No recent readings")
    ada.sees("This browser has no Bluetooth")
    server.post(ada.id, ago=30 * 3600, weight=82)
    ada.sees("No warnings")
    expect(page.get_by_text("Due now")).to_have_count(3)
    assert ada.is_usable()

    ada.press("Weight")
    page.get_by_role("textbox").fill("8,2")
    ada.press("Save")
    ada.sees("You typed 8,2 kg. Is that right?")
    assert ada.is_usable()
    page.get_by_role("textbox").fill("181")
    page.get_by_label("lb").check()
    ada.press("Save")

    ada.press("Blood pressure")
    for top, bottom, answer in (
        ("95", "178", "swapped"),
        ("1780", "95", "cannot be right"),
        ("178", "95", ""),
    ):
        page.get_by_label("Top number").fill(top)
        page.get_by_label("Bottom number").fill(bottom)
        ada.press("Save")
        ada.sees(answer or "Rest, and measure again.")
    ada.press("I have read this")
    expect(page.get_by_text("Rest, and measure again.")).to_have_count(0)

    ada.press("Symptoms")
    ada.press("Save")
    ada.sees("Please answer each question.")
    page.get_by_role("group", name="Ankle swelling?").get_by_label("Yes").check()
    ada.press("Save")
    ada.is_told("You may need a check")
    ada.sees("Nothing more is due")
    assert "diuretic" not in page.content()
    assert [round(kg, 1) for kg in ada.values("weight")] == [82, 82.1]


def test_a_call_for_help_is_never_said_to_be_sent_until_it_is(phone, server):
    ada = phone()
    server.post(ada.id, body_temperature=36.8)
    ada.is_told("No warnings")
    # In one step, so that a slow machine cannot let the countdown end.
    ada.page.evaluate(
        """for (const text of ["I need help", "Cancel"])
        [...document.querySelectorAll("button")].find((one) => one.textContent === text).click()"""
    )
    ada.until(lambda: ada.page.evaluate("caches.match('/wearer/').then(Boolean)"))
    ada.page.evaluate("navigator.serviceWorker.ready.then(() => {})")
    ada.page.context.set_offline(True)
    ada.is_told("No connection")
    ada.press("I need help")
    ada.sees("Your call has not got through")
    assert not server.alerts(patient=ada.id)
    # Around a reload a request may slip past the emulation: the old document's last, or the new one's first.
    refuse = """window.realFetch = fetch;
        window.fetch = (...asked) => String(asked[0]).endsWith("/help")
          ? Promise.reject(new TypeError("offline")) : window.realFetch(...asked);"""
    ada.page.evaluate(f"() => {{ {refuse} }}")
    ada.page.add_init_script(refuse)
    ada.page.reload()
    ada.sees("Your call has not got through")
    assert ada.is_usable() and not server.alerts(patient=ada.id)
    ada.page.evaluate("() => { window.fetch = window.realFetch; }")
    ada.page.context.set_offline(False)
    ada.sees("Your call has been sent")
    (call,) = server.alerts(patient=ada.id)
    assert call["priority"] == "high" and len(call["because"]) == 1
    server.api.post(f"/alerts/{call['id']}/acknowledge", json={})
    ada.sees("Your call has been seen")


def test_staff_see_that_a_relative_has_answered_a_fall(phone, server, page):
    ben = phone(relative="Ben")
    expect(ben.page.get_by_text("Use this phone as a sensor")).to_have_count(0)
    server.post(ben.id, fall=True)
    ben.sees("Did Ada Example fall?")
    assert ben.is_usable()
    ben.press("Ada Example is all right")
    ben.sees("The emergency service will not be called")
    page.goto(f"/#/patients/{ben.id}")
    expect(page.get_by_text("Says “I am all right”").first).to_be_visible()
    expect(page.get_by_text('"I am all right" was pressed by Ben').first).to_be_visible()
    assert not server.alerts(patient=ben.id)[0]["acknowledged"]


def test_a_straps_readings_arrive_once_through_an_outage_and_a_lost_reply(phone, server):
    ada = phone()
    ada.connect("Strap", STRAP)
    ada.notify("Strap", 0x2A37, [0, 70])
    ada.is_told("No warnings")
    assert ada.is_usable()
    ada.page.context.set_offline(True)
    ada.notify("Strap", 0x2A37, [0, 71])
    ada.is_told("No connection")
    ada.page.evaluate(
        """() => { const real = fetch; window.lost = 0;
        window.fetch = async (...what) => {
          const reply = await real(...what);
          if (what[0].endsWith("deliveries") && !lost++) throw new TypeError("Failed to fetch");
          return reply;
        }; }"""
    )
    ada.notify("Strap", 0x2A37, [0, 72])
    ada.page.context.set_offline(False)
    ada.until(lambda: ada.page.evaluate("lost") > 1 and 72 in ada.values("heart_rate"))
    assert ada.values("heart_rate") == [70, 71, 72] and ada.values("battery") == [80]

    ada.page.evaluate("devices.Strap.leave()")
    ada.is_told("We cannot tell how you are")
    ada.until(lambda: ada.values("connected")[-1] is False)
    ada.page.evaluate("devices.Strap.near = true")
    ada.notify("Strap", 0x2A37, [0, 73])
    ada.is_told("No warnings")
    ada.page.reload()
    ada.sees("Not connected")
    ada.is_told("We cannot tell how you are")


def test_a_cuff_an_oximeter_and_a_thermometer_are_decoded_by_the_server(phone):
    ada = phone()
    ada.press("Connect a device")
    ada.sees("No device was connected.")

    def measured(systolic, minute):
        """The cuff's clock was never set, and cannot be read."""
        stamp = datetime(2015, 1, 1, 8, minute, tzinfo=UTC).timetuple()[:6]
        return b"\x02" + struct.pack("<3H", systolic, 80, 95) + struct.pack("<H5B", *stamp)

    ada.connect("Cuff", [[0x1810, [[0x2A35, []]]]])
    ada.notify("Cuff", 0x2A35, measured(131, 0), measured(132, 30))
    ada.is_told("No warnings")
    ada.notify("Cuff", 0x2A35, measured(131, 0), measured(132, 30))
    ada.connect("Oximeter", [[0x1822, [[0x2A5F, []]]]])
    ada.notify("Oximeter", 0x2A5F, b"\0" + struct.pack("<2H", 97, 66))
    ada.connect("Thermometer", [[0x1809, [[0x2A1C, []]]]])
    ada.notify("Thermometer", 0x2A1C, b"\0" + (368).to_bytes(3, "little") + b"\xff")
    ada.until(lambda: ada.values("spo2") == [97] and ada.values("body_temperature") == [36.8])
    assert ada.values("systolic_pressure") == [131, 132]


def test_the_phones_movement_is_perceived_and_a_sleeping_page_is_not_well(phone, server):
    ada = phone()
    server.post(ada.id, body_temperature=36.8)
    chromium = ada.page.context.new_cdp_session(ada.page)
    for sensor, y in (("accelerometer", 9.8), ("linear-acceleration", 0), ("gyroscope", 0)):
        chromium.send("Emulation.setSensorOverrideEnabled", {"enabled": True, "type": sensor})
        reading = {"xyz": {"x": 0, "y": y, "z": 0}}
        chromium.send("Emulation.setSensorOverrideReadings", {"type": sensor, "reading": reading})
    ada.press("Use this phone as a sensor")
    ada.press("On my waist")
    ada.until(lambda: "sedentary" in ada.values("movement_intensity"))
    frames = server.api.get(f"/patients/{ada.id}/signals", params={"from": iso(time.time() - 60)}).json()
    assert frames["items"][0]["channels"]["waist"]["samples"][-1] == pytest.approx([0, 1, 0], abs=0.01)
    ada.is_told("No warnings")

    headline = ada.page.evaluate(
        """() => { Object.defineProperty(document, "hidden", {value: true, configurable: true});
        document.dispatchEvent(new Event("visibilitychange"));
        return document.querySelector("[role=status] h2").textContent; }"""
    )
    assert headline == "Checking…"
    ada.page.evaluate(
        "() => { const real = Date.now; Date.now = () => real() + 600e3; delete document.hidden; }"
    )
    ada.sees("This page was asleep")


def test_a_relative_with_a_password_gets_this_page_and_is_told_what_needs_https(browser, server):
    server.admit("visited", name="Ada Example")
    account = {"role": "relative", "patients": ["visited"], "password": "a long password"}
    server.api.put("/people/Ben", json=account).raise_for_status()
    with visit(browser, server.url, None, viewport={"width": 320, "height": 568}) as page:
        page.add_init_script(
            f"{NO_BLUETOOTH}; Object.defineProperty(window, 'isSecureContext', {{value: false}})"
        )
        page.goto("/")
        page.get_by_label("Name").fill("Ben")
        page.get_by_label("Password").fill(account["password"])
        page.get_by_role("button", name="Sign in").click()
        expect(page.get_by_text("Sensors need a secure address")).to_be_visible()
        assert not overflows(page)
        page.get_by_role("button", name="Sign out").click()
        expect(page.get_by_text("This phone is not connected")).to_be_visible()
    server.api.delete("/people/Ben")
    server.api.delete("/patients/visited")


def test_what_waits_on_a_lent_phone_never_passes_to_the_next_patient(phone, server):
    ada = phone(DAILY)
    ada.page.context.set_offline(True)
    ada.press("Weight")
    ada.page.get_by_role("textbox").fill("82")
    ada.press("Save")
    ada.sees("Kept on this phone")
    server.api.delete(f"/patients/{ada.id}", params={"erase": True})
    server.admit(ada.id, name="Next Example")
    link = server.api.post(f"/patients/{ada.id}/phones", json={}).json()["link"]
    ada.page.goto("about:blank")
    ada.page.context.set_offline(False)
    ada.page.goto(link)
    ada.press("Connect")
    ada.sees("Hello, Next Example")
    ada.press("Weight")
    ada.page.get_by_role("textbox").fill("61")
    ada.press("Save")
    assert ada.until(lambda: ada.values("weight")) == [61]
