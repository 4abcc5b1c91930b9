"""The console in headless Chromium: how soon an alert is on screen, and how fast a day's chart is drawn."""

import itertools
import math
import shutil
import statistics
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

import httpx
from playwright.sync_api import Page, sync_playwright

from vitalkb.ontology.times import iso

from .common import print_table
from .server import TOKEN, fresh_server

PATIENTS, ALERTS, CHARTS, READINGS_PER_S = 500, 20, 3, 100
DAY_S = 86400
ROUND = {"spo2": 97, "systolic_pressure": 122, "diastolic_pressure": 78, "body_temperature": 36.8}

# Sets window.shown to a promise of the time at which the frame that holds the element has been painted.
WATCH = """(selector) => {
  window.shown = new Promise((done) => new MutationObserver((_, observer) => {
    if (!document.querySelector(selector)) return;
    observer.disconnect();
    requestAnimationFrame(() => setTimeout(() => done(Date.now() / 1000)));
  }).observe(document.body, { childList: true, subtree: true, attributes: true }));
}"""


def post(api: httpx.Client, patient: str, **values: object) -> None:
    readings = [{"property": name, "value": value} for name, value in values.items()]
    api.post(f"/patients/{patient}/observations", json=readings).raise_for_status()


def admit_ward(api: httpx.Client) -> None:
    for n in range(PATIENTS):
        api.put(
            f"/patients/p{n}", json={"name": f"Simulated {n}", "bed": str(n), "age": 60}
        ).raise_for_status()
        post(api, f"p{n}", heart_rate=70, breathing_rate=14, activity="lying", **ROUND)


@contextmanager
def readings_arriving(api: httpx.Client) -> Iterator[None]:
    stop = threading.Event()

    def send() -> None:
        for n in itertools.takewhile(lambda _: not stop.wait(1 / READINGS_PER_S), itertools.count()):
            post(api, f"p{n % PATIENTS}", heart_rate=66 + n % 9, breathing_rate=14, activity="lying")

    sender = threading.Thread(target=send)
    sender.start()
    try:
        yield
    finally:
        stop.set()
        sender.join()


def alert_delays(page: Page, api: httpx.Client) -> list[float]:
    """From just before the reading is sent until its patient's row is painted with the alert."""
    delays = []
    for n in range(PATIENTS - ALERTS, PATIENTS):
        page.evaluate(WATCH, f'tr.waiting a[href="#/patients/p{n}"]')
        sent = time.time()
        post(api, f"p{n}", systolic_pressure=80)
        delays.append(page.evaluate("window.shown") - sent)
        page.wait_for_timeout(370)
    return delays


def busy_share(page: Page, seconds: float = 6) -> float:
    """How much of its time the page's thread works."""
    browser = page.context.new_cdp_session(page)
    browser.send("Performance.enable", {"timeDomain": "threadTicks"})

    def worked_s() -> float:
        return next(
            m["value"]
            for m in browser.send("Performance.getMetrics")["metrics"]
            if m["name"] == "TaskDuration"
        )

    before = worked_s()
    page.wait_for_timeout(seconds * 1000)
    return (worked_s() - before) / seconds


def import_day(api: httpx.Client, patient: str) -> None:
    """Heart and breathing rate each second, and the activity every ten."""
    start, doings = time.time() - DAY_S, ("lying", "sitting", "standing", "walking", "stairs", "running")
    readings = []
    for n in range(DAY_S):
        effort = n // 300 % len(doings)
        values = {
            "heart_rate": 60 + 15 * effort + 5 * math.sin(n / 7),
            "breathing_rate": 12 + 3 * effort + n % 3,
        }
        values |= {} if n % 10 else {"activity": doings[effort]}
        moment = iso(start + n)
        readings += ({"property": name, "value": value, "time": moment} for name, value in values.items())
    for at in range(0, len(readings), 20_000):
        route = f"/patients/{patient}/observations?history=true"
        api.post(route, json=readings[at : at + 20_000]).raise_for_status()


def chart_delay(page: Page, patient: str) -> float:
    page.evaluate("location.hash = '#/alerts/rates'")
    page.wait_for_timeout(500)
    page.evaluate(WATCH, ".timeline .line")
    asked = time.time()
    page.evaluate("(patient) => { location.hash = `#/patients/${patient}?span=86400` }", patient)
    return page.evaluate("window.shown") - asked


def unthinned_delay(api: httpx.Client, patient: str) -> float:
    """Only fetching the same readings whole."""
    began, query = time.time(), {"property": "heart_rate,breathing_rate,activity", "limit": 10_000}
    while cursor := api.get(f"/patients/{patient}/observations", params=query).json()["next"]:
        query["cursor"] = cursor
    return time.time() - began


def ms(seconds: float) -> str:
    return f"{seconds * 1000:,.0f} ms"


def main() -> None:
    with fresh_server() as server, sync_playwright() as playwright:
        url = f"http://127.0.0.1:{server.port}"
        api = httpx.Client(base_url=f"{url}/api/v1", headers={"Authorization": f"Bearer {TOKEN}"}, timeout=60)
        admit_ward(api)
        import_day(api, "p0")
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(base_url=url, viewport={"width": 1440, "height": 900})
        page.request.post("/api/v1/session", data={"token": TOKEN})
        with readings_arriving(api):
            page.goto("/")
            page.locator(".ward .value").first.wait_for()
            page.wait_for_timeout(1000)
            busy, delays = busy_share(page), alert_delays(page, api)
            first, *later = (chart_delay(page, "p0") for _ in range(1 + CHARTS))
        browser.close()
        whole = unthinned_delay(api, "p0")
    again = statistics.median(later)
    rows = [
        (f"Reading sent to alert painted, median of {ALERTS}", ms(statistics.median(delays)), "250 ms"),
        ("The same, slowest", ms(max(delays)), "250 ms"),
        ("24-hour chart of 181,440 readings, first time", ms(first), "1,000 ms"),
        (f"The same again, median of {CHARTS}", ms(again), "1,000 ms"),
        ("Only fetching those readings unthinned", f"{ms(whole)} ({whole / again:.1f} times as long)", ""),
        ("The ward page's share of a core", f"{busy:.0%}", ""),
    ]
    print_table(f"The console, with {PATIENTS} simulated patients", ("", "Measured", "At most"), rows)


if __name__ == "__main__":
    main()
